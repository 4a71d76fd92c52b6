/** `vodir member` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { listEntities } from '../../tasks/entities.js';
import { Failure } from '../../tasks/failure.js';
import { addMembers, listMembers, removeMembers } from '../../tasks/members.js';
import { withClient } from '../connect.js';
import { AT_FLAG, declareFamily, LIST_FLAGS, type Options } from '../options.js';
import { note, print, showList, styled, table } from '../output.js';
import { readTime, readUntil, untilOf } from '../times.js';

interface ListOptions extends Options {
  readonly direct?: boolean;
  readonly expiring?: string;
  readonly with?: string;
  readonly at?: string;
}

export function register(program: Command): void {
  declareFamily(program, { name: 'member', summary: 'manage who is in a group' }, [
    {
      usage: 'add <group> <who...>',
      aliases: ['create'],
      summary: 'make entities direct members, or change when their membership ends',
      flags: { '--until <time>': 'when they leave: a date, a time, a duration, or "never"' },
      examples: [
        'member add /Math-VO/Staff Amy ben@example.org',
        'member add /QSAR-VO Tom --until 90d',
      ],
      run: add,
    },
    {
      usage: 'list [group]',
      aliases: ['ls'],
      summary: "list a group's members, direct or through a subgroup",
      flags: {
        '--direct': 'only direct members, suspended ones included',
        '--expiring <time>': 'the memberships in the subtree that end by then',
        '--with <name[=value]>': 'only those for whom this attribute holds in the group',
        ...AT_FLAG,
        ...LIST_FLAGS,
      },
      examples: [
        'member list /Math-VO',
        'member list /Math-VO --with unicoreRole=administrator --csv',
        'member list --expiring 30d',
        'member list /Math-VO --at 7d',
      ],
      run: list,
    },
    {
      usage: 'remove <group> <who...>',
      aliases: ['rm', 'delete'],
      summary: 'take entities out of a group and its subgroups',
      flags: { '--direct': 'end only the direct membership, and leave the subgroups alone' },
      examples: ['member remove /Math-VO Ben'],
      run: remove,
    },
  ]);
}

async function add(
  options: Options & { until?: string },
  path: string,
  who: string[],
): Promise<void> {
  const ends = options.until === undefined ? undefined : readUntil(options.until);
  const added = await withClient(options, (client) => addMembers(client, { path, who, ends }));
  print(
    added.map((member) => {
      const until = untilOf(member.ends);
      return `${member.label} is a member of ${member.group}${until ? ` until ${until}` : ''}`;
    }),
  );
}

async function remove(options: ListOptions, path: string, who: string[]): Promise<void> {
  const { direct } = options;
  const gone = await withClient(options, (client) => removeMembers(client, { path, who, direct }));
  const scope = direct ? 'alone' : 'and its subgroups';
  print(gone.map(({ label, group }) => `Removed ${label} from ${group} ${scope}`));
}

async function list(options: ListOptions, path: string | undefined): Promise<void> {
  const at = options.at === undefined ? undefined : readTime(options.at, 'past');
  const due = options.expiring === undefined ? undefined : readTime(options.expiring, 'future');
  if (path === undefined && due === undefined) {
    throw new Failure('invalid', 'name a group, or give --expiring to look in all of them');
  }
  const query = { path, direct: options.direct, endingBy: due, with: options.with, at };
  const [rows, people] = await withClient(
    options,
    async (client) =>
      [
        await listMembers(client, query),
        options.csv ? await listEntities(client, { at }) : [],
      ] as const,
  );
  const byLabel = new Map(people.map((person) => [person.label, person]));
  const members = rows.map(({ label, group, direct, suspended, ends }) => {
    const { name, emails } = byLabel.get(label) ?? {};
    return { entity: label, name, emails, group, direct, suspended, until: untilOf(ends) };
  });
  if (members.length === 0 && !options.json)
    note(`no memberships to list in ${quote(path ?? '/')}`);
  const columns = ['entity', 'name', 'emails', 'group', 'direct', 'suspended', 'until'] as const;
  showList(options, members, columns, () =>
    table(
      members.map(({ entity, group, direct, suspended, until }) => [
        entity,
        due === undefined ? styled('dim', direct ? 'direct' : 'implied') : group,
        styled('yellow', until ? `until ${until}` : ''),
        styled('red', suspended ? 'suspended' : ''),
      ]),
    ),
  );
}
