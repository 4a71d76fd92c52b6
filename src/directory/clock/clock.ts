/**
 * Decides what time it is, for all that cannot be taken back. The time is the monotonic clock plus
 * an offset, and a new offset is believed only once it has lasted. See docs/history.md.
 */
import type { Logger } from 'pino';
import { momentOf } from '../../model/records.js';
import type { ClockRecord, Span, Trial } from '../layout.js';
import type { TimeSources } from './sources.js';

/** Clocks that differ by no more than this agree. */
const TOLERANCE_MS = 1000;
/** Two nodes may be off in opposite directions. */
const AHEAD_TOLERANCE_MS = 2 * TOLERANCE_MS;
/** An error of less than this does no lasting harm. */
export const SLIGHT_MS = 60_000;
/** Longer than an NTP client takes to notice a wrong clock and step it back. */
const WAIT_MINUTES = 30;
const WAIT_MS = WAIT_MINUTES * 60_000;
const HELD_BACK = `no expiry is recorded and no history is pruned by it for ${WAIT_MINUTES} minutes`;

/** Times in milliseconds. */
export interface Reading {
  /** What changes are dated by. */
  readonly now: number;
  /** What memberships lapse by, in view. In doubt, access ends. */
  readonly latest: number;
  /** What expiries are recorded and history is pruned by. */
  readonly certain: number;
  /** How far this machine's clock is ahead of `now`. Zero if they agree. */
  readonly error: number;
  /** How far the last change is dated ahead of `now`. Zero if it is not. */
  readonly storeAhead: number;
}

export interface ClockOptions {
  readonly sources: TimeSources;
  readonly log: Logger;
  /** The date of the store's last change. */
  readonly lastChange: () => number;
}

export class Clock {
  readonly wall: () => number;
  /** Counts the jumps that were believed. */
  corrections = 0;
  /** Counts the changes of mind that the next process should know of. */
  revision = 0;
  /** Where changes turned out to be dated too early. Whoever stores these takes them away. */
  readonly misdated: Span[] = [];
  private readonly options: ClockOptions;
  private offset = 0;
  /** A jump that is not believed yet. */
  private doubt: Trial | undefined;
  /** While `offset` has nothing to vouch for it: the last offset that had. */
  private probation: Trial | undefined;
  /** The date of the first change whose date a jump would prove wrong. */
  private unsureFrom: number | undefined;
  private formerOffset = NaN;
  private databaseOffset: number | undefined;
  private isOutOfStep = false;
  /** Keeps a clock that was set back from reviving memberships. */
  private floor = 0;

  private constructor(options: ClockOptions) {
    this.options = options;
    this.wall = options.sources.wall;
  }

  /** `saved` is what the last process to write the store believed. */
  static async start(options: ClockOptions, saved: ClockRecord | undefined): Promise<Clock> {
    const clock = new Clock(options);
    await clock.consultDatabase();
    if (saved !== undefined && saved.boot === clock.boot) clock.resume(saved);
    else clock.beginAfresh();
    clock.read();
    return clock;
  }

  /** Whether the time has been vouched for, and nothing speaks against it. */
  get isSettled(): boolean {
    return this.doubt === undefined && this.probation === undefined;
  }

  /** For the next process on this machine, if there is a way for it to compare. */
  get record(): ClockRecord | undefined {
    const { boot, offset, doubt, probation, unsureFrom } = this;
    return boot === undefined ? undefined : { boot, offset, doubt, probation, unsureFrom };
  }

  /** As `Reading.latest`, but cheap enough for every look-up. */
  latest(): number {
    return Math.max(this.wall(), this.floor);
  }

  read(): Reading {
    const wall = this.wall();
    const elapsed = this.options.sources.monotonic();
    this.judge(this.databaseOffset ?? Math.round(wall - elapsed), elapsed);
    const steady = elapsed + this.offset;
    const now = agree(wall, steady) ? wall : steady;
    this.floor = now;
    this.compareWithDatabase(wall - elapsed);
    const bounds = [this.doubt, this.probation].map(
      (trial) => elapsed + (trial?.offset ?? Infinity),
    );
    return {
      now,
      latest: Math.max(wall, now),
      certain: Math.min(wall, now, ...bounds),
      error: wall - now,
      storeAhead: aheadBy(this.options.lastChange(), now),
    };
  }

  /** To be told of each batch of changes, with the reading that dated it. */
  noteChange({ now, storeAhead }: Reading): void {
    if (this.doubt !== undefined || storeAhead > 0) this.unsureFrom ??= now + storeAhead;
  }

