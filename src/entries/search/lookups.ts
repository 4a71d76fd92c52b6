/** Ways to find entities by an index. Each may find too many, and never finds too few. */
import { accountKey } from '../../model/account-attributes.js';
import type { IdentityKey } from '../../model/identities.js';
import type { Image } from '../../model/image.js';
import type { Holder } from '../../model/indexes.js';
import { Entity, Link, type Group } from '../../model/nodes.js';
import type { Id } from '../../model/records.js';

export type Lookup =
  | { readonly via: 'name' | 'namePrefix'; readonly name: IdentityKey; readonly isUid?: boolean }
  | { readonly via: 'account' | 'accountPrefix'; readonly key: string }
  | { readonly via: 'value' | 'valuePrefix'; readonly attribute: string; readonly key: string }
  | { readonly via: 'members'; readonly group: Id };

/** The same search in a site's context, where `uid` is the login. */
export function inSite(lookups: readonly Lookup[]): Lookup[] {
  return lookups.map((lookup) => {
    if (!('name' in lookup) || !lookup.isUid) return lookup;
    const key = accountKey('xlogin', lookup.name.key);
    return { via: lookup.via === 'name' ? 'account' : 'accountPrefix', key };
  });
}

/** Listing candidates cannot pause, and a scan can; past this share of all, a scan is as quick. */
const LARGEST_SHARE = 0.25;
const ALWAYS_WORTH_LISTING = 1000;

/** The ids in order, or undefined where it is better to go through all entities. */
export function entityIdsFor(image: Image, lookups: readonly Lookup[]): Iterable<Id> | undefined {
  const most = Math.max(ALWAYS_WORTH_LISTING, image.entityCount * LARGEST_SHARE);
  const ids: Id[] = [];
  for (const lookup of lookups) {
    for (const holder of holdersFor(image, lookup)) {
      if (holder instanceof Entity) ids.push(holder.id);
      else if (holder instanceof Link) ids.push(holder.entity.id);
      else if (ids.length + linkCount(holder, most) > most) return undefined;
      else addLinked(holder, ids);
      if (ids.length > most) return undefined;
    }
  }
  return inOrder(ids);
}

export function inOrder(ids: readonly Id[]): Iterable<Id> {
  if (ids.length < 2) return ids;
  const sorted = Uint32Array.from(ids).sort();
  return sorted.filter((id, index) => id !== sorted[index - 1]);
}

/** The choice that finds the fewest entities. */
export function mostSelective(
  image: Image,
  choices: readonly (readonly Lookup[])[],
): readonly Lookup[] | undefined {
  if (choices.length < 2) return choices[0];
  const oneName = choices.find((choice) => choice.length === 1 && costToCount(choice) === 0);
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

const COSTS = {
  name: 0,
  account: 0,
  value: 1,
  members: 2,
  accountPrefix: 3,
  namePrefix: 3,
  valuePrefix: 3,
};

function costToCount(lookups: readonly Lookup[]): number {
  return lookups.reduce((cost, { via }) => Math.max(cost, COSTS[via]), 0);
}

function countUpTo(image: Image, lookups: readonly Lookup[], limit: number): number {
  let count = 0;
  for (const lookup of lookups) {
    for (const holder of holdersFor(image, lookup)) {
      count += holder instanceof Entity || holder instanceof Link ? 1 : linkCount(holder, limit);
      if (count >= limit) return count;
    }
  }
  return count;
}

function holdersFor(image: Image, lookup: Lookup): Iterable<Holder> {
  const { entities, attributes, accounts } = image.indexes;
  switch (lookup.via) {
    case 'name':
      return entities[lookup.name.kind].all(lookup.name.key);
    case 'namePrefix':
      return entities[lookup.name.kind].startingWith(lookup.name.key);
    case 'account':
      return accounts.all(lookup.key);
    case 'accountPrefix':
      return accounts.startingWith(lookup.key);
    case 'value':
      return attributes.get(lookup.attribute)?.all(lookup.key) ?? [];
    case 'valuePrefix':
      return attributes.get(lookup.attribute)?.startingWith(lookup.key) ?? [];
    case 'members': {
      const group = image.group(lookup.group);
      return group === undefined ? [] : [group];
    }
  }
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
