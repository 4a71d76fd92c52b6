/** `vodir grant` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { PERMISSIVE, type Client, type Entry } from '../../tasks/client.js';
import { Failure } from '../../tasks/failure.js';
import { withClient } from '../connect.js';
import { labelInDn, nameEntities } from '../../tasks/find-entities.js';
import { groupsWithin, pathInDn, pathOf, requireGroup } from '../../tasks/find-groups.js';
import { declareFamily, JSON_FLAG, type Options } from '../options.js';
import { print, show, styled, table } from '../output.js';

const RIGHTS = new Map([
  ['reader', 'voReader'],
  ['manager', 'voManager'],
]);

const GRANTEE_FLAGS = {
  '--members-of <path...>': 'a group: all its members as readers, its direct members as managers',
};

type Arguments = [right: string, path: string, who: string[]];
type GrantOptions = Options & { readonly membersOf?: string[] };

export function register(program: Command): void {
  const summary = 'say who may read or manage a group, or / for the whole directory';
  declareFamily(program, { name: 'grant', summary }, [
    {
      usage: 'add <reader|manager> <path> [who...]',
      aliases: ['create'],
      summary: 'give a right on a group and its subtree',
      flags: GRANTEE_FLAGS,
      examples: [
        'grant add manager /Math-VO/Staff Amy',
        'grant add reader / --members-of /Math-VO/Staff/Admins',
      ],
      run: (options: GrantOptions, ...args: Arguments) => change('add', options, args),
    },
    {
      usage: 'list [path]',
      aliases: ['ls'],
      summary: 'list the rights given on a group and below it',
      flags: JSON_FLAG,
      examples: ['grant list'],
      run: list,
    },
    {
      usage: 'remove <reader|manager> <path> [who...]',
      aliases: ['revoke', 'rm', 'delete'],
      summary: 'take a right back',
      flags: GRANTEE_FLAGS,
      examples: ['grant remove manager /Math-VO/Staff Amy'],
      run: (options: GrantOptions, ...args: Arguments) => change('delete', options, args),
    },
  ]);
}

async function change(
  operation: 'add' | 'delete',
  options: GrantOptions,
  [right, path, who]: Arguments,
): Promise<void> {
  const { membersOf = [] } = options;
  const type = RIGHTS.get(right);
  if (type === undefined) {
    throw new Failure('invalid', `${quote(right)} is not a right; write reader or manager first`);
  }
  if (who.length + membersOf.length === 0) {
    throw new Failure('invalid', 'name an entity, or a group with --members-of');
  }
  await withClient(options, async (client) => {
    const group = path === '/' ? undefined : await requireGroup(client, path);
    const grantees = await nameEntities(client, who);
    for (const other of membersOf) {
      const entry = await requireGroup(client, other);
      grantees.push({ label: `The group ${pathOf(entry)}`, dn: entry.dn });
    }
    const dns = grantees.map(({ dn }) => dn);
    const controls = operation === 'add' ? [PERMISSIVE] : [];
    await client.modify(group?.dn ?? client.suffix, [[operation, type, dns]], controls);
    const state = `is ${operation === 'add' ? '' : 'no longer '}a ${right} of`;
    const target = group ? pathOf(group) : 'the whole directory';
    print(grantees.map(({ label }) => `${label} ${state} ${target}`));
  });
}

function list(options: Options, path = '/'): Promise<void> {
  const attributes = [...RIGHTS.values()];
  return withClient(options, async (client) => {
    const top = path === '/' ? await client.read(client.suffix, attributes) : undefined;
    const groups = await groupsWithin(client, path, { attributes });
    const grants = [...(top ? [top] : []), ...groups].flatMap((entry) => grantsOn(client, entry));
    show(options, grants, () =>
      table(
        grants.map(({ group, right, kind, name }) => [group, right, styled('dim', kind), name]),
      ),
    );
  });
}

function grantsOn(
  client: Client,
  entry: Entry,
): Record<'group' | 'right' | 'kind' | 'name', string>[] {
  return [...RIGHTS].flatMap(([right, type]) =>
    entry.values(type).map((dn) => {
      const grantee = dn.startsWith('uid=')
        ? { kind: 'entity', name: labelInDn(dn) }
        : { kind: 'group', name: pathInDn(client, dn) };
      return { group: pathOf(entry), right, ...grantee };
    }),
  );
}
