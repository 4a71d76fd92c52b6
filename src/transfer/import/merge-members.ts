/** Gives the groups of an import their members, expiries and rights, once all that they name exist. */
import { editGroup } from '../../entries/edit/group.js';
import { timeValue } from '../../entries/tree/entry.js';
import { isEnrolled } from '../../model/membership.js';
import { Entity, type Group } from '../../model/nodes.js';
import type { Moment } from '../../model/records.js';
import type { GroupItem } from './items.js';
import type { Placed } from './merge-groups.js';
import type { Merge } from './merge.js';

/** The groups that the file says each entity has left by now. */
type Lapses = ReadonlyMap<Entity, readonly Group[]>;

export function mergeMembers(merge: Merge, placed: Placed, now: Moment): void {
  const lapses = lapsesIn(merge, placed, now);
  // Subgroups go first: implied members and expiries rest on theirs.
  for (const [group, item] of [...placed].sort(([a], [b]) => b.depth - a.depth)) {
    const added = merge.attempt(item.line, () => {
      const count = addMembers(merge, group, membersOf(merge, item, group), lapses);
      addExpiriesAndRights(merge, item, group, lapses);
      return count;
    });
    merge.report.membershipsAdded += added ?? 0;
  }
}

function lapsesIn(merge: Merge, placed: Placed, now: Moment): Lapses {
  const lapses = new Map<Entity, Group[]>();
  for (const [group, { expiries, suffix }] of placed) {
    for (const { expires, dn } of expiries) {
      const entity = expires <= now ? merge.resolve(dn, suffix) : undefined;
      if (entity instanceof Entity) lapses.set(entity, [...(lapses.get(entity) ?? []), group]);
    }
  }
  return lapses;
}

function hasLapsed(lapses: Lapses, entity: Entity, group: Group): boolean {
  return lapses.get(entity)?.some((top) => group.isWithin(top)) ?? false;
}

function* membersOf(merge: Merge, item: GroupItem, group: Group): Iterable<Entity> {
  const { report } = merge;
  const entityAt = (dn: string): Entity | undefined => {
    const member = merge.resolve(dn, item.suffix);
    if (member instanceof Entity) return member;
    if (member === undefined) report.remark('dangling', `${dn} in ${group.path}`);
    else if (!member.isWithin(group)) {
      report.remarkOnce('nesting', `${member.name} in ${group.name}`);
    }
    return undefined;
  };
  for (const dn of item.members) {
    const entity = entityAt(dn);
    if (entity !== undefined) yield entity;
  }
  for (const dn of item.implied) {
    const entity = entityAt(dn);
    if (entity !== undefined && !isEnrolled(entity, group)) yield entity;
  }
  for (const uid of item.memberUids) {
    const entity = merge.resolveUid(uid);
    if (entity !== undefined) yield entity;
    else report.remark('dangling', `${uid} in ${group.path}`);
  }
  for (const handle of item.handles ?? []) yield* merge.claimants.get(handle) ?? [];
}

function addMembers(merge: Merge, group: Group, members: Iterable<Entity>, lapses: Lapses): number {
  let added = 0;
  merge.writer.editGroup(group, (editor) => {
    for (const entity of members) {
      if (hasLapsed(lapses, entity, group)) {
        merge.report.remarkOnce('expired', `${entity.label} in ${group.path}`);
      } else if (editor.addDirectMember(entity)) added++;
    }
  });
  return added;
}

/** Written as an LDAP client would write them, with the DNs that things have here. */
function addExpiriesAndRights(merge: Merge, item: GroupItem, group: Group, lapses: Lapses): void {
  const { tree } = merge.editing;
  const { root } = merge.image;
  const resolved = (dn: string): (Entity | Group)[] => {
    const named = merge.resolve(dn, item.suffix);
    if (named === undefined) merge.report.remarkOnce('dangling', `${dn} in ${group.path || '/'}`);
    return named === undefined ? [] : [named];
  };
  const dnOf = (named: Entity | Group): string =>
    named instanceof Entity ? tree.entityDn(named, root) : tree.groupDn(named, root);
  const hasLeft = (named: Entity | Group): boolean =>
    named instanceof Entity && lapses.has(named) && !isEnrolled(named, group);
  const expiries = item.expiries.flatMap(({ expires, dn }) =>
    resolved(dn).flatMap((named) => (hasLeft(named) ? [] : `${timeValue(expires)} ${dnOf(named)}`)),
  );
  const attributes = [
    { name: 'voMembershipExpiry', values: expiries },
    { name: 'voReader', values: item.readers.flatMap(resolved).map(dnOf) },
    { name: 'voManager', values: item.managers.flatMap(resolved).map(dnOf) },
  ].filter(({ values }) => values.length > 0);
  if (attributes.length > 0) editGroup(merge.editing, group, merge.additions(attributes));
}
