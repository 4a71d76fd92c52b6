/**
 * Finds the groups that an earlier vodir made of the same file. It took every group, and made no
 * groups of branches, so some of them are not where they would go now.
 */
import { directMembersOf } from '../../model/membership.js';
import { Entity, type Group } from '../../model/nodes.js';
import { isRole } from './handles.js';
import type { GroupItem } from './items.js';
import type { Merge } from './merge.js';
import { treeOf } from './nesting.js';
import { Report } from './report.js';

/** To be called before any group of the file is made. */
export function formerGroups(merge: Merge, items: readonly GroupItem[]): Map<GroupItem, Group> {
  const { parents, order } = treeOf(
    items.filter((item) => !isRole(item)),
    new Report(),
  );
  const found = new Map<GroupItem, Group>();
  for (const item of order) {
    const parent = parents.get(item);
    const group = merge.child(parent ? found.get(parent) : merge.base, item.name);
    if (group !== undefined) found.set(item, group);
  }
  return found;
}

/** It may as well be the group of a namesake in another branch, or one that was made here. */
export function cameFrom(merge: Merge, group: Group, item: GroupItem): boolean {
  if (!merge.writer.access.canManage(group)) return false;
  if (item.uuid !== undefined) return item.uuid === group.record.uuid;
  const listed = new Set([
    ...item.members.map((dn) => merge.resolve(dn)),
    ...item.memberUids.map((uid) => merge.resolveUid(uid)),
    ...(item.handles ?? []).flatMap((handle) => merge.claimants.get(handle) ?? []),
  ]);
  const members = directMembersOf(group);
  if (members.length === 0) return ![...listed].some((member) => member instanceof Entity);
  return members.some((member) => listed.has(member));
}
