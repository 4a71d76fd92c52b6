/** LevelDB from one opening to the next closing: checked first, and written with a witness. */
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Level } from 'level';
import { SetupError } from '../../errors.js';
import { damaged, type Operation } from '../store.js';
import { checkTables, LOST_WRITES, takeInventory, type Inventory } from './inspect.js';
import { WITNESS_FILE, type Witness } from './witness.js';

export type Engine = Level<string, string> & {
  compactRange(start: string, end: string): Promise<void>;
  getProperty(name: string): string;
};

/** The store's own keys start with a tilde, which puts them beyond every range. */
const SEQUENCE_KEY = '~sequence';
/** Present while an empty store is being filled in several batches. */
export const FILLING_KEY = '~filling';

/** A large batch is put together while others are answered. */
const OPERATIONS_IN_TURN = 1000;

const NEW_FOLDER: Inventory = { sequence: 0, logged: undefined, tables: new Map() };

export function filesIn(folder: string): string[] {
  return readdirSync(folder).filter((name) => name !== 'lost+found');
}

export function refuseForeignFolder(folder: string): void {
  const names = filesIn(folder);
  if (names.length === 0 || names.includes(WITNESS_FILE)) return;
  throw new SetupError(
    `${folder} holds files but is not a vodir store, as it has no file ${WITNESS_FILE}; choose ` +
      'another --data. If just that file was deleted, make an empty one in its place; if more was ' +
      'lost, run "vodir salvage"',
  );
}

export class Database {
  readonly engine: Engine;
  /** LevelDB's number for the last operation that it was given. */
  sequence: number;
  private readonly witness: Witness;

  private constructor(engine: Engine, witness: Witness, sequence: number) {
    this.engine = engine;
    this.witness = witness;
    this.sequence = sequence;
  }

  static async open(folder: string, witness: Witness, isFirst: boolean): Promise<Database> {
    const isNew = witness.sequence === 0 && !holdsData(folder);
    const inventory = isNew ? NEW_FOLDER : await takeInventory(folder);
    if ((inventory.logged ?? inventory.sequence) < witness.sequence) throw damaged(LOST_WRITES);
    if (isFirst) await checkTables(folder, inventory);

    const engine = new Level<string, string>(folder, { createIfMissing: isNew }) as Engine;
    await engine.open().catch((error: Error) => {
      const { code, message } = (error.cause ?? {}) as { code?: string; message?: string };
      throw code === 'LEVEL_CORRUPTION' ? damaged(`LevelDB reports "${message}"`) : error;
    });
    const database = new Database(engine, witness, inventory.sequence);
    try {
      const [reached = 0, filling] = await engine.getMany([SEQUENCE_KEY, FILLING_KEY]);
      // The manifest may count writes that were only in a log that is now empty.
      if (Number(reached) < witness.sequence) throw damaged(LOST_WRITES);
      return filling === undefined ? database : await database.emptied(folder);
    } catch (error) {
      await engine.close();
      throw error;
    }
  }

  /** One synced batch. What `operations` throws passes through; LevelDB's failure is returned. */
  async commit(operations: Iterable<Operation>): Promise<Error | undefined> {
    const batch = this.engine.batch();
    try {
      for (const { key, value } of operations) {
        if (value === undefined) batch.del(key);
        else batch.put(key, value);
        if (batch.length % OPERATIONS_IN_TURN === 0) await nextTurn();
      }
      if (batch.length === 0) return undefined;
      this.sequence += batch.length + 1;
      batch.put(SEQUENCE_KEY, String(this.sequence));
      const failure = await batch.write({ sync: true }).catch((error: Error) => error);
      if (failure) return failure;
      this.witness.record(this.sequence);
      return undefined;
    } finally {
      await batch.close();
    }
  }

  /** Takes back a filling that did not finish. */
  private async emptied(folder: string): Promise<this> {
    const keys = this.engine.keys({ lt: '~' });
    for (let isDone = false; !isDone;) {
      const some = await keys.nextv(10_000);
      isDone = some.length === 0;
      const deletions = (isDone ? [FILLING_KEY] : some).map((key) => ({ key, value: undefined }));
      const cause = await this.commit(deletions);
      if (cause) throw new Error(`cannot undo an unfinished write to ${folder}`, { cause });
    }
    await keys.close();
    return this;
  }
}

function holdsData(folder: string): boolean {
  if (existsSync(join(folder, 'CURRENT'))) return true;
  return readdirSync(folder).some((name) => /\.(ldb|log)$/.test(name));
}
