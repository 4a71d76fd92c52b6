/** Knows where history's dates are wrong, refuses questions about those times, and remembers. */
import type { Logger } from 'pino';
import { DirectoryError } from '../../errors.js';
import { momentOf, type Moment } from '../../model/records.js';
import {
  readAll,
  readJson,
  readRecord,
  withPrefix,
  type Operation,
  type Store,
  type StoreReader,
} from '../../store/store.js';
import { readHead } from '../format.js';
import { isoTime } from '../history/events.js';
import {
  CLOCK_KEY,
  formatMoment,
  LOG_PREFIX,
  MISDATED_KEY,
  type ClockRecord,
  type LogRow,
  type Span,
} from '../layout.js';
import type { Replica } from '../replica.js';
import { inSeconds, SLIGHT_MS, type Clock } from './clock.js';

/** How far back a slight error of the clock still matters to a question. */
const RECENT_MS = 3_600_000;
/** While the store is ahead, each change is dated a microsecond after the last. */
const ROOM_FOR_CHANGES = momentOf(1000);

export interface DatingOptions {
  readonly store: Store;
  readonly replica: Replica;
  readonly clock: Clock;
  readonly log: Logger;
  /** Runs a task between two writes. */
  readonly exclusively: (task: () => Promise<void>) => Promise<void>;
}

/** The store was seen to be dated ahead. */
interface Sighting {
  readonly span: Span;
  /** The clock's count at the time. One more means that the clock was at fault. */
  readonly corrections: number;
  isWorthStoring: boolean;
}

export class Dating {
  private readonly options: DatingOptions;
  private sighting: Sighting | undefined;
  private storedRevision = 0;

  constructor(options: DatingOptions) {
    this.options = options;
  }

  /** A client on this machine works out "an hour ago" by the clock that is in doubt. */
  requireSoundClock(moment: Moment): void {
    const { now, error } = this.options.clock.read();
    const isHarmless = Math.abs(error) <= SLIGHT_MS && moment < momentOf(now - RECENT_MS);
    if (error === 0 || isHarmless) return;
    throw new DirectoryError(
      'unwilling',
      `the server's clock seems to be ${inSeconds(Math.abs(error))} s ` +
        `${error > 0 ? 'ahead' : 'behind'}; ask about the past when it is right, or has been accepted`,
    );
  }

  async requireSoundDates(moment: Moment): Promise<void> {
    const { store, clock } = this.options;
    const { now, storeAhead } = clock.read();
    const spans = [...clock.misdated];
    if (this.sighting?.corrections === clock.corrections) spans.push(this.sighting.span);
    if (storeAhead > 0) spans.push(await this.spanAhead(now));
    spans.push(...(await storedSpans(store)));
    const span = spans.find(([after, until]) => after < moment && moment <= until);
    if (span === undefined) return;
    throw new DirectoryError(
      'unwilling',
      `the changes between ${isoTime(span[0])} and ${isoTime(span[1])} were dated by a wrong ` +
        `clock or lost to damage, or the clock is behind now, so nothing is certain of ${isoTime(moment)}`,
    );
  }

  /** Looks whether the store is dated ahead, and stores what later processes must know. */
  async review(): Promise<void> {
    const { clock, replica, log } = this.options;
    const { now, storeAhead } = clock.read();
    const { corrections } = clock;
    if (this.sighting?.corrections !== corrections) this.sighting = undefined;
    if (storeAhead > 0 && replica.head.moment > (this.sighting?.span[1] ?? 0)) {
      const span = await this.spanAhead(now);
      this.sighting = { span, corrections, isWorthStoring: storeAhead > SLIGHT_MS };
      log.error({ seconds: inSeconds(storeAhead) }, datedAhead(replica.head.moment));
    }
    // Until then it may be the clock that is behind, and a stored span is for ever.
    const isProven = clock.isSettled || storeAhead === 0;
    if (this.sighting?.isWorthStoring && isProven && corrections === clock.corrections) {
      clock.misdated.push(this.sighting.span);
      this.sighting.isWorthStoring = false;
    }
    const hasNewBelief = clock.revision !== this.storedRevision && clock.record !== undefined;
    if (hasNewBelief || clock.misdated.length > 0)
      await this.options.exclusively(() => this.save());
  }

  private async save(): Promise<void> {
    const { store, clock } = this.options;
    const { revision } = clock;
    const spans = [...clock.misdated];
    await store.write(async (reader) => {
      // This throws if another node has just brought in a newer format.
      await readHead(reader);
      const operations = clockOperations(clock);
      if (spans.length === 0) return operations;
      const all = merged([...(await storedSpans(reader)), ...spans]);
      return [...operations, { key: MISDATED_KEY, value: JSON.stringify(all) }];
    });
    clock.misdated.splice(0, spans.length);
    this.storedRevision = revision;
  }

  /** A change that is dated ahead may have been made at any time since the one before it. */
  private async spanAhead(now: number): Promise<Span> {
    const { store, replica } = this.options;
    const after = `${LOG_PREFIX}${formatMoment(momentOf(now))}~`;
    const [row] = await readAll(store, { ...withPrefix(LOG_PREFIX), after, limit: 1 });
    const previous = row === undefined ? Infinity : (JSON.parse(row[1]) as LogRow).previous;
    return [Math.min(previous, momentOf(now)), replica.head.moment + ROOM_FOR_CHANGES];
  }
}

export function datedAhead(lastChange: Moment): string {
  return (
    `the last change is dated ${isoTime(lastChange)}, which has not come yet: ` +
    'the clock is behind now, or was ahead then'
  );
}

/** One that is unreadable counts as absent: it only vouches for the clock. */
export async function readClockRecord(reader: StoreReader): Promise<ClockRecord | undefined> {
  const record = await readRecord<ClockRecord>(reader, CLOCK_KEY);
  return typeof record?.offset === 'number' ? record : undefined;
}

export function clockOperations({ record }: Clock): Operation[] {
  return record === undefined ? [] : [{ key: CLOCK_KEY, value: JSON.stringify(record) }];
}

async function storedSpans(reader: StoreReader): Promise<Span[]> {
  return (await readJson<Span[]>(reader, MISDATED_KEY)) ?? [];
}

function merged(spans: readonly Span[]): Span[] {
  const result: Span[] = [];
  for (const [after, until] of spans.toSorted(([a], [b]) => a - b)) {
    const last = result.at(-1);
    if (last === undefined || last[1] < after) result.push([after, until]);
    else result[result.length - 1] = [last[0], Math.max(last[1], until)];
  }
  return result;
}
