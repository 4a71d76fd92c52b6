/** `vodir group` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { describeValue, jsonAttributes } from '../../tasks/attribute-values.js';
import type { Client } from '../../tasks/client.js';
import { Failure } from '../../tasks/failure.js';
import {
  addGroups,
  changeGroup,
  deleteGroup,
  groupContents,
  isEmpty,
  listGroups,
  moveGroup,
  newGroupNames,
  renameGroup,
  requireSameContents,
  showGroup,
  type GroupContents,
  type Move,
} from '../../tasks/groups.js';
import { restoreGroup } from '../../tasks/mending.js';
import { namesakeWarnings } from '../../tasks/site-check.js';
import { withClient } from '../connect.js';
import { declareFamily, JSON_FLAG, LIST_FLAGS, YES_FLAG, type Options } from '../options.js';
import { fields, note, plural, print, show, showList, styled, table } from '../output.js';
import { confirm } from '../prompts.js';
import { readTime } from '../times.js';

const SUBGROUPS_NAMED = 10;

interface Properties extends Options {
  readonly description?: string;
  readonly gid?: string;
}

interface SetOptions extends Properties {
  readonly seal?: string[];
  readonly unseal?: string[];
  readonly closed?: boolean;
  readonly open?: boolean;
}

const PROPERTY_FLAGS = {
  '--description <text>': 'what the group is for',
  '--gid <number>': 'its POSIX group number; in a site, "auto" takes the next',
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
      flags: LIST_FLAGS,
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
      summary:
        "change a group's description or number (an empty value removes it), seal or close it",
      flags: {
        ...PROPERTY_FLAGS,
        '--seal <name...>':
          "keep its subgroups' values of an attribute out of it, or of all with '*'",
        '--unseal <name...>': 'lift a seal',
        '--closed': "keep its subgroups' managers from letting new people in",
        '--open': 'undo --closed',
      },
      examples: [
        'group set /Math-VO --description "Mathematicians" --gid 5000',
        'group set /Math-VO --closed --seal unicoreRole --seal xlogin',
      ],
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
    {
      usage: 'restore <path>',
      summary: 'bring back a deleted group, with its subgroups, members, attributes and rights',
      flags: { '--at <time>': 'as it was then, and not as it was when it was deleted' },
      examples: ['group restore /Math-VO/UUDB'],
      run: restore,
    },
  ]);
}

async function add(options: Properties & { parents?: boolean }, paths: string[]): Promise<void> {
  const { parents, description, gid: gidNumber } = options;
  const hasVo = newGroupNames(paths)[0]?.length === 1;
  const added = await withClient(
    options,
    async (client) => {
      const added = await addGroups(client, paths, { parents, description, gidNumber });
      if (gidNumber) await warnOfNamesakes(client, paths);
      return added;
    },
    { creates: parents || hasVo },
  );
  print(added.map((path) => `Added the group ${path}`));
}

async function list(options: Options, path = '/'): Promise<void> {
  const groups = await withClient(options, (client) => listGroups(client, path));
  showList(options, groups, ['path', 'description', 'gidNumber'], () =>
    table(groups.map((group) => [group.path, styled('dim', group.description ?? '')])),
  );
}

async function showOne(options: Options, typed: string): Promise<void> {
  const group = await withClient(options, (client) => showGroup(client, typed));
  const { path, dn, uuid, description, gidNumber, members, directMembers, subgroups } = group;
  const json = { path, dn, uuid, description, gidNumber, members, directMembers, subgroups };
  const { sealed, closed, siteIds, siteHome } = group;
  const attributes = jsonAttributes(group.attributes);
  show(options, { ...json, sealed, closed, siteIds, siteHome, attributes }, () =>
    fields({
      path: [path],
      dn: [dn],
      description: group.descriptions,
      gidNumber: gidNumber === null ? [] : [gidNumber],
      site: siteIds === null ? [] : [`ids ${siteIds}, homes ${siteHome}`],
      members: [`${members} (${directMembers} direct)`],
      closed: closed ? ['yes'] : [],
      sealed,
      subgroup: subgroups,
      attribute: group.attributes.map(describeValue),
    }),
  );
}

async function rename(options: Options, path: string, name: string): Promise<void> {
  const { from, to } = await withClient(options, (client) =>
    placed(client, renameGroup(client, path, name)),
  );
  print([`Renamed ${from} to ${to}`]);
}

async function move(options: Options, path: string, parent: string): Promise<void> {
  const { from, to } = await withClient(options, (client) =>
    placed(client, moveGroup(client, path, parent)),
  );
  print([`Moved ${from} to ${to}`]);
}

async function set(options: SetOptions, path: string): Promise<void> {
  const { description, gid: gidNumber, seal, unseal } = options;
  if (options.closed && options.open)
    throw new Failure('invalid', 'give --closed or --open, not both');
  const closed = options.open ? false : options.closed;
  const changes = { description, gidNumber, seal, unseal, closed };
  if (Object.values(changes).every((value) => value === undefined)) {
    throw new Failure('invalid', 'give --description, --gid, --seal, --unseal, --closed or --open');
  }
  const changed = await withClient(options, async (client) => {
    const changed = await changeGroup(client, path, changes);
    if (gidNumber) await warnOfNamesakes(client, [changed]);
    return changed;
  });
  print([`Changed ${changed}`]);
}

async function placed(client: Client, placing: Promise<Move>): Promise<Move> {
  const move = await placing;
  await warnOfNamesakes(client, [move.to]);
  return move;
}

async function warnOfNamesakes(client: Client, paths: readonly string[]): Promise<void> {
  for (const warning of await namesakeWarnings(client, paths)) note(warning);
}

function remove(options: Options, path: string): Promise<void> {
  return withClient(options, async (client) => {
    const contents = await groupContents(client, path);
    const what = describeContents(contents);
    if (!isEmpty(contents) && !options.yes) {
      await confirm(`This deletes ${what}.`, options);
      await requireSameContents(client, contents);
    }
    await deleteGroup(client, contents);
    print([`Deleted ${what}`]);
  });
}

async function restore(options: Options & { at?: string }, typed: string): Promise<void> {
  const at = options.at === undefined ? undefined : readTime(options.at, 'past');
  const restored = await withClient(options, (client) => restoreGroup(client, typed, at));
  const { path, subgroups, memberships, remarks } = restored;
  print([
    `Restored ${path} with ${plural(subgroups, 'subgroup')} and ${plural(memberships, 'membership')}`,
  ]);
  remarks.forEach(note);
}

function describeContents(contents: GroupContents): string {
  const { path, subgroups, memberships, assignments } = contents;
  if (isEmpty(contents)) return path;
  const named = subgroups
    .slice(0, SUBGROUPS_NAMED)
    .map((each) => quote(each))
    .join(', ');
  const more = subgroups.length > SUBGROUPS_NAMED ? ', …' : '';
  const parts = [
    subgroups.length > 0 && `${plural(subgroups.length, 'subgroup')} (${named}${more})`,
    memberships > 0 && plural(memberships, 'membership'),
    assignments > 0 && `the scoped attributes of ${plural(assignments, 'holder')}`,
  ];
  return `${path} with ${parts.filter(Boolean).join(', ')}`;
}
