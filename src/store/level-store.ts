/** The default store: LevelDB in a folder that one process holds. */
import { mkdirSync, rmdirSync, rmSync, statfsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DirectoryError, messageOf, SetupError } from '../errors.js';
import { overtakenByErasure } from './erasure.js';
import {
  Database,
  FILLING_KEY,
  filesIn,
  refuseForeignFolder,
  type Engine,
} from './level/database.js';
import { lockFolder } from './level/folder-lock.js';
import { checkOpenLogs, checkOpenTables, takeInventory } from './level/inspect.js';
import { firstBatch, Reads, type Batch, type EngineSnapshot } from './level/reads.js';
import { Witness } from './level/witness.js';
import {
  DamagedStore,
  EXPORT_FIRST,
  inChunks,
  isEmpty,
  notPurged,
  outcomeUnknown,
  type Operation,
  type Prepare,
  type Range,
  type Row,
  type Snapshot,
  type Store,
} from './store.js';

/** The snapshot to read from, if any. It is asked at each read, as a snapshot can be ended. */
type Instant = () => EngineSnapshot | undefined;

/** A disk with less room than this counts as full. */
const LEAST_FREE_BYTES = 1 << 20;

export class LevelStore implements Store {
  readonly isShared = false;
  private readonly folder: string;
  private readonly witness: Witness;
  private readonly reads = new Reads();
  private readonly unlock: () => Promise<void>;
  /** Rejected while LevelDB cannot be opened again after a failure. */
  private database: Promise<Database>;
  private lastTurn: Promise<unknown> = Promise.resolve();
  private closing: Promise<void> | undefined;
  /** Whether this opening made the store. */
  private readonly isNew: boolean;
  private isDiscarded = false;
  private isKnownToHoldData = false;
  /** What readers see while the store is being filled. */
  private beforeFilling: EngineSnapshot | undefined;

  private constructor(folder: string, unlock: () => Promise<void>) {
    this.folder = folder;
    this.unlock = unlock;
    this.isNew = filesIn(folder).length === 0;
    this.witness = new Witness(folder);
    this.database = Database.open(folder, this.witness, true);
  }

