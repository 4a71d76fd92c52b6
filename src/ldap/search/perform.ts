/** Runs a search's work, and waits wherever that says for the client and the other connections. */
import type { Cursor } from '../../entries/search/cursor.js';
import type { Work } from '../../entries/search/pace.js';
import type { Call, Outcome } from '../call.js';
import { TIME_LIMIT_EXCEEDED } from '../result-codes.js';
import type { SearchRequest } from '../wire/requests.js';

/** Answers at once if the work never waits. */
export function perform(
  call: Call<SearchRequest>,
  cursor: Cursor,
  work: Work<Outcome>,
  timeLimit = call.request.timeLimit,
): Outcome | Promise<Outcome> {
  const first = work.next();
  if (first.done === true) return first.value;
  const deadline = timeLimit === 0 ? Infinity : call.startedAt + timeLimit * 1000;
  return finish(call, cursor, work, { firstWait: first.value, deadline });
}

async function finish(
  call: Call<SearchRequest>,
  cursor: Cursor,
  work: Work<Outcome>,
  { firstWait, deadline }: { firstWait: Promise<void> | undefined; deadline: number },
): Promise<Outcome> {
  for (let wait = firstWait; ;) {
    await wait;
    call.hold(cursor.weight);
    await call.connection.transport.breathe();
    if (call.isAbandoned) return undefined;
    if (performance.now() > deadline) return TIME_LIMIT_EXCEEDED;
    const startedAt = performance.now();
    cursor.refresh();
    const next = work.next();
    call.connection.spend(performance.now() - startedAt);
    if (next.done === true) return next.value;
    wait = next.value;
  }
}
