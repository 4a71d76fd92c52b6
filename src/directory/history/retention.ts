/** Bounds history to the retention period. */
import { momentOf, type Moment } from '../../model/records.js';
import { readJson, type Operation, type Store, type StoreReader } from '../../store/store.js';
import type { Clock } from '../clock/clock.js';
import { readHead } from '../format.js';
import {
  formatMoment,
  HORIZON_KEY,
  LOG_PREFIX,
  momentInLogKey,
  pastKey,
  type LogRow,
} from '../layout.js';
import type { WriteQueue } from '../write-queue.js';
import { forgetVersion } from './erase.js';

/** Writes wait while a step runs, so steps are small. */
const ROWS_IN_STEP = 500;
const RECORDS_IN_STEP = 2000;

/** What pruning works on. Both times are in milliseconds. */
export interface Retained {
  readonly store: Store;
  readonly queue: WriteQueue;
  readonly clock: Clock;
  readonly now: () => number;
  readonly retention: number;
}

/** The earliest moment that history answers for, whether or not pruning has got there yet. */
export async function horizonOf(
  directory: Pick<Retained, 'now' | 'retention'>,
  reader: StoreReader,
): Promise<Moment> {
  const pruned = (await readJson<Moment>(reader, HORIZON_KEY)) ?? 0;
  return Math.max(pruned, cutoffAt(directory.now(), directory.retention));
}

function cutoffAt(now: number, retention: number): Moment {
  return momentOf(Math.max(0, now - retention));
}

/** Deletes the oldest changes that are past retention. Returns whether there were any. */
export async function pruneSome(directory: Retained): Promise<boolean> {
  const { store, queue } = directory;
  const cutoff = cutoffAt(directory.clock.read().certain, directory.retention);
  if ((await oldestLogRows(store, cutoff)).length === 0) return false;
  await queue.exclusively(() => store.write((reader) => deletionsUpTo(reader, cutoff)));
  return true;
}

async function oldestLogRows(reader: StoreReader, cutoff: Moment): Promise<[string, LogRow][]> {
  const range = { after: LOG_PREFIX, before: LOG_PREFIX + formatMoment(cutoff) };
  const rows: [string, LogRow][] = [];
  let records = 0;
  for await (const batch of reader.scan({ ...range, limit: ROWS_IN_STEP })) {
    for (const [key, json] of batch) {
      const row = JSON.parse(json) as LogRow;
      rows.push([key, row]);
      records += row.keys.length;
      if (records >= RECORDS_IN_STEP) return rows;
    }
  }
  return rows;
}

async function deletionsUpTo(reader: StoreReader, cutoff: Moment): Promise<Operation[]> {
  // This throws if another node has just brought in a newer format.
  await readHead(reader);
  const rows = await oldestLogRows(reader, cutoff);
  const last = rows.at(-1);
  if (last === undefined) return [];
  const versions = rows.flatMap(([logKey, { keys }]) =>
    keys.map((key) => ({ key, replaced: momentInLogKey(logKey) })),
  );
  const texts = await reader.getMany(versions.map(({ key, replaced }) => pastKey(key, replaced)));
  return [
    ...versions.flatMap(({ key, replaced }, index) => {
      const json = texts[index];
      return json === undefined ? [] : forgetVersion(key, json, replaced);
    }),
    ...rows.map(([key]) => ({ key, value: undefined })),
    { key: HORIZON_KEY, value: JSON.stringify(momentInLogKey(last[0])) },
  ];
}
