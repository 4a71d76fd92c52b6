/** An image of the store, and how it is loaded and brought up to date from the change log. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DirectoryError, messageOf } from '../errors.js';
import { Image, type Update } from '../model/image.js';
import type { IndexedAttributes } from '../model/indexes.js';
import {
  ENTITY_PREFIX,
  GROUP_PREFIX,
  LINK_PREFIX,
  RETIRED_PREFIX,
  ROOT_ID,
} from '../model/records.js';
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

interface Loaded {
  readonly image: Image;
  readonly head: Head;
}

export class Replica {
  /** Replaced as a whole by a reload. */
  image: Image;
  /** The last change that the image shows. */
  head: Head;
  /** Resolves when the image's attribute indexes are complete. Searches scan until then. */
  indexing: Promise<void>;
  /** On the monotonic clock: the image holds all that had been committed by then. */
  currentAt = -Infinity;
  /** Grows when an entity has been erased, on any node, or may have been. */
  erasures = 0;
  /** Set while the store is of a newer format: the image then lacks facts that count. */
  superseded: DirectoryError | undefined;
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
    if (!this.isAt(head)) {
      const updates = await this.missedUpdates(reader);
      if (updates === undefined) {
        this.image = (await loadImage(reader, this.indexed)).image;
        this.indexing = this.finishLoading(this.image);
        this.erasures++;
      } else {
        this.image.apply(updates);
      }
    }
    this.head = head;
    this.confirm(askedAt);
  }

  close(): void {
    this.isClosed = true;
  }

  /** Writes may go on meanwhile: they index what they change, and adding a key twice is harmless. */
  private async finishLoading(image: Image): Promise<void> {
    const { indexes } = image;
    image.autoIndexes.onWork = () => this.workOnIndexes(image);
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

  private async missedUpdates(reader: StoreReader): Promise<Update[] | undefined> {
    const after = `${LOG_PREFIX}${formatMoment(this.head.moment)}~`;
    const rows = await readAll(reader, { ...withPrefix(LOG_PREFIX), after });
    const log = rows.map(([, json]) => JSON.parse(json) as LogRow);
    if (log[0]?.previous !== this.head.moment || log[0].basis !== this.head.checksum) return;
    // Pruning may have taken the first parts of a large change and left the rest.
    const firstKey = rows[0]?.[0] ?? '';
    if (firstKey !== logKey(momentInLogKey(firstKey), 0)) return;
    if (log.some((row) => row.erased !== undefined)) this.erasures++;
    const keys = [...new Set(log.flatMap((row) => row.keys))];
    const values = await reader.getMany(keys.map((key) => FACT_PREFIX + key));
    return keys.map((key, index) => ({ key, after: values[index] }));
  }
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
  for (const prefix of [ENTITY_PREFIX, LINK_PREFIX, RETIRED_PREFIX]) {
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
