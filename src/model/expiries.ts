import type { Link } from './nodes.js';
import type { Moment } from './records.js';

const NONE: readonly Link[] = [];

/** Keeps the links that expire, and marks them as lapsed while the clock is past them. */
export class Expiries {
  /** Past their time, and waiting for the write that removes them. */
  readonly lapsed = new Set<Link>();
  /** No pending link expires before this. */
  next: Moment = Infinity;
  private readonly pending = new Set<Link>();
  private clock: Moment = 0;
  /** No lapsed link expires after this. */
  private last: Moment = -Infinity;

  add(link: Link): void {
    const { expires } = link.record;
    if (expires === undefined) return;
    if (expires <= this.clock) {
      link.lapsed = true;
      link.entity.lapsedLinks++;
      this.lapsed.add(link);
      this.last = Math.max(this.last, expires);
    } else {
      this.pending.add(link);
      this.next = Math.min(this.next, expires);
    }
  }

  remove(link: Link): void {
    this.pending.delete(link);
    if (this.lapsed.delete(link)) link.entity.lapsedLinks--;
  }

  /** Those that have not lapsed yet. */
  get toCome(): Link[] {
    return [...this.pending];
  }

  lapsedBy(moment: Moment): Link[] {
    return [...this.lapsed].filter((link) => expiryOf(link) <= moment);
  }

  /** Returns the links that have just lapsed, or have come back because the clock has. */
  advance(now: Moment): readonly Link[] {
    this.clock = now;
    if (now < this.last) return this.turnBack(now);
    if (now < this.next) return NONE;
    const due: Link[] = [];
    this.next = Infinity;
    for (const link of this.pending) {
      const expires = expiryOf(link);
      if (expires <= now) due.push(link);
      else this.next = Math.min(this.next, expires);
    }
    for (const link of due) {
      this.remove(link);
      this.add(link);
    }
    return due;
  }

  private turnBack(now: Moment): readonly Link[] {
    const revived = [...this.lapsed].filter((link) => expiryOf(link) > now);
    this.last = now;
    for (const link of revived) {
      this.remove(link);
      link.lapsed = false;
      this.add(link);
    }
    return revived;
  }
}

function expiryOf(link: Link): Moment {
  return link.record.expires ?? Infinity;
}
