/** Work that may be long is a generator, which yields wherever it can stop for a while. */
import { setImmediate as nextTurn } from 'node:timers/promises';

export type Steps<T = void> = Generator<void, T, void>;

const TURN_MS = 2;
const ITEMS_IN_SLICE = 200;

/** Nothing else runs meanwhile. */
export function atOnce<T>(steps: Steps<T>): T {
  for (;;) {
    const next = steps.next();
    if (next.done === true) return next.value;
  }
}

/** Lets the event loop turn between steps. Short work ends without that. */
export async function inTurns<T>(
  steps: Steps<T>,
  pause: () => Promise<void> = nextTurn,
): Promise<T> {
  for (let turnEnds = performance.now() + TURN_MS; ;) {
    const next = steps.next();
    if (next.done === true) return next.value;
    if (performance.now() < turnEnds) continue;
    await pause();
    turnEnds = performance.now() + TURN_MS;
  }
}

export function* oneStep<T>(work: () => T): Steps<T> {
  const result = work();
  yield;
  return result;
}

/** For items that are too cheap to be a step each. */
export function* slicesOf<T>(items: readonly T[]): Iterable<readonly T[]> {
  for (let start = 0; start < items.length; start += ITEMS_IN_SLICE) {
    yield items.slice(start, start + ITEMS_IN_SLICE);
  }
}
