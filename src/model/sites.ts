/** Sites: groups whose members have Unix accounts. No site lies within another. */
import { foldCase } from '../schema/prepare.js';
import {
  ACCOUNT_URNS,
  accountKey,
  isAccountAttribute,
  isSealedInSites,
  type AccountPart,
} from './account-attributes.js';
import type { Image } from './image.js';
import type { Entity, Group, Link } from './nodes.js';
import type { Attributes } from './records.js';

export function isSite(group: Group): boolean {
  return group.record.posixRange !== undefined;
}

/** The site that the group is, or is in. */
export function siteOf(group: Group): Group | undefined {
  return group.lineage.find(isSite);
}

export function scopedIn(entity: Entity, group: Group): Attributes | undefined {
  return entity.linkTo(group)?.record.assignment?.attributes;
}

/** The entity's `uid` in a context: its login in a site's, and its label in any other. */
export function uidOf(entity: Entity, context: Group): string {
  if (!isSite(context)) return entity.label;
  return scopedIn(entity, context)?.[ACCOUNT_URNS.xlogin]?.[0] ?? entity.label;
}

export function entityByUid(image: Image, uid: string, context: Group): Entity | undefined {
  if (!isSite(context)) return image.entityByLabel(uid);
  return holderIn(image, context, { part: 'xlogin', value: foldCase(uid) });
}

/** The entities that have this `uid` in any context. */
export function entitiesByUid(image: Image, uid: string): Entity[] {
  const links: Link[] = [...image.indexes.accounts.all(accountKey('xlogin', foldCase(uid)))];
  const labelled = image.entityByLabel(uid);
  return links.map(({ entity }) => entity).concat(labelled ?? []);
}

/** An entity that has this value scoped in the group, member or not, other than `except`. */
export function holderIn(
  image: Image,
  group: Group,
  { part, value }: { part: AccountPart; value: string },
  except?: Entity,
): Entity | undefined {
  for (const link of image.indexes.accounts.all(accountKey(part, value))) {
    if (link.group === group && link.entity !== except) return link.entity;
  }
  return undefined;
}

/** A group of the site, or the site itself, that has this number. */
export function groupWithGid(
  image: Image,
  site: Group,
  gidNumber: string,
  except?: Group,
): Group | undefined {
  const groups = [...image.indexes.groupsByGidNumber.all(gidNumber)];
  return groups.find((group) => group !== except && group.isWithin(site));
}

export interface Flow {
  /** Where the values are given. Undefined for global ones. */
  readonly from: Group | undefined;
  readonly isScoped: boolean;
  readonly into: Group;
}

/**
 * The site that keeps an attribute from holding in `into`, if there is one. In a site an account is
 * what is scoped there, and nothing else; and no account leaves it.
 */
export function siteThatStops(name: string, { from, isScoped, into }: Flow): Group | undefined {
  const site = siteOf(from ?? into);
  if (site === undefined || !site.isWithin(into)) return undefined;
  if (from === undefined) return isAccountAttribute(name) ? site : undefined;
  if (from !== site && isSealedInSites(name)) return site;
  const isTheAccount = isScoped && from === into;
  return !isTheAccount && isAccountAttribute(name) ? site : undefined;
}

/** Whether `siteThatStops` can find anything. */
export function crossesSite({ from, into }: Flow): boolean {
  return from === undefined ? isSite(into) : (siteOf(from)?.isWithin(into) ?? false);
}
