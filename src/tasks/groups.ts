/** Adding, showing, changing and deleting groups. */
import { isDeepStrictEqual } from 'node:util';
import { AndFilter, NotFilter, OrFilter, SubstringFilter } from 'ldapts';
import { DEFAULT_HOME } from '../model/unix-names.js';
import { assignedIn, type NamedValue } from './attribute-values.js';
import {
  equal,
  PERMISSIVE,
  present,
  TREE_DELETE,
  type Client,
  type Entry,
  type Modification,
  type Update,
} from './client.js';
import { Failure, isResult, RESULT } from './failure.js';
import { groupsWithin, noSuchGroup, requireGroup } from './find-groups.js';
import { groupDn, namesIn, pathFrom, pathOf, rdn } from './paths.js';
import { Assertion, changedMeanwhile, isAlreadyThere, isAssertionFailure } from './races.js';
import { sortedBy } from './sorting.js';

const SEALED = 'voSealedAttribute';
const FACTS = `entryUUID description gidNumber voAttribute ${SEALED} voClosed voPosixRange
  voPosixHome`.split(/\s+/);

/** An empty text stands for no value. */
export interface GroupProperties {
  readonly description?: string;
  readonly gidNumber?: string;
}

export interface GroupChanges extends GroupProperties {
  /** Names of attributes, or `*`. */
  readonly seal?: readonly string[];
  readonly unseal?: readonly string[];
  readonly closed?: boolean;
}

export interface NewGroupOptions extends GroupProperties {
  /** Missing parents are added too. */
  readonly parents?: boolean;
}

export interface GroupSummary {
  readonly path: string;
  readonly description: string | null;
  readonly gidNumber: string | null;
}

/** What is known of a group without reading its members. */
export interface GroupFacts extends GroupSummary {
  readonly dn: string;
  readonly uuid: string | undefined;
  readonly descriptions: string[];
  readonly attributes: NamedValue[];
  readonly sealed: string[];
  readonly closed: boolean;
  /** Null unless it is a site. */
  readonly siteIds: string | null;
  readonly siteHome: string | null;
}

export interface GroupDetails extends GroupFacts {
  readonly members: number;
  readonly directMembers: number;
  readonly subgroups: string[];
}

/** What would go if the group were deleted. */
export interface GroupContents {
  readonly path: string;
  readonly dn: string;
  readonly uuid: string;
  /** At any depth. */
  readonly subgroups: string[];
  readonly memberships: number;
  readonly assignments: number;
}

export interface Move {
  readonly from: string;
  readonly to: string;
}

/** The names in each path, parents first. */
export function newGroupNames(paths: readonly string[]): string[][] {
  const wanted = paths.map(namesIn).sort((a, b) => a.length - b.length);
  if (wanted[0]?.length === 0) throw new Failure('invalid', 'name the group, as in /Math-VO');
  return wanted;
}

/** All or none. Resolves to the paths that were added. */
export async function addGroups(
  client: Client,
  paths: readonly string[],
  options: NewGroupOptions = {},
): Promise<string[]> {
  let plan = await planGroups(client, paths, options);
  for (;;) {
    try {
      await client.writeAll(plan.updates);
      return plan.added;
    } catch (error) {
      if (!options.parents || !isAlreadyThere(error)) throw error;
      // Someone else may have just added one of the missing parents.
      const tried = plan;
      plan = await planGroups(client, paths, options);
      if (plan.updates.length >= tried.updates.length) throw error;
    }
  }
}

async function planGroups(
  client: Client,
  paths: readonly string[],
  { parents, description, gidNumber }: NewGroupOptions,
): Promise<{ updates: Update[]; added: string[] }> {
  const own = { description: valuesFor(description), gidNumber: valuesFor(gidNumber) };
  const planned = new Map<string, Update>();
  const added: string[] = [];
  const plan = (path: string, properties = {}): void => {
    const add = { objectClass: ['voGroup'], ...properties };
    planned.set(path.toLowerCase(), { dn: groupDn(client, path), add });
    added.push(path);
  };
  for (const names of newGroupNames(paths)) {
    for (let depth = 1; depth < names.length; depth++) {
      const parent = pathFrom(names.slice(0, depth));
      if (planned.has(parent.toLowerCase())) continue;
      if (await client.read(groupDn(client, parent), ['1.1'])) continue;
      if (parents) plan(parent);
      else throw await missingParent(client, parent);
    }
    plan(pathFrom(names), own);
  }
  return { updates: [...planned.values()], added };
}

async function missingParent(client: Client, path: string): Promise<Failure> {
  const { message } = await noSuchGroup(client, path);
  return new Failure('notFound', `${message} (--parents would add it)`);
}

function valuesFor(text: string | undefined): string[] {
  return text ? [text] : [];
}

export async function listGroups(client: Client, path = '/'): Promise<GroupSummary[]> {
  const entries = await groupsWithin(client, path, { attributes: ['description', 'gidNumber'] });
  return entries.map(summaryOf);
}

function summaryOf(entry: Entry): GroupSummary {
  return {
    path: pathOf(entry),
    description: entry.first('description') ?? null,
    gidNumber: entry.first('gidNumber') ?? null,
  };
}

export async function showGroup(client: Client, path: string): Promise<GroupDetails> {
  const attributes = [...FACTS, 'member', 'voDirectMember'];
  const entry = await requireGroup(client, path, { attributes });
  const query = { base: entry.dn, scope: 'one', filters: [present('voPath')] } as const;
  const children = await client.search({ ...query, attributes: ['voPath'] });
  return {
    ...factsOf(entry),
    members: entry.values('member').length,
    directMembers: entry.values('voDirectMember').length,
    subgroups: children.map(pathOf).sort(),
  };
}