  /** Checks every file first, and refuses a damaged store with a `SetupError`. */
  static async open(folder: string): Promise<LevelStore> {
    let unlock: (() => Promise<void>) | undefined;
    let store: LevelStore | undefined;
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      refuseForeignFolder(folder);
      unlock = await lockFolder(resolve(folder));
      // Whoever held the lock may have discarded the store.
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      store = new LevelStore(folder, unlock);
      await store.database;
      return store;
    } catch (cause) {
      await (store ? store.close() : unlock?.());
      if (cause instanceof SetupError) throw cause;
      throw new SetupError(`cannot open the data folder ${folder}: ${reasonOf(cause)}`, { cause });
    }
  }

  getMany(keys: readonly string[]): Promise<(string | undefined)[]> {
    return this.getManyIn(keys, () => this.beforeFilling);
  }

  scan(range: Range): AsyncIterable<readonly Row[]> {
    return this.scanIn(range, () => this.beforeFilling);
  }

  async snapshot(): Promise<Snapshot> {
    const { engine } = await this.opened().catch((cause) => Promise.reject(unreadable(cause)));
    if (this.beforeFilling) throw new DirectoryError('busy', 'the store is being filled');
    const snapshot = this.reads.openSnapshot(engine);
    const ifStillOpen = (): EngineSnapshot => {
      if (!this.reads.isOpen(snapshot)) throw overtakenByErasure();
      if (engine.status === 'open') return snapshot;
      throw unreadable(new Error('the store was reopened after a failed write'));
    };
    return {
      getMany: (keys) => this.getManyIn(keys, ifStillOpen),
      scan: (range) => this.scanIn(range, ifStillOpen),
      close: () => this.reads.closeSnapshot(snapshot),
    };
  }

  endSnapshots(): Promise<void> {
    return this.reads.endSnapshots();
  }

  write(prepare: Prepare): Promise<void> {
    return this.inTurn(async (database) => {
      this.isKnownToHoldData ||= !(await isEmpty(this));
      const operations = await prepare(this);
      if (this.isKnownToHoldData) return this.commit(database, operations);
      return this.fill(database, operations);
    });
  }

  /** LevelDB keeps a write in memory until the next one, however large it is. */
  relax(): Promise<void> {
    return this.nudge().catch(() => undefined);
  }

  async purge(): Promise<void> {
    const compact = async (): Promise<void> => (await this.opened()).engine.compactRange('', '~~');
    try {
      await compact();
      // LevelDB rewrites a table of its last level only to merge another in, so we give it one that
      // spans every key.
      await this.nudge();
      await compact();
      // A read under way keeps the old tables, and LevelDB looks again only when it next compacts.
      await this.reads.settled();
      await (await this.opened()).engine.compactRange('', '\0');
      // A compaction that fails says nothing, but makes the next write fail.
      await this.nudge();
    } catch (cause) {
      throw notPurged(cause);
    }
  }

  async checkFiles(which: 'tables' | 'all'): Promise<void> {
    const { engine } = await this.opened().catch((cause) => {
      throw cause instanceof DamagedStore ? cause : unreadable(cause);
    });
    await checkOpenTables(this.folder, () => engine.getProperty('leveldb.sstables'));
    if (which === 'all') await checkOpenLogs(this.folder, this.witness.sequence);
  }

  discardIfNew(when: 'now' | 'on-close'): void {
    this.isDiscarded = this.isNew;
    if (this.isDiscarded && when === 'now') this.removeFiles();
  }

  close(): Promise<void> {
    const release = async (): Promise<void> => {
      const database = await this.database.catch(() => undefined);
      await database?.engine.close();
      this.witness.close();
      if (this.isDiscarded) this.removeFiles();
      await this.unlock();
    };
    return (this.closing ??= release());
  }

  /** A write that changes nothing. */
  private nudge(): Promise<void> {
    return this.inTurn((database) => this.commit(database, [{ key: '\0', value: undefined }]));
  }

  private removeFiles(): void {
    for (const name of filesIn(this.folder)) rmSync(join(this.folder, name), { force: true });
    rmSync(`${resolve(this.folder)}.lock`, { recursive: true, force: true });
    try {
      rmdirSync(this.folder);
    } catch {
      // It is a mount point, or a link to a folder elsewhere.
    }
  }

  private getManyIn(keys: readonly string[], instant: Instant): Promise<(string | undefined)[]> {
    return this.read(instant, (engine, snapshot) => engine.getMany([...keys], { snapshot }));
  }

  private async *scanIn(range: Range, instant: Instant): AsyncIterable<readonly Row[]> {
    const start = (part: Range): Promise<Batch> =>
      this.read(instant, (engine, snapshot) => firstBatch(engine, part, snapshot));
    for (let next: Promise<Batch> | undefined = start(range); next !== undefined;) {
      const { rows, rest }: Batch = await next;
      // LevelDB reads on in its own thread while the caller works, once the request has reached it.
      next = rest && start(rest);
      next?.catch(() => undefined);
      if (next !== undefined) await nextTurn();
      if (rows.length > 0) yield rows;
    }
  }

  private async read<T>(
    instant: Instant,
    task: (engine: Engine, snapshot: EngineSnapshot | undefined) => Promise<T>,
  ): Promise<T> {
    const { engine } = await this.opened().catch((cause) => Promise.reject(unreadable(cause)));
    const snapshot = instant();
    try {
      return await this.reads.tracked(task(engine, snapshot));
    } catch (cause) {
      throw unreadable(cause);
    }
  }

  /** A purge writes too, and the witness needs the batches in order. */
  private inTurn(task: (database: Database) => Promise<void>): Promise<void> {
    const turn = this.lastTurn
      .then(() => this.opened())
      .then(task, (cause) => Promise.reject(unwritable(this.folder, cause)));
    this.lastTurn = turn.catch(() => undefined);
    return turn;
  }

  /** LevelDB holds a whole batch in memory, so a restore goes in as many, under a mark. */
  private async fill(database: Database, operations: Iterable<Operation>): Promise<void> {
    const empty = (this.beforeFilling = database.engine.snapshot());
    try {
      let last: Operation[] = [];
      try {
        for (const chunk of inChunks(operations)) {
          const marked = last.length > 0 ? last.concat({ key: FILLING_KEY, value: '' }) : [];
          const failure = await database.commit(marked);
          if (failure) throw unwritable(this.folder, failure);
          last = chunk;
        }
      } catch (error) {
        // Opening finds the mark, and empties the store.
        await this.reopen(database.engine.close()).catch(() => undefined);
        throw error;
      }
      await this.commit(database, last.concat({ key: FILLING_KEY, value: undefined }));
    } finally {
      this.beforeFilling = undefined;
      await empty.close();
    }
  }

  private async commit(database: Database, operations: Iterable<Operation>): Promise<void> {
    this.witness.requireInPlace();
    const failure = await database.commit(operations);
    if (failure === undefined) return;
    // LevelDB would append later writes to the torn record, where its recovery drops them.
    const inventory = database.engine.close().then(() => takeInventory(this.folder));
    const [found, reopened] = await Promise.allSettled([inventory, this.reopen(inventory)]);
    if (found.status === 'rejected') throw outcomeUnknown(failure);
    if ((found.value.logged ?? 0) < database.sequence) throw unwritable(this.folder, failure);
    // The write is whole in the log, and opening has moved it to a synced table.
    if (reopened.status === 'rejected') throw outcomeUnknown(failure);
  }

  private reopen(after: Promise<unknown>): Promise<Database> {
    return (this.database = after.then(() => Database.open(this.folder, this.witness, false)));
  }

  /** Each use tries again, so the store comes back as soon as the disk does. */
  private opened(): Promise<Database> {
    const attempt = this.database;
    return attempt.catch((error: unknown) => {
      if (this.closing) throw error;
      return this.database === attempt ? this.reopen(Promise.resolve()) : this.database;
    });
  }
}

function reasonOf(error: unknown): string {
  return messageOf((error as Error).cause ?? error);
}

function unreadable(cause: unknown): DirectoryError {
  if (cause instanceof DamagedStore || (cause as { code?: string }).code === 'LEVEL_CORRUPTION') {
    return new DirectoryError('unavailable', `the store is damaged. ${EXPORT_FIRST}`, { cause });
  }
  return new DirectoryError('unavailable', "the server's disk cannot be read now", { cause });
}

/** LevelDB has one code for every failure to write, and a quota does not show in the free space. */
function unwritable(folder: string, cause: unknown): DirectoryError {
  const state = isFull(folder) ? 'full' : 'full or failing';
  const message = `the server's disk is ${state}, so nothing was changed`;
  return new DirectoryError('unavailable', message, { cause });
}

function isFull(folder: string): boolean {
  try {
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize < LEAST_FREE_BYTES;
  } catch {
    return false;
  }
}
