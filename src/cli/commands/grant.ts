/** `vodir grant` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { Failure } from '../../tasks/failure.js';
import {
  addGrants,
  listGrants,
  removeGrants,
  RIGHTS,
  type Grant,
  type GrantChange,
} from '../../tasks/grants.js';
import { withClient } from '../connect.js';
import { declareFamily, LIST_FLAGS, type Options } from '../options.js';
import { print, showList, styled, table } from '../output.js';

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
      run: add,
    },
    {
      usage: 'list [path]',
      aliases: ['ls'],
      summary: 'list the rights given on a group and below it',
      flags: LIST_FLAGS,
      examples: ['grant list'],
      run: list,
    },
    {
      usage: 'remove <reader|manager> <path> [who...]',
      aliases: ['revoke', 'rm', 'delete'],
      summary: 'take a right back',
      flags: GRANTEE_FLAGS,
      examples: ['grant remove manager /Math-VO/Staff Amy'],
      run: remove,
    },
  ]);
}

async function add(options: GrantOptions, ...args: Arguments): Promise<void> {
  const change = readChange(options, args);
  const grants = await withClient(options, (client) => addGrants(client, change));
  print(grants.map((grant) => describeGrant(grant, 'is')));
}

async function remove(options: GrantOptions, ...args: Arguments): Promise<void> {
  const change = readChange(options, args);
  const grants = await withClient(options, (client) => removeGrants(client, change));
  print(grants.map((grant) => describeGrant(grant, 'is no longer')));
}

function readChange({ membersOf = [] }: GrantOptions, [typed, path, who]: Arguments): GrantChange {
  const right = RIGHTS.find((each) => each === typed);
  if (right === undefined) {
    throw new Failure('invalid', `${quote(typed)} is not a right; write reader or manager first`);
  }
  if (who.length + membersOf.length === 0) {
    throw new Failure('invalid', 'name an entity, or a group with --members-of');
  }
  return { right, path, who, membersOf };
}

function describeGrant({ group, right, kind, name }: Grant, verb: string): string {
  const grantee = kind === 'group' ? `The group ${name}` : name;
  return `${grantee} ${verb} a ${right} of ${group === '/' ? 'the whole directory' : group}`;
}

async function list(options: Options, path = '/'): Promise<void> {
  const grants = await withClient(options, (client) => listGrants(client, path));
  showList(options, grants, ['group', 'right', 'kind', 'name'], () =>
    table(grants.map(({ group, right, kind, name }) => [group, right, styled('dim', kind), name])),
  );
}