/** Undefined if there is no such group, or the caller may not read it. */
export async function findGroup(client: Client, path: string): Promise<GroupFacts | undefined> {
  const entry = await client.read(groupDn(client, path), ['voPath', ...FACTS]);
  return entry?.first('voPath') === undefined ? undefined : factsOf(entry);
}

/** The first few whose name or description has the text in it. */
export async function searchGroups(
  client: Client,
  text: string,
  limit?: number,
): Promise<GroupSummary[]> {
  const hasText = ['cn', 'description'].map(
    (attribute) => new SubstringFilter({ attribute, any: [text] }),
  );
  const filters = [present('voPath'), new OrFilter({ filters: hasText })];
  const attributes = ['voPath', 'description', 'gidNumber'];
  const query = { base: client.groups, scope: 'sub', filters, attributes, limit } as const;
  return sortedBy(await client.searchIfThere(query), pathOf).map(summaryOf);
}

/** The first few right below it, with those that only lead to something that the caller reads. */
export async function listSubgroups(
  client: Client,
  path: string,
  limit: number,
): Promise<GroupSummary[]> {
  const entries = await client.searchIfThere({
    base: groupDn(client, path),
    scope: 'one',
    filters: [equal('objectClass', 'voGroup')],
    attributes: ['cn', 'description', 'gidNumber'],
    limit,
  });
  const groups = entries.map((entry) => ({
    ...summaryOf(entry),
    path: pathFrom([...namesIn(path), entry.first('cn') ?? '']),
  }));
  return sortedBy(groups, (group) => group.path);
}

function factsOf(entry: Entry): GroupFacts {
  const siteIds = entry.first('voPosixRange') ?? null;
  return {
    ...summaryOf(entry),
    dn: entry.dn,
    uuid: entry.first('entryUUID'),
    descriptions: entry.values('description'),
    attributes: assignedIn(entry),
    sealed: entry.values(SEALED),
    closed: entry.first('voClosed') === 'TRUE',
    siteIds,
    siteHome: siteIds && (entry.first('voPosixHome') ?? DEFAULT_HOME),
  };
}

export async function renameGroup(client: Client, path: string, name: string): Promise<Move> {
  const group = await requireGroup(client, path);
  const from = pathOf(group);
  await client.rename(group.dn, rdn('cn', name));
  return { from, to: pathFrom([...namesIn(from).slice(0, -1), name]) };
}

/** The parent `/` makes it a VO. */
export async function moveGroup(client: Client, path: string, parent: string): Promise<Move> {
  const group = await requireGroup(client, path);
  const from = pathOf(group);
  const above = parent === '/' ? '' : pathOf(await requireGroup(client, parent));
  const to = `${above}/${namesIn(from).at(-1)}`;
  await client.rename(group.dn, groupDn(client, to));
  return { from, to };
}

/** Changes the properties that are given. Resolves to the group's path. */
export async function changeGroup(
  client: Client,
  path: string,
  { description, gidNumber, seal = [], unseal = [], closed }: GroupChanges,
): Promise<string> {
  const voClosed = closed === undefined ? undefined : String(closed).toUpperCase();
  const changes = Object.entries({ description, gidNumber, voClosed })
    .filter(([, text]) => text !== undefined)
    .map(([name, text]): Modification => ['replace', name, valuesFor(text)]);
  // A seal that is there already is fine, but one that cannot be lifted may be a misspelling.
  if (unseal.length > 0) changes.push(['delete', SEALED, unseal]);
  if (seal.length > 0) changes.push(['add', SEALED, seal]);
  const group = await requireGroup(client, path);
  await client.modify(group.dn, changes, unseal.length === 0 ? [PERMISSIVE] : []);
  return pathOf(group);
}

export async function groupContents(client: Client, path: string): Promise<GroupContents> {
  const group = await requireGroup(client, path, { attributes: ['entryUUID'] });
  const groups = await groupsWithin(client, pathOf(group));
  return {
    path: pathOf(group),
    dn: group.dn,
    uuid: group.first('entryUUID') ?? '',
    subgroups: groups.slice(1).map(pathOf),
    ...(await client.ask('contents', { group: pathOf(group) })),
  };
}

export function isEmpty({ subgroups, memberships, assignments }: GroupContents): boolean {
  return subgroups.length + memberships + assignments === 0;
}

/**
 * The second step, after `groupContents` has said what will go. It is refused if another group has
 * taken the path, or if a group that was empty is no longer so.
 */
export async function deleteGroup(client: Client, contents: GroupContents): Promise<void> {
  const isSame = equal('entryUUID', contents.uuid);
  const hasNoMembers = new NotFilter({ filter: present('voDirectMember') });
  const controls = isEmpty(contents)
    ? [new Assertion(new AndFilter({ filters: [isSame, hasNoMembers] }))]
    : [new Assertion(isSame), TREE_DELETE];
  try {
    await client.delete(contents.dn, controls);
  } catch (error) {
    const isChanged = isAssertionFailure(error) || isResult(error, RESULT.notALeaf);
    throw isChanged ? changedMeanwhile(contents.path) : error;
  }
}

/** For a caller that has waited for a person to agree to the loss of these contents. */
export async function requireSameContents(client: Client, agreed: GroupContents): Promise<void> {
  const now = await groupContents(client, agreed.path);
  if (!isDeepStrictEqual(now, agreed)) throw changedMeanwhile(agreed.path);
}
