/** Ways to find entities by an index. Each may find too many, and never finds too few. */
import { accountKey } from '../../model/account-attributes.js';
import type { IndexSpec } from '../../model/auto/auto-index.js';
import type { IdentityKey } from '../../model/identities.js';
import type { Image } from '../../model/image.js';
import type { Holder } from '../../model/indexes.js';
import { Entity, Group, Link } from '../../model/nodes.js';
import type { Id } from '../../model/records.js';

/** A group that is found stands for its members only if it is this group, or is below it. */
type Scope = Id | undefined;

export type Lookup =
  | { readonly via: 'name'; readonly name: IdentityKey; readonly isUid?: boolean }
  | { readonly via: 'account'; readonly key: string }
  | {
      readonly via: 'value';
      readonly attribute: string;
      readonly key: string;
      readonly scope: Scope;
    }
  | { readonly via: 'members'; readonly group: Id }
  | {
      readonly via: 'auto';
      readonly index: IndexSpec;
      readonly query: unknown;
      readonly scope: Scope;
    }
  | { readonly via: 'ids'; readonly ids: readonly Id[] };

/** The same search in a site's context, where `uid` is the login. */
export function inSite(lookups: readonly Lookup[]): Lookup[] {
  return lookups.map((lookup) => {
    if (lookup.via !== 'name' || !lookup.isUid) return lookup;
    return { via: 'account', key: accountKey('xlogin', lookup.name.key) };
  });
}

/** Listing candidates cannot pause, and a scan can; past this share of all, a scan is as quick. */
const LARGEST_SHARE = 0.25;
const ALWAYS_WORTH_LISTING = 1000;
/** Up to this many, a typed array costs more to make than it saves. */
const FEW_IDS = 16;

/** The ids in order, or undefined where it is better to go through all entities. */
export function entityIdsFor(image: Image, lookups: readonly Lookup[]): IdList | undefined {
  const most = Math.max(ALWAYS_WORTH_LISTING, image.entityCount * LARGEST_SHARE);
  const ids: Id[] = [];
  for (const lookup of lookups) {
    const found = foundBy(image, lookup, most - ids.length);
    if (found === undefined) return undefined;
    for (const each of found) {
      if (typeof each === 'number') ids.push(each);
      else if (each instanceof Entity) ids.push(each.id);
      else if (each instanceof Link) ids.push(each.entity.id);
      else if (!standsForMembers(image, each, lookup)) continue;
      else if (ids.length + linkCount(each, most) > most) return undefined;
      else addLinked(each, ids);
      if (ids.length > most) return undefined;
    }
  }
  return inOrder(ids);
}

export type IdList = readonly Id[] | Uint32Array;

export function inOrder(ids: readonly Id[]): IdList {
  if (ids.every((id, index) => index === 0 || id > (ids[index - 1] ?? 0))) return ids;
  if (ids.length <= FEW_IDS) return [...new Set(ids)].sort((a, b) => a - b);
  const sorted = new Uint32Array(ids).sort();
  return sorted.filter((id, index) => id !== sorted[index - 1]);
}

/** The choice that finds the fewest entities. */
export function mostSelective(
  image: Image,
  choices: readonly (readonly Lookup[])[],
): readonly Lookup[] | undefined {
  if (choices.length < 2) return choices[0];
  const oneName = choices.find(isOneName);
  if (oneName !== undefined) return oneName;
  let best = choices[0];
  let fewest = Infinity;
  // Cheap counts go first, so that they cut the costly ones short.
  for (const choice of choices.toSorted((a, b) => costToCount(a) - costToCount(b))) {
    const count = countUpTo(image, choice, fewest);
    if (count < fewest) [best, fewest] = [choice, count];
    if (fewest <= 1) break;
  }
  return best;
}

export function isOneName(lookups: readonly Lookup[]): boolean {
  return lookups.length === 1 && costToCount(lookups) === 0;
}

const COSTS = { name: 0, account: 0, ids: 1, auto: 1, value: 2, members: 3 };

function costToCount(lookups: readonly Lookup[]): number {
  return lookups.reduce((cost, { via }) => Math.max(cost, COSTS[via]), 0);
}

function countUpTo(image: Image, lookups: readonly Lookup[], limit: number): number {
  let count = 0;
  for (const lookup of lookups) {
    if (lookup.via === 'auto') {
      count += image.autoIndexes.count(lookup.index, lookup.query);
      continue;
    }
    const found = foundBy(image, lookup, limit);
    if (found === undefined) return Infinity;
    for (const each of found) {
      if (!(each instanceof Group)) count++;
      else if (standsForMembers(image, each, lookup)) count += linkCount(each, limit);
      if (count >= limit) return count;
    }
  }
  return count;
}

/**
 * A number is an entity's id. Undefined if the index cannot tell: a search may have paused since it
 * was planned, and the image been loaded afresh.
 */
function foundBy(image: Image, lookup: Lookup, most: number): Iterable<Holder | Id> | undefined {
  const { indexes } = image;
  switch (lookup.via) {
    case 'name':
      return indexes.entities[lookup.name.kind].all(lookup.name.key);
    case 'account':
      return indexes.accounts.all(lookup.key);
    case 'value':
      if (!indexes.covers(lookup.attribute)) return undefined;
      return indexes.attributes.get(lookup.attribute)?.all(lookup.key);
    case 'auto':
      return image.autoIndexes
        .find(lookup.index, lookup.query, most)
        ?.map((id) => image.group(id) ?? id);
    case 'ids':
      return lookup.ids;
    case 'members': {
      const group = image.group(lookup.group);
      return group === undefined ? [] : [group];
    }
  }
}

function standsForMembers(image: Image, group: Group, lookup: Lookup): boolean {
  if (lookup.via !== 'value' && lookup.via !== 'auto') return true;
  const top = lookup.scope === undefined ? undefined : image.group(lookup.scope);
  return top !== undefined && group.isWithin(top);
}

/** Stops counting once it is past `limit`. */
function linkCount(top: Group, limit: number): number {
  let count = 0;
  const groups = [top];
  for (const group of groups) {
    count += group.links.size;
    if (count > limit) break;
    for (const child of group.children.values()) groups.push(child);
  }
  return count;
}

function addLinked(top: Group, ids: Id[]): void {
  for (const group of top.subtree()) {
    for (const id of group.links.keys()) ids.push(id);
  }
}
