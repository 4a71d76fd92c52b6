/** `vodir tree`: the groups with their direct members. */
import type { Command } from 'commander';
import { OrFilter } from 'ldapts';
import { equal, type Client, type Entry } from '../../tasks/client.js';
import { withClient } from '../connect.js';
import { IDENTITY_ATTRIBUTES, isSuspended, labelInDn } from '../../tasks/find-entities.js';
import { groupsWithin, pathOf, sortedBy } from '../../tasks/find-groups.js';
import { declare, JSON_FLAG, type Options } from '../options.js';
import { note, show, styled, type Line } from '../output.js';

interface Member {
  readonly label: string;
  readonly identities: string[];
  readonly suspended: boolean;
}

interface Branch {
  readonly path: string;
  readonly members: Member[];
  readonly subgroups: Branch[];
}

const KINDS = { email: 'mail', dn: 'voPersonCertificateDN', certificate: 'userCertificate' };

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'tree [path]',
      summary: 'draw the groups with their members and kinds of identity',
      flags: JSON_FLAG,
      examples: ['tree', 'tree /Math-VO/Staff'],
      run: tree,
    },
  ]);
}

async function tree(options: Options, path = '/'): Promise<void> {
  const tops = await withClient(options, (client) => readBranches(client, path));
  show(options, tops, () => {
    if (tops.length === 0) note('there are no groups that you may read');
    return tops.flatMap((top) => [[styled('bold', top.path)], ...linesBelow(top, '')]);
  });
}

async function readBranches(client: Client, top: string): Promise<Branch[]> {
  const groups = await groupsWithin(client, top, { attributes: ['voDirectMember'] });
  const entities = await entitiesByDn(client, top === '/' ? undefined : groups[0]);
  const byPath = new Map<string, Branch>();
  const tops: Branch[] = [];
  for (const group of groups) {
    const path = pathOf(group);
    const members = group.values('voDirectMember').map((dn) => memberFor(dn, entities.get(dn)));
    const branch = { path, members: sortedBy(members, ({ label }) => label), subgroups: [] };
    byPath.set(path, branch);
    (byPath.get(path.slice(0, path.lastIndexOf('/')))?.subgroups ?? tops).push(branch);
  }
  return tops;
}

/** Those that may be direct members in the subtree of `top`, or anywhere. */
async function entitiesByDn(client: Client, top: Entry | undefined): Promise<Map<string, Entry>> {
  const either = top && [equal('isMemberOf', pathOf(top)), equal('voSuspended', 'TRUE')];
  const entries = await client.search({
    base: client.people,
    scope: 'one',
    filters: either && [new OrFilter({ filters: either })],
    attributes: [...IDENTITY_ATTRIBUTES, 'voSuspended'],
  });
  return new Map(entries.map((entry) => [entry.dn, entry]));
}

/** A reader of a group can read all of its direct members but the suspended ones. */
function memberFor(dn: string, entry: Entry | undefined): Member {
  const held = Object.entries(KINDS).filter(([, type]) => entry?.first(type) !== undefined);
  const suspended = entry === undefined || isSuspended(entry);
  return { label: labelInDn(dn), identities: held.map(([kind]) => kind), suspended };
}

function* linesBelow({ members, subgroups }: Branch, indent: string): Iterable<Line> {
  const stem = (isLast: boolean): string => indent + (isLast ? '└─ ' : '├─ ');
  for (const [index, { label, identities, suspended }] of members.entries()) {
    yield [
      stem(subgroups.length === 0 && index === members.length - 1),
      label,
      styled('dim', identities.length > 0 ? ` (${identities.join(', ')})` : ''),
      styled('red', suspended ? ' suspended' : ''),
    ];
  }
  for (const [index, subgroup] of subgroups.entries()) {
    const isLast = index === subgroups.length - 1;
    yield [stem(isLast), styled('bold', subgroup.path.slice(subgroup.path.lastIndexOf('/')))];
    yield* linesBelow(subgroup, indent + (isLast ? '   ' : '│  '));
  }
}
