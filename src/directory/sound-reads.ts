/**
 * Reads of a whole store that is open. LevelDB hands out a damaged block as if it were sound, so
 * its tables are checked before such a read, and again after it.
 */
import type { Logger } from 'pino';
import { DirectoryError, messageOf } from '../errors.js';
import { Entity } from '../model/nodes.js';
import { MemoryReader } from '../store/memory-reader.js';
import { DamagedStore, EXPORT_FIRST, type Snapshot, type Store } from '../store/store.js';
import type { Row, StoreReader } from '../store/store.js';
import { withRows } from './checksum.js';
import type { Directory } from './directory.js';
import { checkFacts } from './replica.js';
import { nodesOf, storeKeyOf } from './verify/image.js';

type Read<T> = (reader: StoreReader) => AsyncIterable<T>;

/** Fails, perhaps after its last item, unless all that `read` saw was sound. */
export async function* readStore<T>(store: Store, read: Read<T>): AsyncGenerator<T, void> {
  await requireSoundTables(store);
  yield* readAndClose(await store.snapshot(), read);
  await requireSoundTables(store);
}

/** The facts of one instant: from the store, or from memory if the store's are damaged. */
export async function* readFacts<T>(
  directory: Directory,
  log: Logger,
  read: Read<T>,
): AsyncGenerator<T, void> {
  const { store, replica } = directory;
  const { erasures } = replica;
  const snapshot = await soundSnapshot(store).catch((error: unknown) => {
    // An erasure ends snapshots, which is no damage.
    if (replica.erasures !== erasures) throw error;
    // A node that has lost its database cannot tell whether its memory is up to date.
    if (store.isShared && !(error instanceof DamagedStore)) throw error;
    const reason = error instanceof DamagedStore ? error.reason : messageOf(error);
    log.error(
      { reason },
      `the store is damaged, so the facts are read from memory. ${EXPORT_FIRST}`,
    );
    return undefined;
  });
  yield* readAndClose(snapshot ?? (await factsInMemory(directory)), read);
  if (snapshot !== undefined) await requireSoundTables(store);
}

async function* readAndClose<T>(snapshot: Snapshot, read: Read<T>): AsyncGenerator<T, void> {
  try {
    yield* read(snapshot);
  } finally {
    await snapshot.close();
  }
}

async function soundSnapshot(store: Store): Promise<Snapshot> {
  await store.checkFiles?.('tables');
  const snapshot = await store.snapshot();
  try {
    await checkFacts(snapshot);
    return snapshot;
  } catch (error) {
    await snapshot.close();
    throw error;
  }
}

/** It holds up everything else while it copies, which is why it is only the last resort. */
function factsInMemory({ queue, replica }: Directory): Promise<Snapshot> {
  return queue.exclusively(() => {
    const rows = Array.from(nodesOf(replica.image), (node): Row => [
      storeKeyOf(node),
      node instanceof Entity ? node.json : JSON.stringify(node.record),
    ]);
    if (withRows(0, rows) === replica.head.checksum) {
      return Promise.resolve(new MemoryReader(new Map(rows)));
    }
    throw new DirectoryError(
      'damaged',
      'both the store and the memory of the server are damaged; stop it, and run "vodir salvage"',
    );
  });
}

async function requireSoundTables(store: Store): Promise<void> {
  try {
    await store.checkFiles?.('tables');
  } catch (cause) {
    if (!(cause instanceof DamagedStore)) throw cause;
    throw new DirectoryError('damaged', `the store is damaged: ${cause.reason}. ${EXPORT_FIRST}`);
  }
}
