/** Memberships with their ends, as far as the caller may know them. Times are in milliseconds. */
import type { Access } from '../../directory/access.js';
import { noSuchEntity, presentHolder } from '../../directory/history/holders.js';
import { accountIn, type Account } from '../../model/account-attributes.js';
import { enrolmentsOf, isDirect, isExpiring } from '../../model/membership.js';
import type { Entity, Group, Link } from '../../model/nodes.js';
import { millisecondsOf, type Moment } from '../../model/records.js';
import { fullNameOf } from '../../model/search-text.js';
import { isSite, scopedIn } from '../../model/sites.js';
import { slicesOf, type Steps } from '../../model/steps.js';

export interface Membership {
  readonly group: string;
  readonly direct: boolean;
  /** The paths of the subgroups that the entity is directly in. */
  readonly through: readonly string[];
  /** When the last of those memberships ends. Undefined for never. */
  readonly ends: number | undefined;
  /** In a site. */
  readonly account: Account | undefined;
}

export interface Ending {
  readonly label: string;
  readonly name: string | undefined;
  readonly group: string;
  readonly ends: number;
}

export function membershipsOf(access: Access, name: string): Membership[] {
  const entity = presentHolder(access, name);
  if (entity === undefined || !access.canReadEntity(entity)) throw noSuchEntity(name);
  return enrolmentsOf(entity)
    .filter((group) => entity === access.self || access.canReadGroup(group))
    .map((group) => membershipOf(access, entity, group));
}

/** The caller must be the entity, or read the group. */
export function membershipOf(access: Access, entity: Entity, group: Group): Membership {
  const links = entity.links.filter((link) => link.group.isWithin(group) && isDirect(link));
  const ends = Math.max(...links.map((link) => endOf(access, link)));
  return {
    group: group.path,
    direct: links.some((link) => link.group === group),
    through: links.flatMap((link) => (link.group === group ? [] : link.group.path)).sort(),
    ends: Number.isFinite(ends) ? millisecondsOf(ends) : undefined,
    account: isSite(group) ? accountIn(scopedIn(entity, group)) : undefined,
  };
}

/** The first expiry in its own group or one above. People know all of their own. */
function endOf(access: Access, { entity, group }: Link): Moment {
  const known = group.lineage.filter((each) => entity === access.self || access.canReadGroup(each));
  return Math.min(...known.map((each) => entity.linkTo(each)?.record.expires ?? Infinity));
}

/** The first few expiries by then in the groups that the caller manages, and how many there are. */
export function* endingsBy(
  accessNow: () => Access,
  { by, limit }: { by: Moment; limit: number },
): Steps<{ endings: Ending[]; total: number }> {
  const expiryOf = (link: Link): Moment => link.record.expires ?? Infinity;
  const isListed = (access: Access, link: Link): boolean =>
    expiryOf(link) <= by && access.canManage(link.group) && isExpiring(link);
  let first: Link[] = [];
  let total = 0;
  for (const slice of slicesOf(accessNow().image.expiries.toCome)) {
    const access = accessNow();
    const due = slice.filter((link) => isListed(access, link));
    total += due.length;
    first = [...first, ...due].sort((a, b) => expiryOf(a) - expiryOf(b)).slice(0, limit);
    yield;
  }
  // A write may have replaced a link meanwhile, or the whole image.
  const access = accessNow();
  const current = first.flatMap(
    ({ group, entity }) => access.image.group(group.id)?.links.get(entity.id) ?? [],
  );
  const endings = current
    .filter((link) => isListed(access, link))
    .map((link) => ({
      label: link.entity.label,
      name: fullNameOf(link.entity),
      group: link.group.path,
      ends: millisecondsOf(expiryOf(link)),
    }));
  return { endings, total };
}

/** What a group's subtree holds: direct memberships, and entities' scoped attributes. */
export function countLinks(top: Group): { memberships: number; assignments: number } {
  const counts = { memberships: 0, assignments: 0 };
  for (const { links } of top.subtree()) {
    for (const link of links.values()) {
      if (isDirect(link)) counts.memberships++;
      if (link.record.assignment !== undefined) counts.assignments++;
    }
  }
  return counts;
}
