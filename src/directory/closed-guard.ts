/**
 * Keeps a closed group's membership out of the hands of its subgroups' managers: no step of theirs
 * may make it begin, or end later. Each refusal reads the same, and none depends on a time that the
 * caller may not read.
 */
import { DirectoryError, quote } from '../errors.js';
import { isDirect } from '../model/membership.js';
import type { Entity, Group, Link } from '../model/nodes.js';
import type { Moment } from '../model/records.js';
import type { Access } from './access.js';

const NO_MEMBERSHIP = -Infinity;

export class ClosedGuard {
  private readonly access: Access;
  private readonly closed: Group;
  /** Their expiries end whatever the step can make, and the caller cannot change them. */
  private readonly above: readonly Group[];
  private readonly endsBefore = new Map<Entity, Moment>();

  private constructor(access: Access, closed: Group, above: readonly Group[]) {
    this.access = access;
    this.closed = closed;
    this.above = above;
  }

  /** For one step that puts members in `group`. Undefined if the caller may let anyone in. */
  static into(group: Group, access: Access): ClosedGuard | undefined {
    if (access.managesAll) return undefined;
    const above = group.lineage.filter((ancestor) => !access.canManage(ancestor));
    // Whoever stays no longer in the innermost stays no longer in those around it.
    const closed = above.findLast(({ record }) => record.closed);
    return closed && new ClosedGuard(access, closed, above);
  }

  wouldAdmit(entity: Entity | undefined): boolean {
    return entity !== undefined && this.endFor(entity) !== NO_MEMBERSHIP;
  }

  /** To be called before the step adds the entity, or changes when it leaves. */
  admit(entity: Entity): void {
    const end = this.endFor(entity);
    if (end === NO_MEMBERSHIP) throw this.refusal(entity.label);
    if (!this.endsBefore.has(entity)) this.endsBefore.set(entity, end);
  }

  /** To be called once the step is made. */
  requireNoneProlonged(): void {
    for (const [entity, before] of this.endsBefore) {
      if (this.endFor(entity) > before) throw this.refusal(entity.label);
    }
  }

  /** A suspension is left aside: the caller may not know of it, and cannot lift it. */
  private endFor(entity: Entity): Moment {
    let latest = NO_MEMBERSHIP;
    for (const link of entity.links) {
      if (!link.group.isWithin(this.closed) || !isDirect(link)) continue;
      latest = Math.max(latest, this.endOf(link));
    }
    return latest;
  }

  private endOf({ entity, group }: Link): Moment {
    let earliest = Infinity;
    for (const ancestor of group.lineage) {
      const expires = entity.linkTo(ancestor)?.record.expires;
      if (expires === undefined || this.above.includes(ancestor)) continue;
      // If a hidden time counted, the caller could find it out by trial.
      if (!this.access.canReadGroup(ancestor)) return NO_MEMBERSHIP;
      earliest = Math.min(earliest, expires);
    }
    return earliest;
  }

  refusal(name: string): DirectoryError {
    return new DirectoryError(
      'forbidden',
      `${quote(this.closed.path)} is closed, so only its managers may make ${quote(name)} a ` +
        'member of it, or keep them for longer; ask one to add them there first',
    );
  }
}
