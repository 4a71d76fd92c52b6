/** Making a group a site, and the names and numbers of a site's groups. */
import { DirectoryError, quote } from '../errors.js';
import type { Schema } from '../schema/schema.js';
import { foldCase } from '../schema/prepare.js';
import { ACCOUNT_PARTS, ACCOUNT_URNS, accountIn, type Account } from './account-attributes.js';
import type { Draft } from './draft.js';
import { addToAccount, objectionTo, objectionToForm, retireAccount } from './edit-accounts.js';
import { updateGroup } from './edit-groups.js';
import { IdSequence, parseRange } from './id-range.js';
import type { Image } from './image.js';
import { assignmentsIn } from './membership.js';
import type { Entity, Group } from './nodes.js';
import { sourcesOfMember } from './resolution.js';
import { isRetired, retire } from './retired-ids.js';
import { groupWithGid, isSite, scopedIn, siteOf } from './sites.js';
import { faultOfGroupName, faultOfHome, faultOfId } from './unix-names.js';

const PROBLEMS_LISTED = 20;

/** As recorded: with those who are suspended, and those whose expiry has only just passed. */
export function enrolledWithin(top: Group): Set<Entity> {
  const entities = new Set<Entity>();
  for (const group of top.subtree()) {
    for (const link of group.links.values()) if (link.record.direct) entities.add(link.entity);
  }
  return entities;
}

/** Members keep the values that hold for them now. `openAccounts` gives them the rest. */
export function enableSite(
  draft: Draft,
  site: Group,
  { posixRange, members }: { posixRange: string; members: readonly Entity[] },
  schema: Schema,
): void {
  parseRange(posixRange);
  requireNoNesting(siteOf(site), site);
  requireNoNesting(site, site.subtree().find(isSite));
  for (const entity of members) {
    addToAccount(draft, { entity, site }, effectiveAccount(entity, site, schema));
  }
  const problems = [...problemsOfGroups(draft.image, site, site.subtree())];
  const fault = site.record.gidNumber === undefined && objectionToName(draft.image, site, site);
  if (fault) problems.push(fault);
  for (const problem of problemsOfAccounts(draft.image, site)) problems.push(problem);
  refuseIfAny(`${quote(site.path)} cannot be a site until these are mended`, problems);
  setRange(draft, site, posixRange);
}

export function changeRange(draft: Draft, site: Group, posixRange: string): void {
  parseRange(posixRange);
  updateGroup(draft, site, { posixRange });
  draft.patchGroup(site, { posixNext: undefined });
}

/** The accounts stay as ordinary attributes. Nothing watches them then, so all are retired now. */
export function disableSite(draft: Draft, site: Group): void {
  for (const { entity } of assignmentsIn(site)) {
    retireAccount(draft, { entity, site }, accountIn(scopedIn(entity, site)));
  }
  retireGids(draft, site, site.subtree());
  setRange(draft, site, undefined);
}

/** Other attributes hold now, and the groups name their members in another way. */
function setRange(draft: Draft, site: Group, posixRange: string | undefined): void {
  const { moment } = draft;
  updateGroup(draft, site, { posixRange });
  draft.patchGroup(site, { posixNext: undefined, attributesChanged: moment });
  for (const group of site.subtree()) draft.patchGroup(group, { touched: moment });
}

export function checkHomeTemplate(template: string): void {
  const fault = faultOfHome(template);
  if (fault === undefined && /^[^%]*(?:%u[^%]*)+$/.test(template)) return;
  const cause = fault ?? 'must have %u, which stands for the login, and no other "%"';
  throw new DirectoryError('constraint', `the home ${quote(template)} ${cause}`);
}

export function requireNoNesting(outer: Group | undefined, inner: Group | undefined): void {
  if (outer === undefined || inner === undefined) return;
  throw new DirectoryError(
    'constraint',
    `one site cannot lie within another, as ${quote(inner.name)} would within ` +
      `${quote(outer.path)}; put them side by side`,
  );
}

function effectiveAccount(entity: Entity, group: Group, schema: Schema): Account {
  const account: Account = {};
  for (const { attributes } of sourcesOfMember(entity, group, schema)) {
    for (const part of ACCOUNT_PARTS) account[part] ??= attributes?.[ACCOUNT_URNS[part]]?.[0];
  }
  return account;
}

function* problemsOfAccounts(image: Image, site: Group): Iterable<string> {
  for (const { entity } of assignmentsIn(site)) {
    const attributes = scopedIn(entity, site);
    const account = accountIn(attributes);
    const objections = ACCOUNT_PARTS.map((part) => {
      const value = account[part];
      return value === undefined ? value : objectionTo(image, { entity, site }, part, value);
    });
    for (const objection of [objectionToForm(attributes), ...objections]) {
      if (objection !== undefined) yield `for ${quote(entity.label)}, ${objection}`;
    }
  }
}

/** Throws unless those of these groups that have a number are fit for the site. */
export function checkGroups(image: Image, site: Group, groups: readonly Group[]): void {
  refuseIfAny(`in the site ${quote(site.path)}`, [...problemsOfGroups(image, site, groups)]);
}

/** The rival is not named: a subgroup's manager may not know of it. */
function* problemsOfGroups(image: Image, site: Group, groups: readonly Group[]): Iterable<string> {
  for (const group of groups) {
    const value = group.record.gidNumber;
    if (value === undefined) continue;
    const objection = objectionToName(image, site, group);
    if (objection !== undefined) yield objection;
    const subject = `the number ${value} of ${quote(group.path)}`;
    const fault = faultOfId(value);
    if (fault !== undefined) yield `${subject} ${fault}`;
    else if (groupWithGid(image, site, value, group)) yield `${subject} is another group's too`;
    else if (isRetired(image, site, { kind: 'group', value }, group)) {
      yield `${subject} was another group's, and is never given out again`;
    }
  }
}

function objectionToName(image: Image, site: Group, group: Group): string | undefined {
  const isRival = (other: Group): boolean =>
    other !== group && other.isWithin(site) && other.record.gidNumber !== undefined;
  const isShared = [...image.indexes.groupsByName.all(foldCase(group.name))].some(isRival);
  const fault = isShared ? "is another Unix group's too" : faultOfGroupName(group.name);
  return fault && `the name of ${quote(group.path)} ${fault}; rename the group`;
}

function refuseIfAny(heading: string, problems: readonly string[]): void {
  if (problems.length === 0) return;
  const listed = problems.slice(0, PROBLEMS_LISTED);
  const more = problems.length - listed.length;
  if (more > 0) listed.push(`and ${more} more`);
  throw new DirectoryError('constraint', `${heading}: ${listed.join('. ')}`);
}

export function nextGid(draft: Draft, site: Group): string {
  const ids = new IdSequence(draft, site);
  const gidNumber = ids.take();
  ids.save();
  return gidNumber;
}

/** For groups that lose their numbers, or leave the site. */
export function retireGids(draft: Draft, site: Group, groups: readonly Group[]): void {
  for (const group of groups) {
    const value = group.record.gidNumber;
    if (value !== undefined) retire(draft, site, { kind: 'group', value }, group);
  }
}
