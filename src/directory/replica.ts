/** An image of the store, and how it is loaded and brought up to date from the change log. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DirectoryError, messageOf } from '../errors.js';
import { Image, PREFIXES_AFTER_GROUPS, type Update } from '../model/image.js';
import type { IndexedAttributes } from '../model/indexes.js';
import { ENTITY_PREFIX, GROUP_PREFIX, ROOT_ID } from '../model/records.js';
import { inTurns, type Steps } from '../model/steps.js';
import {
  damaged,
  readAll,
  withPrefix,
  type Row,
  type Store,
  type StoreReader,
} from '../store/store.js';
import { withRows, WRONG_CHECKSUM } from './checksum.js';
import { NewerFormat, readHead } from './format.js';
import { collectSoon } from './garbage.js';
import {
  FACT_PREFIX,
  formatMoment,
  LOG_PREFIX,
  logKey,
  momentInLogKey,
  type Head,
  type LogRow,
} from './layout.js';

/** Small steps leave the time to look-ups. Once a search needs the indexes, they come first. */
const ENTITIES_IN_STEP = { atLeisure: 5, inHaste: 500 };
const AUTO_INDEX_STEP_MS = 2;

const STEPS_IN_PLACE = 2000;
/** A copy takes time for each entity, so in a very large directory more is done without one. */
const ENTITIES_PER_STEP_IN_PLACE = 50;
/** A step of a write changes about two records. */
const RECORDS_PER_STEP = 2;
const KEYS_IN_READ = 2000;

interface Loaded {
  readonly image: Image;
  readonly head: Head;
}

export class Replica {
  /** Replaced as a whole by a reload, and by a large change. */
  image: Image;
  /** The last change that the image shows. */
  head: Head;
  /** Resolves when the image's attribute indexes are complete. Searches scan until then. */
  indexing: Promise<void>;
  /** On the monotonic clock: the image holds all that had been committed by then. */
  currentAt = -Infinity;
  /** Grows when an entity has been erased, on any node, or may have been. */
  erasures = 0;
  reloads = 0;
  /** Set while the store is of a newer format: the image then lacks facts that count. */
  superseded: DirectoryError | undefined;
  /** A change of more steps is made on a copy of the image, if the directory is not very large. */
  stepsInPlace = STEPS_IN_PLACE;
  /** Told when the image and the head show more, with the records that differ if the image is the same. */
  onChange: (edits: readonly Update[]) => void = () => undefined;
  private readonly indexed: IndexedAttributes;
  private isClosed = false;

  private constructor(indexed: IndexedAttributes, loaded: Loaded) {
    this.indexed = indexed;
    this.image = loaded.image;
    this.head = loaded.head;
    this.indexing = this.finishLoading(loaded.image);
  }

  static async load(store: Store, indexed: IndexedAttributes): Promise<Replica> {
    const snapshot = await store.snapshot();
    try {
      return new Replica(indexed, await loadImage(snapshot, indexed));
    } finally {
      await snapshot.close();
    }
  }

  /** The longest change that readers have to wait for. */
  get mostStepsInPlace(): number {
    const share = this.image.entityCount / ENTITIES_PER_STEP_IN_PLACE / STEPS_IN_PLACE;
    return this.stepsInPlace * Math.max(1, share);
  }

  /** Gives readers another image, from their next step on. */
  swap(image: Image): void {
    image.outdateCaches();
    this.image = image;
    this.indexing = this.finishLoading(image);
    collectSoon();
  }

  /** Whether the store has nothing new. It may be asked at any time. */
  async isCurrent(reader: StoreReader): Promise<boolean> {
    const askedAt = performance.now();
    if (!this.isAt(await this.headIn(reader))) return false;
    this.confirm(askedAt);
    return true;
  }

  /**
   * Takes in what others have committed, or reloads if the log does not lead on from our head.
   * `reader` must be no older than `askedAt` and not change meanwhile, and calls must not overlap
   * each other or a write.
   */
  async catchUp(reader: StoreReader, askedAt: number): Promise<void> {
    const head = await this.headIn(reader);
    let updates: Update[] = [];
    if (!this.isAt(head)) {
      const log = await this.missedLog(reader);
      if (log === undefined) {
        this.swap((await loadImage(reader, this.indexed)).image);
        this.reloads++;
        this.erasures++;
      } else {
        if (log.some((row) => row.erased !== undefined)) this.erasures++;
        updates = await updatesIn(log, reader);
        if (updates.length <= RECORDS_PER_STEP * this.mostStepsInPlace) this.image.apply(updates);
        else this.swap(await inTurns(updatedCopy(this.image, updates)));
      }
    }
    this.head = head;
    this.confirm(askedAt);
    this.onChange(updates);
  }

  close(): void {
    this.isClosed = true;
  }

  /** Writes may go on meanwhile: they index what they change, and adding a key twice is harmless. */
  private async finishLoading(image: Image): Promise<void> {
    const { indexes } = image;
    image.autoIndexes.onWork = () => this.workOnIndexes(image);
    if (indexes.stage === 'complete') return;
    indexes.stage = 'filling';
    for (let id = 1; id < image.entityIdLimit; id++) {
      const entity = image.entity(id);
      if (entity) indexes.updateAttributes('add', entity, entity.finishLoading().attributes);
      const step = indexes.isAwaited ? ENTITIES_IN_STEP.inHaste : ENTITIES_IN_STEP.atLeisure;
      if (id < ENTITIES_IN_STEP.inHaste || id % step !== 0) continue;
      await nextTurn();
      if (this.isClosed) return;
    }
    indexes.stage = 'complete';
  }

