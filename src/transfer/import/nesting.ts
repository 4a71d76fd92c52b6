/** Makes a tree of another directory's groups, which nest by being members of each other. */
import { inheritMembers } from './inherit-members.js';
import { keyUnlessInvalid, type GroupItem } from './items.js';
import type { Report } from './report.js';

export interface Nesting {
  readonly parents: ReadonlyMap<GroupItem, GroupItem>;
  /** The groups that have it as a member. */
  readonly listers: ReadonlyMap<GroupItem, ReadonlySet<GroupItem>>;
  /** Each group after its parent. */
  readonly order: readonly GroupItem[];
}

/** Also gives each group the members that the tree does not bring it. */
export function nest(groups: readonly GroupItem[], report: Report): Nesting {
  const nesting = treeOf(groups, report);
  inheritMembers(nesting.listers, nesting.parents, report);
  return nesting;
}

/** A group is a subgroup of the entry above it, or else of the one group that lists it. */
export function treeOf(groups: readonly GroupItem[], report: Report): Nesting {
  const byKey = new Map(groups.toReversed().map((group) => [group.key, group]));
  const parents = new Map<GroupItem, GroupItem>();
  const listers = listersOf(groups, byKey);
  for (const group of groups) {
    const others = [...(listers.get(group) ?? [])];
    const parent =
      byKey.get(group.parentKey ?? '') ?? (others.length === 1 ? others[0] : undefined);
    if (parent !== undefined) parents.set(group, parent);
    for (const other of others) {
      if (other !== parent) report.remark('nesting', `${group.name} in ${other.name}`);
    }
  }
  return { parents, listers, order: breakCycles(groups, parents, report) };
}

function listersOf(
  groups: readonly GroupItem[],
  byKey: ReadonlyMap<string, GroupItem>,
): Map<GroupItem, Set<GroupItem>> {
  const listers = new Map<GroupItem, Set<GroupItem>>();
  for (const group of groups) {
    for (const dn of group.members) {
      const member = byKey.get(keyUnlessInvalid(dn));
      // A group that lists itself only means that it has no members.
      if (member === undefined || member === group) continue;
      listers.set(member, (listers.get(member) ?? new Set<GroupItem>()).add(group));
    }
  }
  return listers;
}

/** No group of a cycle is above another, so they all lose their parents. Returns the order. */
function breakCycles(
  groups: readonly GroupItem[],
  parents: Map<GroupItem, GroupItem>,
  report: Report,
): GroupItem[] {
  const ordered = new Set<GroupItem>();
  for (const start of groups) {
    const trail = new Set<GroupItem>();
    let next: GroupItem | undefined = start;
    while (next !== undefined && !ordered.has(next) && !trail.has(next)) {
      trail.add(next);
      next = parents.get(next);
    }
    const upwards = [...trail];
    const cycle = next !== undefined && trail.has(next) ? upwards.slice(upwards.indexOf(next)) : [];
    for (const group of cycle) {
      report.remark('nesting', `${group.name} in ${parents.get(group)?.name}`);
      parents.delete(group);
    }
    for (const group of upwards.reverse()) ordered.add(group);
  }
  return [...ordered];
}
