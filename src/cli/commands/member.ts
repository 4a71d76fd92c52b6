/** `vodir member` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { exactGeneralizedTime, isoTime, parseGeneralizedTime } from '../../schema/time.js';
import { PERMISSIVE, type Client, type Entry, type Modification } from '../../tasks/client.js';
import { Failure } from '../../tasks/failure.js';
import { withClient } from '../connect.js';
import { labelInDn, nameEntities } from '../../tasks/find-entities.js';
import {
  groupDn,
  groupsWithin,
  namesIn,
  pathFrom,
  pathOf,
  requireGroup,
  sortedBy,
} from '../../tasks/find-groups.js';
import { AT_FLAG, declareFamily, JSON_FLAG, type Options } from '../options.js';
import { note, print, show, styled, table } from '../output.js';
import { readTime } from '../times.js';

const EXPIRY = 'voMembershipExpiry';

interface ListOptions extends Options {
  readonly direct?: boolean;
  readonly expiring?: string;
  readonly at?: string;
}

interface Membership {
  readonly dn: string;
  readonly group: string;
  readonly direct: boolean;
  readonly suspended: boolean;
  /** Infinity if it does not expire. */
  readonly ends: number;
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
        ...AT_FLAG,
        ...JSON_FLAG,
      },
      examples: [
        'member list /Math-VO',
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

/** By the member's DN. */
function expiriesIn(group: Entry | undefined): Map<string, { value: string; ends: number }> {
  return new Map(
    group?.values(EXPIRY).map((value) => {
      const space = value.indexOf(' ');
      const ends = parseGeneralizedTime(value.slice(0, space)) ?? Infinity;
      return [value.slice(space + 1), { value, ends }];
    }),
  );
}

function readUntil(text: string): number {
  if (text === 'never') return Infinity;
  const ends = Math.floor(readTime(text, 'future') / 1000) * 1000;
  if (ends > Date.now()) return ends;
  throw new Failure('invalid', `${isoTime(ends)} has passed; "vodir member remove" ends it now`);
}

async function add(
  options: Options & { until?: string },
  path: string,
  who: string[],
): Promise<void> {
  const ends = options.until === undefined ? undefined : readUntil(options.until);
  await withClient(options, async (client) => {
    const group = await requireGroup(client, path, { attributes: [EXPIRY] });
    const entities = await nameEntities(client, who);
    const dns = entities.map(({ dn }) => dn);
    const expiries = expiriesIn(group);
    const changes: Modification[] = [['add', 'member', dns]];
    const old = dns.flatMap((dn) => expiries.get(dn)?.value ?? []);
    if (ends !== undefined && old.length > 0) changes.push(['delete', EXPIRY, old]);
    if (ends !== undefined && ends < Infinity) {
      changes.push(['add', EXPIRY, dns.map((dn) => `${exactGeneralizedTime(ends)} ${dn}`)]);
    }
    await client.modify(group.dn, changes, [PERMISSIVE]);
    print(
      entities.map(({ label, dn }) => {
        const until = untilOf(ends ?? expiries.get(dn)?.ends ?? Infinity);
        return `${label} is a member of ${pathOf(group)}${until ? ` until ${until}` : ''}`;
      }),
    );
  });
}

function untilOf(ends: number): string | null {
  return ends < Infinity ? isoTime(ends) : null;
}

function remove(options: ListOptions, path: string, who: string[]): Promise<void> {
  return withClient(options, async (client) => {
    const group = await requireGroup(client, path);
    const entities = await nameEntities(client, who);
    const type = options.direct ? 'voDirectMember' : 'member';
    await client.modify(group.dn, [['delete', type, entities.map(({ dn }) => dn)]]);
    const scope = options.direct ? 'alone' : 'and its subgroups';
    print(entities.map(({ label }) => `Removed ${label} from ${pathOf(group)} ${scope}`));
  });
}

async function list(options: ListOptions, path: string | undefined): Promise<void> {
  const at = options.at === undefined ? undefined : readTime(options.at, 'past');
  const due = options.expiring === undefined ? undefined : readTime(options.expiring, 'future');
  if (path === undefined && due === undefined) {
    throw new Failure('invalid', 'name a group, or give --expiring to look in all of them');
  }
  const rows = await withClient(options, async (client) => {
    const top = path !== undefined && pathOf(await requireGroup(client, path, { at }));
    const all = await directMemberships(client, top || '/', at);
    const chosen = options.direct && top ? all.filter(({ group }) => group === top) : all;
    if (due !== undefined) return chosen.filter(({ ends }) => ends <= due);
    return options.direct ? chosen : membersOf(top || '/', chosen);
  });
  const byLabel = sortedBy(rows, ({ dn }) => labelInDn(dn));
  if (due !== undefined) byLabel.sort((a, b) => a.ends - b.ends);
  const members = byLabel.map(({ dn, group, direct, suspended, ends }) => {
    return { entity: labelInDn(dn), group, direct, suspended, until: untilOf(ends) };
  });
  if (members.length === 0 && !options.json)
    note(`no memberships to list in ${quote(path ?? '/')}`);
  show(options, members, () =>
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

/** Those in the subtree. Each ends with the first expiry in its own group or one above. */
async function directMemberships(client: Client, top: string, at?: number): Promise<Membership[]> {
  const attributes = ['member', 'voDirectMember', EXPIRY];
  const groups = await groupsWithin(client, top, { attributes, at });
  const expiries = new Map(groups.map((group) => [pathOf(group), expiriesIn(group)]));
  for (const path of lineageOf(top).slice(0, -1)) {
    expiries.set(path, expiriesIn(await client.read(groupDn(client, path), [EXPIRY], at)));
  }
  return groups.flatMap((entry) => {
    const group = pathOf(entry);
    const active = new Set(entry.values('member'));
    const limits = lineageOf(group).map((path) => expiries.get(path));
    return entry.values('voDirectMember').map((dn) => {
      const ends = limits.reduce(
        (first, each) => Math.min(first, each?.get(dn)?.ends ?? first),
        Infinity,
      );
      return { dn, group, direct: true, suspended: !active.has(dn), ends };
    });
  });
}

function lineageOf(path: string): string[] {
  return namesIn(path).map((_, index, names) => pathFrom(names.slice(0, index + 1)));
}

/** An entity is a member of the top group until the last of its memberships there ends. */
function membersOf(top: string, memberships: readonly Membership[]): Membership[] {
  const byDn = new Map<string, Membership>();
  for (const { dn, group, suspended, ends } of memberships) {
    if (suspended) continue;
    const other = byDn.get(dn);
    const direct = group === top || other?.direct === true;
    byDn.set(dn, { dn, group: top, direct, suspended, ends: Math.max(ends, other?.ends ?? ends) });
  }
  return [...byDn.values()];
}
