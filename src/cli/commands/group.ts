/** `vodir group` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import {
  present,
  TREE_DELETE,
  type Client,
  type Modification,
  type Update,
} from '../../tasks/client.js';
import { Failure } from '../../tasks/failure.js';
import { assignedIn, describeValue, jsonAttributes } from '../../tasks/attribute-values.js';
import { withClient } from '../connect.js';
import {
  groupDn,
  groupsWithin,
  namesIn,
  noSuchGroup,
  pathFrom,
  pathOf,
  rdn,
  requireGroup,
} from '../../tasks/find-groups.js';
import { declareFamily, JSON_FLAG, YES_FLAG, type Options } from '../options.js';
import { fields, plural, print, show, styled, table } from '../output.js';
import { confirm } from '../prompts.js';

const SUBGROUPS_NAMED = 10;

interface Properties extends Options {
  readonly description?: string;
  readonly gid?: string;
}

const PROPERTY_FLAGS = {
  '--description <text>': 'what the group is for',
  '--gid <number>': 'its POSIX group number',
};

export function register(program: Command): void {
  declareFamily(program, { name: 'group', summary: 'manage VOs and their subgroups' }, [
    {
      usage: 'add <path...>',
      aliases: ['create'],
      summary: 'add groups',
      flags: { '-p, --parents': 'add missing parents too', ...PROPERTY_FLAGS },
      examples: ['group add --parents /Math-VO/Staff/Admins', 'group add /QSAR-VO --gid 5000'],
      run: add,
    },
    {
      usage: 'list [path]',
      aliases: ['ls'],
      summary: 'list the groups, or one subtree',
      flags: JSON_FLAG,
      examples: ['group list /Math-VO'],
      run: list,
    },
    {
      usage: 'show <path>',
      summary: 'show one group',
      flags: JSON_FLAG,
      examples: ['group show /Math-VO/Staff'],
      run: showOne,
    },
    {
      usage: 'rename <path> <name>',
      summary: 'give a group another name',
      examples: ['group rename /Math-VO/Staff Employees'],
      run: rename,
    },
    {
      usage: 'move <path> <parent>',
      aliases: ['mv'],
      summary: 'move a group with its subtree; the parent / makes it a VO',
      examples: ['group move /Math-VO/UUDB /QSAR-VO'],
      run: move,
    },
    {
      usage: 'set <path>',
      summary: "change a group's description or number; an empty value removes it",
      flags: PROPERTY_FLAGS,
      examples: ['group set /Math-VO --description "Mathematicians" --gid 5000'],
      run: set,
    },
    {
      usage: 'delete <path>',
      aliases: ['rm', 'remove'],
      summary: 'delete a group with everything in it',
      flags: YES_FLAG,
      examples: ['group delete /Math-VO/UUDB'],
      run: remove,
    },
  ]);
}

async function add(options: Properties & { parents?: boolean }, paths: string[]): Promise<void> {
  const wanted = paths.map(namesIn).sort((a, b) => a.length - b.length);
  if (wanted[0]?.length === 0) throw new Failure('invalid', 'name the group, as in /Math-VO');
  const own = { description: valuesFor(options.description), gidNumber: valuesFor(options.gid) };
  const work = async (client: Client): Promise<void> => {
    const planned = new Map<string, Update>();
    const plan = (path: string, properties = {}): void => {
      const add = { objectClass: ['voGroup'], ...properties };
      planned.set(path.toLowerCase(), { dn: groupDn(client, path), add });
      added.push(`Added the group ${path}`);
    };
    const added: string[] = [];
    for (const names of wanted) {
      for (let depth = 1; depth < names.length; depth++) {
        const parent = pathFrom(names.slice(0, depth));
        if (planned.has(parent.toLowerCase())) continue;
        if (await client.read(groupDn(client, parent), ['1.1'])) continue;
        if (options.parents) plan(parent);
        else throw await missingParent(client, parent);
      }
      plan(pathFrom(names), own);
    }
    await client.writeAll([...planned.values()]);
    print(added);
  };
  await withClient(options, work, { creates: options.parents || wanted[0]?.length === 1 });
}

async function missingParent(client: Client, path: string): Promise<Failure> {
  const { message } = await noSuchGroup(client, path);
  return new Failure('notFound', `${message} (--parents would add it)`);
}

function valuesFor(text: string | undefined): string[] {
  return text ? [text] : [];
}

async function list(options: Options, path = '/'): Promise<void> {
  const reading = { attributes: ['description', 'gidNumber'] };
  const entries = await withClient(options, (client) => groupsWithin(client, path, reading));
  const groups = entries.map((entry) => ({
    path: pathOf(entry),
    description: entry.first('description') ?? null,
    gidNumber: entry.first('gidNumber') ?? null,
  }));
  show(options, groups, () =>
    table(groups.map((group) => [group.path, styled('dim', group.description ?? '')])),
  );
}

function showOne(options: Options, path: string): Promise<void> {
  return withClient(options, async (client) => {
    const entry = await requireGroup(client, path, { attributes: ['*', 'entryUUID'] });
    const query = { base: entry.dn, scope: 'one', filters: [present('voPath')] } as const;
    const children = await client.search({ ...query, attributes: ['voPath'] });
    const group = {
      path: pathOf(entry),
      dn: entry.dn,
      uuid: entry.first('entryUUID'),
      description: entry.first('description') ?? null,
      gidNumber: entry.first('gidNumber') ?? null,
      members: entry.values('member').length,
      directMembers: entry.values('voDirectMember').length,
      subgroups: children.map(pathOf).sort(),
      attributes: jsonAttributes(assignedIn(entry)),
    };
    show(options, group, () =>
      fields({
        path: [group.path],
        dn: [group.dn],
        description: entry.values('description'),
        gidNumber: entry.values('gidNumber'),
        members: [`${group.members} (${group.directMembers} direct)`],
        subgroup: group.subgroups,
        attribute: assignedIn(entry).map(describeValue),
      }),
    );
  });
}

function rename(options: Options, path: string, name: string): Promise<void> {
  return withClient(options, async (client) => {
    const group = await requireGroup(client, path);
    await client.send((ldap) => ldap.modifyDN(group.dn, rdn('cn', name)));
    const renamed = pathFrom([...namesIn(pathOf(group)).slice(0, -1), name]);
    print([`Renamed ${pathOf(group)} to ${renamed}`]);
  });
}

function move(options: Options, path: string, parent: string): Promise<void> {
  return withClient(options, async (client) => {
    const group = await requireGroup(client, path);
    const above = parent === '/' ? '' : pathOf(await requireGroup(client, parent));
    const moved = `${above}/${namesIn(pathOf(group)).at(-1)}`;
    await client.send((ldap) => ldap.modifyDN(group.dn, groupDn(client, moved)));
    print([`Moved ${pathOf(group)} to ${moved}`]);
  });
}

async function set(options: Properties, path: string): Promise<void> {
  const changes = Object.entries({ description: options.description, gidNumber: options.gid })
    .filter(([, text]) => text !== undefined)
    .map(([name, text]): Modification => ['replace', name, valuesFor(text)]);
  if (changes.length === 0) throw new Failure('invalid', 'give --description, --gid or both');
  await withClient(options, async (client) => {
    const group = await requireGroup(client, path);
    await client.modify(group.dn, changes);
    print([`Changed ${pathOf(group)}`]);
  });
}

function remove(options: Options, path: string): Promise<void> {
  return withClient(options, async (client) => {
    const group = await requireGroup(client, path);
    const contents = await contentsOf(client, pathOf(group));
    const what = pathOf(group) + (contents ? ` with ${contents}` : '');
    if (contents) await confirm(`This deletes ${what}.`, options);
    await client.send((ldap) => ldap.del(group.dn, contents ? [TREE_DELETE] : []));
    print([`Deleted ${what}`]);
  });
}

/** Empty if nothing would go but the group itself. */
async function contentsOf(client: Client, path: string): Promise<string> {
  const groups = await groupsWithin(client, path, { attributes: ['voDirectMember'] });
  const assignments = await client.search({
    base: groupDn(client, path),
    scope: 'sub',
    filters: [present('voHolder')],
    attributes: ['1.1'],
  });
  const memberships = groups.flatMap((group) => group.values('voDirectMember')).length;
  const subgroups = groups.slice(1).map((group) => quote(pathOf(group)));
  const named = subgroups.slice(0, SUBGROUPS_NAMED).join(', ');
  const more = subgroups.length > SUBGROUPS_NAMED ? ', …' : '';
  const parts = [
    subgroups.length > 0 && `${plural(subgroups.length, 'subgroup')} (${named}${more})`,
    memberships > 0 && plural(memberships, 'membership'),
    assignments.length > 0 && `the scoped attributes of ${plural(assignments.length, 'holder')}`,
  ];
  return parts.filter(Boolean).join(', ');
}
