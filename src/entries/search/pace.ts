/** Lets a long search share the event loop: its work is a generator that says where it may wait. */
import type { Entry } from '../tree/entry.js';
import type { Cursor } from './cursor.js';

/** Yields a promise to wait for, or nothing to give the other connections a turn. */
export type Work<T> = Generator<Promise<void> | undefined, T, void>;

const SLICE_MS = 0.5;
const STEPS_BETWEEN_CHECKS = 8;

/** Tells when a slice of time is used up. Most searches end before it first reads the clock. */
export class Pace {
  private steps = 0;
  private sliceEnds = 0;
  private stride = STEPS_BETWEEN_CHECKS;

  isDue(): boolean {
    if (++this.steps % this.stride !== 0) return false;
    const now = performance.now();
    if (this.sliceEnds === 0) this.sliceEnds = now + SLICE_MS;
    if (now < this.sliceEnds) return false;
    // With a very long filter, a few steps take many slices.
    if (now > this.sliceEnds + SLICE_MS) this.stride = 1;
    this.sliceEnds = 0;
    return true;
  }
}

/**
 * Passes each match to `take`, until that returns false. It may ask for a pause, or give something to
 * wait for. Returns whether the matches ran out.
 */
export function* eachMatch(
  cursor: Cursor,
  take: (entry: Entry) => boolean | 'pause' | Promise<void>,
): Work<boolean> {
  const pace = new Pace();
  for (;;) {
    const step = cursor.step();
    if (step === 'end') return true;
    if (step instanceof Promise) {
      yield step;
      continue;
    }
    const goesOn = step === undefined || take(step);
    if (goesOn === false) return false;
    if (goesOn instanceof Promise) yield goesOn;
    else if (goesOn === 'pause' || pace.isDue()) yield;
  }
}
