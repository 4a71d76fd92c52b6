/** An ordered, durable map of text. What the keys mean is in `directory/layout.ts`. */
import { DirectoryError, SetupError } from '../errors.js';

export type Row = readonly [key: string, value: string];

/** Keys are printable ASCII, do not start with a tilde, and sort by byte. Both ends are excluded. */
export interface Range {
  readonly after: string;
  readonly before: string;
  readonly limit?: number;
  /** From the last key to the first. */
  readonly isBackwards?: boolean;
}

/** What is left of a range once `rows` of it have been read. */
export function restOf(range: Range, rows: readonly Row[]): Range {
  const [last = ''] = rows.at(-1) ?? [];
  const limit = (range.limit ?? Infinity) - rows.length;
  return range.isBackwards ? { ...range, before: last, limit } : { ...range, after: last, limit };
}

export interface Operation {
  readonly key: string;
  /** Undefined deletes the key. */
  readonly value: string | undefined;
}

/** A read that fails rejects with the `DirectoryError` `unavailable`. */
export interface StoreReader {
  getMany(keys: readonly string[]): Promise<(string | undefined)[]>;
  /** The rows in key order, a batch at a time. Only in a snapshot are all of one instant. */
  scan(range: Range): AsyncIterable<readonly Row[]>;
}

export interface Snapshot extends StoreReader {
  close(): Promise<void>;
}

/** The store as a write sees it. */
export interface LockedReader extends StoreReader {
  /** On a shared store: once this write is committed, no node of vodir 0.1.0 can commit another. */
  shutOutFirstRelease?(): Promise<void>;
}

export type Prepare = (reader: LockedReader) => Promise<Iterable<Operation>>;

export interface WriteOptions {
  /** The write may keep this process busy for many seconds, and others must not take it for hung. */
  readonly isLarge?: boolean;
}

/** A way to a shared store that no client's request can use up. */
export interface Reserved extends StoreReader {
  /** For use between two writes, so one at a time. */
  snapshot(): Promise<Snapshot>;
  /** By the store's own clock, in milliseconds. */
  time(): Promise<number>;
}

export interface Watcher {
  /** Called soon after another process has written. It is a hint: some calls get lost. */
  readonly onWrite: () => void;
  /** Called for each failure, including those that only a client would hear of. */
  readonly onFailure: (error: unknown) => void;
}

export interface Store extends StoreReader {
  /** Whether other processes write to it too. */
  readonly isShared: boolean;
  readonly reserved?: Reserved;
  /** The store as it is now, whatever is written later. */
  snapshot(): Promise<Snapshot>;
  /**
   * Runs `prepare` while nobody else can write, then commits its operations, in order, all or
   * none, and resolves once they are durable. A process makes one such call at a time.
   * The operations are taken as they come: an empty store can be filled with bounded memory.
   *
   * Rejects with a `DirectoryError`: `unavailable` if nothing was written, `outcome-unknown` if
   * that cannot be told. What `prepare` or its operations throw passes through.
   */
  write(prepare: Prepare, options?: WriteOptions): Promise<void>;
  /** Gives back the memory that a very large write has left it holding. It never rejects. */
  relax?(): Promise<void>;
  watch?(watcher: Watcher): void;
  /**
   * Ends the snapshots that are open now, in any process, unless they close within a second. They
   * would keep deleted values through a purge.
   */
  endSnapshots(): Promise<void>;
  /** Makes sure that deleted values are gone from the files too, as far as the store can. */
  purge(): Promise<void>;
  /** Throws a `DamagedStore` if its own files are damaged: those that reads use, or any. */
  checkFiles?(which: 'tables' | 'all'): Promise<void>;
  /** Removes a store that this opening made. `now` is for a process that is about to end. */
  discardIfNew?(when: 'now' | 'on-close'): void;
  close(): Promise<void>;
}

/** The keys that start with `prefix`. */
export function withPrefix(prefix: string): Range {
  return { after: prefix, before: `${prefix}~` };
}

export async function readAll(reader: StoreReader, range: Range): Promise<Row[]> {
  const rows: Row[] = [];
  for await (const batch of reader.scan(range)) {
    for (const row of batch) rows.push(row);
  }
  return rows;
}

export async function readJson<T>(reader: StoreReader, key: string): Promise<T | undefined> {
  const [json] = await reader.getMany([key]);
  return json === undefined ? undefined : (JSON.parse(json) as T);
}

/** Like `readJson`, but a value that is not JSON counts as absent. */
export function readRecord<T>(reader: StoreReader, key: string): Promise<T | undefined> {
  return readJson<T>(reader, key).catch((error: unknown) => {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  });
}

export async function isEmpty(reader: StoreReader): Promise<boolean> {
  return (await readAll(reader, { ...withPrefix(''), limit: 1 })).length === 0;
}

const OPERATIONS_IN_CHUNK = 5000;
const CHARACTERS_IN_CHUNK = 2 << 20;

/** Lists of bounded size, none of them empty. */
export function* inChunks(operations: Iterable<Operation>): Iterable<Operation[]> {
  let chunk: Operation[] = [];
  let characters = 0;
  for (const operation of operations) {
    chunk.push(operation);
    characters += operation.value?.length ?? 0;
    if (chunk.length < OPERATIONS_IN_CHUNK && characters < CHARACTERS_IN_CHUNK) continue;
    yield chunk;
    chunk = [];
    characters = 0;
  }
  if (chunk.length > 0) yield chunk;
}

export const SALVAGE_OR_RESTORE =
  'Keep it as it is. Recover a data folder with "vodir salvage --data FOLDER --into NEW", or ' +
  'put a backup into a new store with "vodir restore"';

export const EXPORT_FIRST =
  'Do not stop a running server yet, as its memory holds the present: first save that with ' +
  '"vodir export --with-passwords --output FILE". Then stop it, and run "vodir salvage", or, on ' +
  'PostgreSQL, import FILE into an empty database';

export class DamagedStore extends SetupError {
  readonly reason: string;

  constructor(reason: string) {
    super(`the store is damaged: ${reason}. ${SALVAGE_OR_RESTORE}`);
    this.reason = reason;
  }
}

export function damaged(reason: string): SetupError {
  return new DamagedStore(reason);
}

export function outcomeUnknown(cause: unknown): DirectoryError {
  return new DirectoryError(
    'outcome-unknown',
    'the outcome is unknown: the store failed while it committed, so the change may or may not ' +
      'have been made; read the entry before you try again',
    { cause },
  );
}

export function notPurged(cause: unknown): DirectoryError {
  const message =
    'the deletion stands, but the store failed to clear its files of what was deleted';
  return new DirectoryError('unavailable', message, { cause });
}
