/** Rows in memory that read like a snapshot, so that whatever checks a store can check them. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Range, Row, Snapshot } from './store.js';

const ROWS_IN_BATCH = 1000;

export class MemoryReader implements Snapshot {
  private readonly rows: ReadonlyMap<string, string>;

  constructor(rows: ReadonlyMap<string, string>) {
    this.rows = rows;
  }

  async getMany(keys: readonly string[]): Promise<(string | undefined)[]> {
    await nextTurn();
    return keys.map((key) => this.rows.get(key));
  }

  /** Each scan sorts its keys afresh, so it suits a few long scans. */
  async *scan({ after, before, limit, isBackwards }: Range): AsyncIterable<readonly Row[]> {
    const inRange = [...this.rows.keys()].filter((key) => key > after && key < before);
    inRange.sort();
    const keys = (isBackwards ? inRange.reverse() : inRange).slice(0, limit);
    for (let start = 0; start < keys.length; start += ROWS_IN_BATCH) {
      await nextTurn();
      yield keys.slice(start, start + ROWS_IN_BATCH).map((key) => [key, this.rows.get(key) ?? '']);
    }
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
