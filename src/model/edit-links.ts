/** Changes to what ties an entity to a group: membership, its expiry and scoped attributes. */
import { DirectoryError, quote } from '../errors.js';
import type { Draft } from './draft.js';
import type { Entity, Group, Link } from './nodes.js';
import { patched, type Attributes, type Moment } from './records.js';
import { atOnce, type Steps } from './steps.js';

/** As recorded: unlike `isEnrolled`, this counts a membership that has lapsed. */
export function directLinksWithin(entity: Entity, top: Group): Link[] {
  return entity.links.filter((link) => link.record.direct && link.group.isWithin(top));
}

/** Starts or ends a direct membership of this group alone. Returns whether anything changed. */
export function setDirect(draft: Draft, entity: Entity, group: Group, direct: boolean): boolean {
  if ((group.links.get(entity.id)?.record.direct ?? false) === direct) return false;
  draft.patchLink(entity, group, { direct: direct || undefined, membershipChanged: draft.moment });
  return true;
}

/** Takes the entity out of the group and its subgroups. Returns whether it was in any. */
export function removeFromSubtree(draft: Draft, entity: Entity, top: Group): boolean {
  const links = directLinksWithin(entity, top);
  for (const { group } of links) setDirect(draft, entity, group, false);
  return links.length > 0;
}

export function setExpiry(draft: Draft, entity: Entity, group: Group, expires?: Moment): void {
  if (group.links.get(entity.id)?.record.expires === expires) return;
  draft.patchLink(entity, group, { expires });
}

/** An expiry ends with its membership, or it would cut short a later one. */
export function dropStrandedExpiries(draft: Draft, links: readonly Link[]): void {
  for (const { entity, group, record } of links) {
    if (record.expires === undefined) continue;
    if (directLinksWithin(entity, group).length === 0) setExpiry(draft, entity, group, undefined);
  }
}

/** Records what readers already see: the memberships that have surely lapsed have ended. */
export function removeLapsed(draft: Draft): Steps {
  return recordEnds(draft, draft.image.expiries.lapsedBy(draft.certainty.until));
}

/**
 * For a change whose effect depends on whether these links have lapsed. The ends of those that seem
 * to have are recorded first, unless the clock is in dispute.
 */
export function settleLapses(draft: Draft, links: readonly Link[]): void {
  const lapsed = links.filter((link) => link.lapsed);
  const [first] = lapsed;
  if (first !== undefined && draft.certainty.isDisputed) {
    throw new DirectoryError(
      'unwilling',
      `the server's clock is in doubt, so it cannot tell whether the membership of ` +
        `${quote(first.entity.label)} has expired; try again when the clock is right, ` +
        'or remove the member first',
    );
  }
  atOnce(recordEnds(draft, lapsed));
}

function* recordEnds(draft: Draft, links: readonly Link[]): Steps {
  for (const { entity, group } of links) {
    removeFromSubtree(draft, entity, group);
    dropStrandedExpiries(draft, entity.links);
    yield;
  }
}

export interface NewAssignment {
  /** Undefined removes the assignment. */
  readonly attributes: Attributes | undefined;
  readonly uuid?: string;
}

export function assign(draft: Draft, entity: Entity, group: Group, update: NewAssignment): void {
  const { attributes, uuid } = update;
  const before = group.links.get(entity.id)?.record.assignment;
  if (JSON.stringify(before?.attributes) === JSON.stringify(attributes)) return;
  const assignment =
    attributes &&
    patched(before ?? draft.newProvenance(uuid), { attributes, ...draft.modification });
  draft.patchLink(entity, group, { assignment, assignmentChanged: draft.moment });
  // The group's entry shows whether it has any entries below it.
  if ((before === undefined || assignment === undefined) && group.children.size === 0) {
    draft.patchGroup(group, { touched: draft.moment });
  }
}
