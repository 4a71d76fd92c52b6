/**
 * Reads that a purge can get out of its way. LevelDB keeps deleted values while an older snapshot
 * is open, and whole files while an iterator is, so no iterator outlasts one batch.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { SNAPSHOT_GRACE_MS } from '../erasure.js';
import { restOf, type Range, type Row } from '../store.js';
import type { Engine } from './database.js';

export type EngineSnapshot = ReturnType<Engine['snapshot']>;

export interface Batch {
  readonly rows: readonly Row[];
  /** What is left to read, if anything may be. */
  readonly rest: Range | undefined;
}

const ROWS_IN_BATCH = 1000;
const BYTES_IN_BATCH = 1 << 20;
const POLL_EVERY_MS = 10;

export class Reads {
  private readonly snapshots = new Set<EngineSnapshot>();
  private readonly underWay = new Set<Promise<unknown>>();

  openSnapshot(engine: Engine): EngineSnapshot {
    const snapshot = engine.snapshot();
    this.snapshots.add(snapshot);
    return snapshot;
  }

  isOpen(snapshot: EngineSnapshot): boolean {
    return this.snapshots.has(snapshot);
  }

  closeSnapshot(snapshot: EngineSnapshot): Promise<void> {
    this.snapshots.delete(snapshot);
    return snapshot.close();
  }

  async endSnapshots(): Promise<void> {
    const open = [...this.snapshots];
    const giveUpAt = performance.now() + SNAPSHOT_GRACE_MS;
    while (open.some((each) => this.isOpen(each)) && performance.now() < giveUpAt) {
      await sleep(POLL_EVERY_MS);
    }
    await Promise.all(open.map((each) => this.closeSnapshot(each)));
  }

  /** Resolves when the reads that have begun so far are over. */
  async settled(): Promise<void> {
    await Promise.allSettled([...this.underWay]);
  }

  async tracked<T>(read: Promise<T>): Promise<T> {
    this.underWay.add(read);
    try {
      return await read;
    } finally {
      this.underWay.delete(read);
    }
  }
}

export async function firstBatch(
  engine: Engine,
  range: Range,
  snapshot: EngineSnapshot | undefined,
): Promise<Batch> {
  const { after, before, limit = Infinity, isBackwards = false } = range;
  const bounds = { gt: after, lt: before, limit, reverse: isBackwards };
  const iterator = engine.iterator({ ...bounds, snapshot, highWaterMarkBytes: BYTES_IN_BATCH });
  try {
    const first = await iterator.nextv(Math.min(limit, ROWS_IN_BATCH));
    // Asking again tells whether the range has ended. It also frees the binding's copy of the rows,
    // which would stay until the iterator is collected: at the start, that is the whole directory.
    const more = await iterator.nextv(1);
    const rows = first.concat(more);
    const isEnd = more.length === 0 || rows.length === limit;
    return { rows, rest: isEnd ? undefined : restOf(range, rows) };
  } finally {
    await iterator.close();
  }
}
