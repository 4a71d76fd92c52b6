/** Keeps apart the groups that have one name in different branches of another directory. */
import { parseDn, type Rdn } from '../../schema/dn.js';
import { foldCase } from '../../schema/prepare.js';
import { keyOfRdns, type GroupItem } from './items.js';
import type { Nesting } from './nesting.js';

/**
 * The names of the groups that go between a group and its parent. Where two siblings would have one
 * name, all the siblings from their branches go below what tells those branches apart.
 */
export function branchesOf({ order, parents }: Nesting): Map<GroupItem, string[]> {
  const branches = new Map<GroupItem, string[]>();
  for (const siblings of groupedBy(order, (group) => parents.get(group)).values()) {
    const byName = groupedBy(siblings, ({ name }) => foldCase(name));
    const clashing = [...byName.values()].flatMap((namesakes) => {
      const containers = groupedBy(namesakes, ({ parentKey }) => parentKey);
      return containers.size > 1
        ? [...containers.values()].map(([first]) => first as GroupItem)
        : [];
    });
    const paths = pathsOf(
      new Map(clashing.map(({ parentKey, dn = '' }) => [parentKey, parseDn(dn).slice(1)])),
    );
    // A branch must not become a group of the file, whose members its own would then be.
    const nameOf = (value: string): string =>
      byName.has(foldCase(value)) ? `${value} (branch)` : value;
    for (const group of siblings) {
      const path = paths.get(group.parentKey);
      if (path !== undefined && path.length > 0) branches.set(group, path.map(nameOf));
    }
  }
  return branches;
}

/** From the top down, without the RDNs that all have at either end. */
function pathsOf<Key>(containers: ReadonlyMap<Key, readonly Rdn[]>): Map<Key, string[]> {
  const lists = [...containers.values()].map((rdns) => [...rdns]);
  const areAlikeAt = (index: number): boolean => {
    const keys = new Set(lists.map((rdns) => rdns.at(index)).map((rdn) => rdn && keyOfRdns([rdn])));
    return keys.size === 1 && !keys.has(undefined);
  };
  while (areAlikeAt(-1)) for (const rdns of lists) rdns.pop();
  while (areAlikeAt(0)) for (const rdns of lists) rdns.shift();
  const paths = lists.map((rdns) => rdns.reverse().map(nameOfRdn));
  return new Map([...containers.keys()].map((key, index) => [key, paths[index] ?? []]));
}

function nameOfRdn(rdn: Rdn): string {
  return rdn.map(({ value }) => value.replaceAll('/', '-')).join('+');
}

function groupedBy<Item, Key>(
  items: readonly Item[],
  keyOf: (item: Item) => Key,
): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item)) ?? [];
    groups.set(keyOf(item), group);
    group.push(item);
  }
  return groups;
}