  async consultDatabase(): Promise<void> {
    const { database, monotonic } = this.options.sources;
    if (database === undefined) return;
    // A slow answer does not say when the clock was read.
    for (let attempt = 0; attempt < 3; attempt++) {
      const askedAt = monotonic();
      const time = await database();
      const answeredAt = monotonic();
      const isPrompt = answeredAt - askedAt < TOLERANCE_MS / 2;
      if (isPrompt || this.databaseOffset === undefined) this.databaseOffset = time - answeredAt;
      if (isPrompt) return;
    }
  }

  /** A cluster's store has no one machine's monotonic clock to go by. */
  private get boot(): string | undefined {
    const { boot, database } = this.options.sources;
    return database === undefined ? boot : undefined;
  }

  private resume({ offset, doubt, probation, unsureFrom }: ClockRecord): void {
    this.offset = offset;
    this.doubt = doubt;
    this.probation = probation;
    this.unsureFrom = unsureFrom;
    if (doubt === undefined) return;
    const elapsed = this.options.sources.monotonic();
    const lasts = agree(doubt.offset, this.wall() - elapsed) && elapsed - doubt.since < WAIT_MS;
    if (lasts) this.reportJump(doubt.offset);
  }

  /** The store's last change is all that there is to check the clock against. */
  private beginAfresh(): void {
    const { sources, lastChange, log } = this.options;
    const elapsed = sources.monotonic();
    this.offset = this.databaseOffset ?? Math.round(this.wall() - elapsed);
    const known = lastChange() - elapsed;
    if (Math.abs(this.offset - known) <= SLIGHT_MS) return;
    this.probation = { offset: known, since: elapsed };
    log.info(`nothing vouches for the clock yet, so ${HELD_BACK}`);
  }

  private judge(observed: number, elapsed: number): void {
    if (this.probation !== undefined && elapsed - this.probation.since >= WAIT_MS) {
      this.probation = undefined;
      this.revision++;
    }
    const isBeforeStore = aheadBy(this.options.lastChange(), elapsed + this.offset) > 0;
    if (agree(observed, this.offset)) {
      this.offset = observed;
      if (!isBeforeStore) this.unsureFrom = undefined;
      if (this.doubt === undefined) return;
      this.doubt = undefined;
      this.revision++;
      this.options.log.info('the clock is back where it was');
    } else if (isBeforeStore && aheadBy(this.options.lastChange(), elapsed + observed) === 0) {
      // The store bears the jump out, though a wrong clock may have dated the store.
      const offset = Math.min(this.offset, this.probation?.offset ?? Infinity);
      this.probation = { offset, since: elapsed };
      this.believe(observed, elapsed);
    } else if (observed < this.offset && (this.probation || agree(observed, this.formerOffset))) {
      // Someone has corrected a clock that we had little reason to believe.
      this.believe(observed, elapsed);
    } else if (this.doubt === undefined || !agree(observed, this.doubt.offset)) {
      this.doubt = { offset: observed, since: elapsed };
      this.revision++;
      this.reportJump(observed);
    } else if (elapsed - this.doubt.since >= WAIT_MS) {
      this.believe(observed, elapsed);
    }
  }

  private believe(observed: number, elapsed: number): void {
    const jump = observed - this.offset;
    if (this.unsureFrom !== undefined && jump > SLIGHT_MS) {
      this.misdated.push([momentOf(this.unsureFrom) - 1, momentOf(elapsed + observed)]);
    }
    this.formerOffset = this.offset;
    this.offset = observed;
    this.doubt = this.unsureFrom = undefined;
    this.corrections++;
    this.revision++;
    this.options.log.warn({ seconds: inSeconds(jump) }, 'accepted the new time of the clock');
  }

  private reportJump(observed: number): void {
    const whose = this.databaseOffset === undefined ? 'the' : "the database's";
    const seconds = inSeconds(observed - this.offset);
    this.options.log.error({ seconds }, `${whose} clock has jumped; ${HELD_BACK}`);
  }

  private compareWithDatabase(ownOffset: number): void {
    const { log } = this.options;
    const difference = ownOffset - (this.databaseOffset ?? ownOffset);
    // The margin keeps a clock that is just at the limit from filling the log.
    const isOutOfStep = Math.abs(difference) > TOLERANCE_MS / (this.isOutOfStep ? 2 : 1);
    if (isOutOfStep === this.isOutOfStep) return;
    this.isOutOfStep = isOutOfStep;
    if (!isOutOfStep) return log.info("the clock agrees with the database's again");
    log.error(
      { seconds: inSeconds(difference) },
      "the clock differs from the database's, which dates the changes; set the one that is wrong",
    );
  }
}

/** By how much a date is ahead of the time. Zero within the tolerance. */
export function aheadBy(date: number, now: number): number {
  return date - now > AHEAD_TOLERANCE_MS ? date - now : 0;
}

export function inSeconds(milliseconds: number): number {
  return Math.round(milliseconds / 1000);
}

function agree(a: number, b: number): boolean {
  return Math.abs(a - b) <= TOLERANCE_MS;
}