  /** Never at once: a write that is being checked may yet be taken back. */
  private workOnIndexes(image: Image): void {
    setImmediate(() => {
      if (this.isClosed || image !== this.image) return;
      image.autoIndexes.work(AUTO_INDEX_STEP_MS);
      if (image.autoIndexes.isBusy) this.workOnIndexes(image);
    });
  }

  private async headIn(reader: StoreReader): Promise<Head> {
    try {
      const head = await readHead(reader);
      this.superseded = undefined;
      return head;
    } catch (error) {
      if (!(error instanceof NewerFormat)) throw error;
      this.superseded = new DirectoryError('unavailable', `try another node: ${error.message}`);
      throw this.superseded;
    }
  }

  private isAt({ moment, checksum }: Head): boolean {
    return moment === this.head.moment && checksum === this.head.checksum;
  }

  private confirm(askedAt: number): void {
    this.currentAt = Math.max(this.currentAt, askedAt);
  }

  private async missedLog(reader: StoreReader): Promise<LogRow[] | undefined> {
    const after = `${LOG_PREFIX}${formatMoment(this.head.moment)}~`;
    const rows = await readAll(reader, { ...withPrefix(LOG_PREFIX), after });
    const log = rows.map(([, json]) => JSON.parse(json) as LogRow);
    if (log[0]?.previous !== this.head.moment || log[0].basis !== this.head.checksum) return;
    // Pruning may have taken the first parts of a large change and left the rest.
    const firstKey = rows[0]?.[0] ?? '';
    return firstKey === logKey(momentInLogKey(firstKey), 0) ? log : undefined;
  }
}

/** The present state of each record that the log names. */
async function updatesIn(log: readonly LogRow[], reader: StoreReader): Promise<Update[]> {
  const keys = await inTurns(keysIn(log));
  const updates: Update[] = [];
  for (let start = 0; start < keys.length; start += KEYS_IN_READ) {
    const some = keys.slice(start, start + KEYS_IN_READ);
    const values = await reader.getMany(some.map((key) => FACT_PREFIX + key));
    for (const [index, key] of some.entries()) updates.push({ key, after: values[index] });
  }
  return updates;
}

function* keysIn(log: readonly LogRow[]): Steps<string[]> {
  const keys = new Set<string>();
  for (const row of log) {
    for (const key of row.keys) keys.add(key);
    yield;
  }
  return [...keys];
}

function* updatedCopy(image: Image, updates: readonly Update[]): Steps<Image> {
  const copy = yield* image.copy();
  yield* copy.applyInSteps(updates);
  yield* copy.autoIndexes.takeOver(image.autoIndexes);
  return copy;
}

/** Throws a `SetupError` unless the facts in a snapshot match the checksum in its head. */
export async function checkFacts(reader: StoreReader): Promise<void> {
  let checksum = 0;
  for await (const rows of reader.scan(withPrefix(FACT_PREFIX)))
    checksum = withRows(checksum, rows);
  if (checksum !== (await readHead(reader)).checksum) throw damaged(WRONG_CHECKSUM);
}

async function loadImage(reader: StoreReader, indexed: IndexedAttributes): Promise<Loaded> {
  const head = await readHead(reader);
  const image = new Image(indexed);
  image.indexes.stage = 'loading';
  // A group may come before its parent, so the groups go in together.
  const groups = await readAll(reader, withPrefix(FACT_PREFIX + GROUP_PREFIX));
  let checksum = withRows(0, groups);
  applyRows(image, groups);
  if (image.group(ROOT_ID)?.subtree().length !== image.groupCount + 1) {
    throw damaged('its groups do not form a tree');
  }
  for (const prefix of PREFIXES_AFTER_GROUPS) {
    for await (const rows of reader.scan(withPrefix(FACT_PREFIX + prefix))) {
      checksum = withRows(checksum, rows);
      applyRows(image, prefix === ENTITY_PREFIX ? inOnePiece(rows) : rows);
    }
  }
  if (checksum !== head.checksum) throw damaged(WRONG_CHECKSUM);
  return { image, head };
}

/**
 * The same rows, as slices of one long string. The collector does not have to move that, and gives
 * it back whole once the entities have been packed.
 */
function inOnePiece(rows: readonly Row[]): Row[] {
  const all = rows.map(([, json]) => json).join('');
  let end = 0;
  return rows.map(([key, json]) => [key, all.slice(end, (end += json.length))]);
}

function applyRows(image: Image, rows: readonly Row[]): void {
  try {
    image.apply(rows.map(([key, after]) => ({ key: key.slice(FACT_PREFIX.length), after })));
  } catch (cause) {
    // A parser's message quotes the record, which may hold a password hash.
    throw damaged(cause instanceof SyntaxError ? 'a record is not JSON' : messageOf(cause));
  }
}
