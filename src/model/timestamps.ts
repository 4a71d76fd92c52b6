/**
 * When what an entry shows last changed, derived values included. Only facts that the viewer can
 * see count, so a timestamp never betrays a change elsewhere.
 */
import { groupsOf } from './membership.js';
import { Entity, type Group, type Link } from './nodes.js';
import type { Id, Moment } from './records.js';

export interface Viewpoint {
  /** The tops of the subtrees whose memberships show. */
  readonly visible: readonly Group[];
  /** The group whose attributes show, if any. */
  readonly scope: Group | undefined;
}

export function pathChanged(group: Group): Moment {
  return latest(group.lineage, ({ record }) => record.renamed);
}

export function entityChanged(entity: Entity, { visible, scope }: Viewpoint): Moment {
  const links = entity.links.filter((link) => visible.some((top) => link.group.isWithin(top)));
  const changed = Math.max(
    entity.modified,
    latest(links, membershipChanged),
    latest(links, ({ record, group }) => record.direct && pathChanged(group)),
    latest(visible, ({ record }) => record.reshaped),
  );
  if (scope === undefined) return changed;

  const scopedGroups = groupsOf(entity).filter((group) => group.isWithin(scope));
  return Math.max(
    changed,
    // An assignment in a subgroup shows nowhere unless the entity is a member of that subgroup.
    latest([scope, ...scopedGroups], ({ links }) => links.get(entity.id)?.record.assignmentChanged),
    latest(scopedGroups, ({ record }) => record.attributesChanged),
  );
}

export function groupChanged(group: Group): Moment {
  const { modified, touched = 0, reshaped = 0 } = group.record;
  const members = latest(group.subtree(), directMembersChanged);
  return Math.max(modified, touched, reshaped, pathChanged(group), members);
}

function directMembersChanged(group: Group): Moment {
  if (group.membersChanged !== undefined) return group.membersChanged;
  let changed = 0;
  let hasLapsed = false;
  for (const link of group.links.values()) {
    changed = Math.max(changed, memberChanged(link));
    hasLapsed ||= link.entity.lapsedLinks > 0;
  }
  // What an expiry does depends on the shape of the tree too.
  if (!hasLapsed) group.membersChanged = changed;
  return changed;
}

/**
 * The latest of the node's own facts that any timestamp follows. What is not covered reaches an entry
 * from the groups above or below it, or from an expiry.
 */
export function latestTraceIn(
  node: Entity | Group,
  entityById: (id: Id) => Entity | undefined,
): Moment {
  if (node instanceof Entity) {
    const links = latest(node.links, ({ record }) => {
      const { membershipChanged = 0, assignmentChanged = 0, assignment } = record;
      return Math.max(membershipChanged, assignmentChanged, assignment?.modified ?? 0);
    });
    return Math.max(node.record.modified, node.restated, links);
  }
  const { created, modified, touched, reshaped, renamed, attributesChanged } = node.record;
  const { readers = [], managers = [] } = node.record;
  return Math.max(
    latest([created, modified, touched, reshaped, renamed, attributesChanged], (moment) => moment),
    latest([...readers, ...managers], (id) => entityById(id)?.restated),
    node.membersChangedBy,
  );
}

function memberChanged(link: Link): Moment {
  return Math.max(membershipChanged(link), link.record.direct ? link.entity.restated : 0);
}

/** An expiry counts from its own time, before the write that records it. */
function membershipChanged({ record, entity, group }: Link): Moment {
  const recorded = record.membershipChanged ?? 0;
  if (!record.direct) return recorded;
  const lapsed = latest(entity.links, (other) =>
    other.lapsed && group.isWithin(other.group) ? other.record.expires : 0,
  );
  return Math.max(recorded, lapsed);
}

export function assignmentChanged({ record, entity, group }: Link): Moment {
  return Math.max(record.assignment?.modified ?? 0, entity.restated, pathChanged(group));
}

export function latest<T>(items: Iterable<T>, momentIn: (item: T) => Moment | undefined): Moment {
  let result = 0;
  for (const item of items) result = Math.max(result, momentIn(item) ?? 0);
  return result;
}
