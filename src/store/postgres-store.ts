/** The store that several nodes share: one table in PostgreSQL. See docs/cluster.md. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { SetupError } from '../errors.js';
import {
  CHANNEL,
  Committer,
  CREATE_RECEIPTS,
  SHUT_OUT_FIRST_RELEASE,
} from './postgres/committer.js';
import { DatabaseFailure, Pool, refuseAmbiguousUrl } from './postgres/connections.js';
import { BE_ALONE } from './postgres/presence.js';
import { applyChunk, CREATE_STORE, RowReader } from './postgres/rows.js';
import { BEGIN_SNAPSHOT, endSnapshots } from './postgres/snapshots.js';
import { lockedSession } from './postgres/writer-lock.js';
import {
  inChunks,
  isEmpty,
  notPurged,
  readAll,
  withPrefix,
  type Prepare,
  type Reserved,
  type Row,
  type Snapshot,
  type Store,
  type Watcher,
  type WriteOptions,
} from './store.js';

const CHECK_LISTENER_EVERY_MS = 1000;
const VACUUM_WITHIN_MS = 600_000;

const NO_MORE_SNAPSHOTS =
  'this node has as many backups, exports and verifications open as it can; try again later';

const TIME = 'SELECT (extract(epoch FROM clock_timestamp()) * 1000)::bigint';

const HAS_TABLES = `SELECT to_regclass('vodir_store') IS NOT NULL
  AND to_regclass('vodir_receipts') IS NOT NULL`;

/** Apart, so that no kind of work can starve another of connections. */
type Pools = Readonly<Record<'reads' | 'snapshots' | 'writes' | 'notices' | 'following', Pool>>;

export class PostgresStore extends RowReader implements Store {
  readonly isShared = true;
  readonly reserved: Reserved;
  private readonly pools: Pools;
  private readonly committer: Committer;
  private watcher: Watcher | undefined;
  private isClosed = false;
  private hasWritten = false;
  /** What this opening's first write put into the store, if that was empty. */
  private firstRows: Row[] = [];
  private isDiscarded = false;

  private constructor(url: string) {
    const onFailure = (failure: DatabaseFailure): void => {
      if (!this.isClosed) this.watcher?.onFailure(failure);
    };
    const pools = {
      reads: new Pool(url, { size: 4, onFailure }),
      snapshots: new Pool(url, { size: 4, onFailure, whenFull: NO_MORE_SNAPSHOTS }),
      writes: new Pool(url, { size: 1, onFailure }),
      notices: new Pool(url, { size: 1, onFailure }),
      // One to poll, and one to catch up.
      following: new Pool(url, { size: 2, onFailure }),
    };
    super(pools.reads);
    this.pools = pools;
    this.committer = new Committer(pools.writes);
    this.reserved = Object.assign(new RowReader(pools.following), {
      snapshot: () => snapshotFrom(pools.following),
      time: async () => Number((await pools.following.query<[string]>(TIME))[0]?.[0]),
    });
  }

  static async open(url: string): Promise<PostgresStore> {
    refuseAmbiguousUrl(url);
    const store = new PostgresStore(url);
    try {
      await store.createTables();
      return store;
    } catch (error) {
      await store.close();
      if (!(error instanceof DatabaseFailure)) throw error;
      throw new SetupError(`store: cannot use the PostgreSQL database: ${error.reason}`);
    }
  }

  snapshot(): Promise<Snapshot> {
    return snapshotFrom(this.pools.snapshots);
  }

  async write(prepare: Prepare, options?: WriteOptions): Promise<void> {
    const session = await lockedSession(this.pools.writes, options?.isLarge);
    const reader = Object.assign(new RowReader(session), {
      shutOutFirstRelease: async () => void (await session.query(SHUT_OUT_FIRST_RELEASE)),
    });
    let hasChanges = false;
    let firstRows: Row[] | undefined;
    try {
      const isFirst = !this.hasWritten && !options?.isLarge && (await isEmpty(reader));
      for (const chunk of inChunks(await prepare(reader))) {
        await applyChunk(session, chunk);
        hasChanges = true;
      }
      if (isFirst) firstRows = await readAll(reader, withPrefix(''));
    } catch (error) {
      session.destroy();
      throw error;
    }
    await this.committer.commit(session, hasChanges);
    this.hasWritten = true;
    this.firstRows = firstRows ?? this.firstRows;
  }

  watch(watcher: Watcher): void {
    this.watcher = watcher;
    void (async () => {
      while (!this.isClosed) {
        await this.listen(watcher.onWrite).catch(() => pause());
      }
    })();
  }

  async endSnapshots(): Promise<void> {
    await endSnapshots(this.pools.reads).catch((cause) => Promise.reject(notPurged(cause)));
  }

  /** Frees the old rows for reuse. Copies in the WAL and in backups are beyond our reach. */
  async purge(): Promise<void> {
    await this.pools.reads
      .query('VACUUM vodir_store', undefined, VACUUM_WITHIN_MS)
      .catch((cause) => Promise.reject(notPurged(cause)));
  }

  /** A process that is about to end cannot wait for the database, and leaves the store. */
  discardIfNew(when: 'now' | 'on-close'): void {
    this.isDiscarded = when === 'on-close' && this.firstRows.length > 0;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const { writes, ...others } = this.pools;
    for (const pool of Object.values(others)) pool.close();
    // If this fails, an empty directory stays, which is no reason to hide why it was not wanted.
    if (this.isDiscarded) await this.takeBackFirstRows().catch(() => undefined);
    writes.close();
  }

  /** Only if nobody has written since, and no other process has the store open. */
  private async takeBackFirstRows(): Promise<void> {
    const { firstRows } = this;
    const session = await lockedSession(this.pools.writes);
    const rows = await readAll(new RowReader(session), {
      ...withPrefix(''),
      limit: firstRows.length + 1,
    });
    if (!isDeepStrictEqual(rows, firstRows)) return session.destroy();
    await session.query(BE_ALONE);
    await applyChunk(
      session,
      rows.map(([key]) => ({ key, value: undefined })),
    );
    await this.committer.commit(session, true);
  }

  private async createTables(): Promise<void> {
    const [[hasTables] = []] = await this.pools.reads.query<[boolean]>(HAS_TABLES);
    if (hasTables) return;
    // IF NOT EXISTS alone fails when two nodes run it at once.
    const session = await lockedSession(this.pools.writes);
    await session.query(`${CREATE_STORE}; ${CREATE_RECEIPTS}; COMMIT`);
    session.release();
  }

  private async listen(onWrite: () => void): Promise<void> {
    const session = await this.pools.notices.connect();
    session.client.on('notification', ({ payload }) => {
      if (payload !== this.committer.node) onWrite();
    });
    // Saying it again is harmless, and shows whether the connection still works.
    while (!this.isClosed) {
      await session.query(`LISTEN ${CHANNEL}`);
      await pause();
    }
  }
}

async function snapshotFrom(pool: Pool): Promise<Snapshot> {
  const session = await pool.connect();
  await session.query(BEGIN_SNAPSHOT);
  const close = async (): Promise<void> => {
    await session.query('ROLLBACK').catch(() => undefined);
    session.release();
  };
  return Object.assign(new RowReader(session), { close });
}

function pause(): Promise<void> {
  return sleep(CHECK_LISTENER_EVERY_MS, undefined, { ref: false });
}
