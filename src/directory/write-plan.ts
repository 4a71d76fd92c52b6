/** The changes of one commit, each drafted on an image that shows those ahead of it. */
import { Draft, undo, type Change } from '../model/draft.js';
import { removeLapsed } from '../model/edit-links.js';
import type { Image } from '../model/image.js';
import { momentOf, SERVER_ID, type Id } from '../model/records.js';
import { slicesOf, type Steps } from '../model/steps.js';
import { withEdits } from './checksum.js';
import type { Reading } from './clock/clock.js';
import type { Head } from './layout.js';

export interface Write {
  readonly author: Id;
  readonly work: (draft: Draft) => Steps<unknown>;
}

/** What a plan is drafted on. */
export interface Ground {
  readonly image: Image;
  /** Nobody reads a copy, and it can be dropped. */
  readonly isCopy: boolean;
  readonly head: Head;
  readonly time: Reading;
}

/** A write has been taken back, because it had more steps than it was allowed. */
export class TooLong extends Error {}

const LAPSES: Write = { author: SERVER_ID, work: removeLapsed };

export class WritePlan {
  readonly ground: Ground;
  /** With the head before each. */
  readonly changes = new Map<Change, Head>();
  head: Head;

  constructor(ground: Ground) {
    this.ground = ground;
    this.head = ground.head;
    ground.image.advanceClock(momentOf(ground.time.latest));
  }

  *recordLapses(): Steps {
    if (this.ground.image.expiries.lapsed.size > 0) yield* this.add(LAPSES, Infinity);
  }

  /** Returns the write's result. If it throws, nothing that it did is in the plan. */
  *add({ author, work }: Write, mostSteps: number): Steps<unknown> {
    const draft = this.newDraft(author);
    try {
      const steps = work(draft);
      for (let count = 1; ; count++) {
        const next = steps.next();
        if (next.done === true) {
          yield* this.keep(draft);
          return next.value;
        }
        if (count > mostSteps) throw new TooLong();
        yield;
      }
    } catch (error) {
      draft.discard();
      throw error;
    } finally {
      if (draft.hasSpoiltImage) this.dropAll();
    }
  }

  takeBack(): void {
    if (this.ground.isCopy) return;
    for (const { edits } of [...this.changes.keys()].reverse()) undo(this.ground.image, edits);
  }

  private newDraft(author: Id): Draft {
    const { image, isCopy, time } = this.ground;
    const moment = Math.max(momentOf(time.now), this.head.moment + 1);
    const certainty = { until: momentOf(time.certain), isDisputed: time.error !== 0 };
    return new Draft(image, { moment, author, certainty, nextId: this.head.nextId, isCopy });
  }

  private *keep(draft: Draft): Steps {
    const change = yield* draft.toChange();
    if (change.edits.length === 0 && change.erased.length === 0) return;
    const { format } = this.head;
    let { checksum } = this.head;
    for (const edits of slicesOf(change.edits)) {
      checksum = withEdits(checksum, edits);
      yield;
    }
    this.changes.set(change, this.head);
    this.head = { format, moment: change.moment, nextId: draft.nextId, checksum };
  }

  /** A copy is for one write, so only the record of lapses is lost, and that is made again. */
  private dropAll(): void {
    this.changes.clear();
    this.head = this.ground.head;
  }
}
