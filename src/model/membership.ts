/**
 * Who belongs where. "Enrolled" is the recorded fact, which a suspension leaves alone; a "member"
 * is enrolled and not suspended. A member of a group is a member of all its ancestors.
 */
import { byDepthThenPath, FEW_LINKS, type Entity, type Group, type Link } from './nodes.js';

const DENSE_SHARE = 16;

/** Whether the link puts its entity directly in its group. */
export function isDirect(link: Link | undefined): boolean {
  if (link?.record.direct === undefined) return false;
  const { entity, group } = link;
  if (entity.lapsedLinks === 0) return true;
  return !group.lineage.some((ancestor) => ancestor.links.get(entity.id)?.lapsed);
}

/**
 * All the entity's groups, if they are known to lie along one branch. That spares reading its links,
 * which are elsewhere in memory. A rename or a move gives the last of them a new lineage.
 */
export function knownBranchOf({ branch, lapsedLinks }: Entity): readonly Group[] | undefined {
  return lapsedLinks === 0 && branch?.at(-1)?.lineage === branch ? branch : undefined;
}

export function isEnrolled(entity: Entity, group: Group): boolean {
  const branch = knownBranchOf(entity);
  if (branch !== undefined) return group.depth === 0 || branch[group.depth - 1] === group;
  if (entity.links.length > FEW_LINKS && isDirect(group.links.get(entity.id))) return true;
  for (const link of entity.links) {
    if (link.group.isWithin(group) && isDirect(link)) return true;
  }
  return false;
}

export function isMember(entity: Entity, group: Group): boolean {
  return !entity.suspended && isEnrolled(entity, group);
}

/** The groups it is enrolled in, directly or by implication: shallowest first, then by path. */
export function enrolmentsOf(entity: Entity): readonly Group[] {
  const known = knownBranchOf(entity);
  if (known !== undefined) return known;
  let groups: readonly Group[] = [];
  for (const link of entity.links) {
    if (!isDirect(link)) continue;
    // While its groups lie along one branch, the deepest one's lineage is the answer.
    const deepest = groups.at(-1);
    if (deepest === undefined || link.group.isWithin(deepest)) groups = link.group.lineage;
    else if (!deepest.isWithin(link.group)) return enrolmentsInBranches(entity);
  }
  if (entity.lapsedLinks === 0 && groups.length > 0) entity.branch = groups;
  return groups;
}

function enrolmentsInBranches(entity: Entity): Group[] {
  const groups = new Set<Group>();
  for (const link of entity.links) {
    if (!isDirect(link)) continue;
    for (const group of link.group.lineage) groups.add(group);
  }
  return [...groups].sort(byDepthThenPath);
}

/** The groups it is a member of, in the same order. */
export function groupsOf(entity: Entity): readonly Group[] {
  return entity.suspended ? [] : enrolmentsOf(entity);
}

/** Oldest entity first. Suspended ones are included. */
export function directMembersOf(group: Group): Entity[] {
  return inOrder([...group.links.values()].filter(isDirect).map((link) => link.entity));
}

/** Oldest entity first. */
export function membersOf(group: Group): Entity[] {
  const members: Entity[] = [];
  for (const subgroup of group.subtree()) {
    for (const link of subgroup.links.values()) {
      if (!link.entity.suspended && isDirect(link)) members.push(link.entity);
    }
  }
  return inOrder(members);
}

/** No fewer than it has members or expiries, and quick to tell. */
export function linkCountWithin(group: Group): number {
  let count = 0;
  for (const { links } of group.subtree()) count += links.size;
  return count;
}

export function hasMembers(group: Group): boolean {
  for (const subgroup of group.subtree()) {
    for (const link of subgroup.links.values()) {
      if (!link.entity.suspended && isDirect(link)) return true;
    }
  }
  return false;
}

/** The links of the group that carry an assignment, oldest entity first. */
export function assignmentsIn(group: Group): Link[] {
  const links = [...group.links.values()].filter((link) => link.record.assignment !== undefined);
  return links.sort((a, b) => a.entity.id - b.entity.id);
}

export function hasAssignments(group: Group): boolean {
  for (const link of group.links.values()) {
    if (link.record.assignment !== undefined) return true;
  }
  return false;
}

/** Whether the link's expiry is still to come, for an entity that has not left in another way. */
export function isExpiring(link: Link): boolean {
  return link.record.expires !== undefined && isEnrolled(link.entity, link.group);
}

function inOrder(entities: Entity[]): Entity[] {
  const highest = entities.reduce((most, { id }) => Math.max(most, id), 0);
  // Where they are a good share of all, putting each in its place is quicker than comparing them.
  if (entities.length * DENSE_SHARE > highest) {
    const byId = new Array<Entity | undefined>(highest + 1).fill(undefined);
    for (const entity of entities) byId[entity.id] = entity;
    return byId.filter((entity) => entity !== undefined);
  }
  entities.sort((a, b) => a.id - b.id);
  return entities.filter((entity, index) => entity !== entities[index - 1]);
}
