/** Changes to the group tree, with the rules that must hold whoever makes them. */
import { DirectoryError, quote } from '../errors.js';
import { foldCase } from '../schema/prepare.js';
import type { Draft } from './draft.js';
import { dropStrandedExpiries } from './edit-links.js';
import { dropPapersIn } from './edit-papers.js';
import { forgetPolicies } from './edit-policies.js';
import type { Group } from './nodes.js';
import { patched, unlessEmpty, type GroupFacts, type Id } from './records.js';
import type { Steps } from './steps.js';

export interface Placement {
  readonly parent: Group;
  readonly name: string;
  readonly deepestAllowed: number;
}

export function createGroup(draft: Draft, placement: Placement, uuid?: string): Group {
  const { parent, name } = placement;
  checkPlacement(placement, undefined);
  if (parent.children.size === 0) draft.patchGroup(parent, { touched: draft.moment });
  const id = draft.newId();
  draft.putGroup(id, { name, parent: parent.id, ...draft.newProvenance(uuid) });
  return draft.image.group(id) as Group;
}

/** Records the draft's author as the group's last modifier, whether or not any fact differs. */
export function updateGroup(draft: Draft, group: Group, changes: GroupFacts): void {
  const record = patched(patched(group.record, changes), draft.modification);
  const offerOf = ({ attributes, sealed }: GroupFacts): string =>
    JSON.stringify([attributes, sealed]);
  const isReassigned = offerOf(record) !== offerOf(group.record);
  draft.putGroup(
    group.id,
    isReassigned ? patched(record, { attributesChanged: draft.moment }) : record,
  );
}

/** Renames or moves a group. Its subtree follows, since records name each other by id. */
export function placeGroup(draft: Draft, group: Group, placement: Placement): void {
  const { parent, name } = placement;
  if (parent === group.parent && name === group.name) return;
  if (parent.isWithin(group)) {
    throw new DirectoryError(
      'unwilling',
      `${quote(group.path)} cannot be moved into its own subtree; choose a parent outside it`,
    );
  }
  checkPlacement(placement, group);

  const { moment } = draft;
  const formerParent = group.parent as Group;
  const left = formerParent.lineage.filter((ancestor) => !parent.isWithin(ancestor));
  const joined = parent.lineage.filter((ancestor) => !group.isWithin(ancestor));
  draft.patchGroup(group, { name, parent: parent.id, renamed: moment, ...draft.modification });
  if (parent === formerParent) return;
  for (const ancestor of left) draft.patchGroup(ancestor, { reshaped: moment });
  for (const other of new Set([formerParent, parent, ...joined])) {
    draft.patchGroup(other, { touched: moment });
  }
  const expiring = left.flatMap((ancestor) => [...ancestor.links.values()]);
  dropStrandedExpiries(draft, expiring);
}

/** Deletes the group with its subgroups, memberships and assignments. */
export function* deleteGroup(draft: Draft, top: Group): Steps {
  const parent = top.parent as Group;
  const formerMembers = new Set<Id>();
  for (const group of top.subtree().reverse()) {
    for (const { entity, record } of [...group.links.values()]) {
      draft.putLink(entity, group, undefined);
      if (record.direct) formerMembers.add(entity.id);
      // The parent's link takes over the news. It is written even if it says nothing new, because
      // history looks for an entity's former links only when one of its present links is newer.
      const membershipChanged = Math.max(
        record.direct ? draft.moment : (record.membershipChanged ?? 0),
        parent.links.get(entity.id)?.record.membershipChanged ?? 0,
      );
      draft.patchLink(entity, parent, { membershipChanged });
      yield;
    }
    yield* dropPapersIn(draft, group);
    forgetPolicies(draft, group);
    revokeRightsOf(draft, group.id);
    draft.putGroup(group.id, undefined);
    yield;
  }
  draft.patchGroup(parent, { touched: draft.moment });
  for (const id of formerMembers) {
    dropStrandedExpiries(draft, draft.image.entity(id)?.links ?? []);
    yield;
  }
}

export function revokeRightsOf(draft: Draft, grantee: Id): void {
  const without = (ids: readonly Id[] = []): readonly Id[] | undefined =>
    unlessEmpty(ids.filter((id) => id !== grantee));
  for (const group of [...draft.image.indexes.groupsByGrantee.all(String(grantee))]) {
    const { readers, managers } = group.record;
    draft.patchGroup(group, {
      readers: without(readers),
      managers: without(managers),
      touched: draft.moment,
    });
  }
}

function checkPlacement({ parent, name, deepestAllowed }: Placement, group?: Group): void {
  if (foldCase(name) === '' || /[/\p{Cc}\p{Cs}]/u.test(name)) {
    throw new DirectoryError(
      'misplaced',
      `${quote(name)} cannot name a group: use visible text without "/" or control characters`,
    );
  }
  const sibling = parent.child(name);
  if (sibling !== undefined && sibling !== group) {
    throw new DirectoryError('already-exists', `the group ${quote(sibling.path)} already exists`);
  }
  const height = group === undefined ? 0 : (group.subtree().at(-1)?.depth ?? 0) - group.depth;
  if (parent.depth + 1 + height > deepestAllowed) {
    throw new DirectoryError(
      'limit-exceeded',
      `groups may be nested ${deepestAllowed} deep (the setting limits.groupDepth)`,
    );
  }
}
