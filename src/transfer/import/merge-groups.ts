/** Adds the groups of an import, and gives those that exist the facts that they lack. */
import { editGroup } from '../../entries/edit/group.js';
import { DirectoryError, quote } from '../../errors.js';
import type { Group } from '../../model/nodes.js';
import type { GroupItem } from './items.js';
import { REFUSED, type Merge } from './merge.js';
import { nest } from './nesting.js';

/** The items that were taken, by the group that each became. */
export type Placed = Map<Group, GroupItem>;

export function mergeGroups(merge: Merge, items: readonly GroupItem[]): Placed {
  const placed: Placed = new Map();
  const place = (item: GroupItem, parentOf: () => Group): void => {
    const group = merge.attempt(item.line, () => mergeGroup(merge, item, parentOf(), placed));
    if (group !== undefined) placed.set(group, item);
    if (!merge.idsByKey.has(item.key)) merge.idsByKey.set(item.key, group?.id ?? REFUSED);
  };
  const parentByKey = (key: string): Group | undefined => {
    const id = merge.idsByKey.get(key);
    if (id !== REFUSED) return id === undefined ? undefined : merge.image.group(id);
    throw new DirectoryError('not-found', 'the group above this one was refused; mend that first');
  };

  const ours = items.filter(({ names }) => names !== undefined);
  for (const item of ours.sort((a, b) => depthOf(a) - depthOf(b))) {
    const { names = [], parentKey = '' } = item;
    if (names.length === 0) placeSuffix(merge, item, placed);
    else place(item, () => parentByKey(parentKey) ?? merge.requireGroup(names.slice(0, -1)));
  }
  const foreign = items.filter(({ names }) => names === undefined);
  const { parents, order } = nest(foreign, merge.report);
  for (const item of order) {
    const parent = parents.get(item);
    place(item, () => (parent && parentByKey(parent.key)) ?? merge.base);
  }
  return placed;
}

function depthOf({ names = [] }: GroupItem): number {
  return names.length;
}

function placeSuffix({ base, image, report }: Merge, item: GroupItem, placed: Placed): void {
  const grantees = item.readers.concat(item.managers);
  if (base !== image.root || placed.has(base)) {
    for (const dn of grantees) report.remark('suffixRights', dn);
  } else if (grantees.length > 0) placed.set(base, item);
}

function mergeGroup(merge: Merge, item: GroupItem, parent: Group, placed: Placed): Group {
  const { name, uuid } = item;
  const existing = merge.child(parent, name);
  const earlier = existing && placed.get(existing);
  if (earlier !== undefined) {
    throw new DirectoryError(
      'already-exists',
      `the group on line ${earlier.line} is ${quote(`${parent.path}/${name}`)} too; rename one`,
    );
  }
  return merge.counted(merge.report.groups, !existing, () => {
    const group = existing ?? merge.writer.createGroup(parent, name, uuid);
    editGroup(merge.editing, group, merge.additions(item.attributes));
    if (uuid !== undefined && uuid !== group.record.uuid) merge.report.remark('uuid', group.path);
    return group;
  });
}
