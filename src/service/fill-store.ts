/** Fills an empty store, so that it ends up whole, as it was, or refused until a second try. */
import { randomUUID } from 'node:crypto';
import { INCARNATION_KEY } from '../directory/layout.js';
import { isSetupError, quote, SetupError } from '../errors.js';
import { onInterrupt } from '../interrupt.js';
import { isEmpty, type Operation, type Row, type Store, type StoreReader } from '../store/store.js';
import { holdsStore, requireOwner, sweeperFor } from './data-folder.js';
import { openAsItIs, type Place } from './open-store.js';
import { markInDatabase, markInFolder, type RestoreMark } from './restore-mark.js';

interface Filling {
  readonly rows: Iterable<Row>;
}

/** Called once the store is marked, as getting the rows ready may take long. */
type Source<T> = () => Promise<T>;

export async function fillStore<T extends Filling>(place: Place, source: Source<T>): Promise<T> {
  if (place.store === undefined) return fillFolder(place, source);
  const store = await openAsItIs(place);
  try {
    await requireEmpty(store, place);
    return await whileMarked(markInDatabase(store), () => fill(store, place, source));
  } finally {
    await store.close();
  }
}

async function fillFolder<T extends Filling>(place: Place, source: Source<T>): Promise<T> {
  const { data } = place;
  requireOwner(data);
  if (holdsStore(data)) await withFolder(place, (store) => requireEmpty(store, place));
  const sweep = sweeperFor(data);
  return whileMarked(markInFolder(data), () =>
    withFolder(place, (store) => fill(store, place, source)),
  ).finally(sweep);
}

/** If `work` fails or is interrupted, a store that was made for it is removed. */
async function withFolder<T>(place: Place, work: (store: Store) => Promise<T>): Promise<T> {
  const store = await openAsItIs(place).catch((error: unknown) => {
    throw isSetupError(error, 'in-use') ? notEmpty(place) : error;
  });
  const callOff = onInterrupt(() => store.discardIfNew?.('now'));
  try {
    return await work(store);
  } catch (error) {
    store.discardIfNew?.('on-close');
    throw error;
  } finally {
    callOff();
    await store.close();
  }
}

async function whileMarked<T>(mark: RestoreMark, work: () => Promise<T>): Promise<T> {
  const wasSet = await mark.isSet();
  await mark.set();
  const result = await work().catch(async (error: unknown) => {
    if (!wasSet) await mark.clear().catch(() => undefined);
    throw error;
  });
  await mark.clear();
  return result;
}

async function fill<T extends Filling>(store: Store, place: Place, source: Source<T>): Promise<T> {
  const filling = await source();
  const prepare = async (reader: StoreReader): Promise<Iterable<Operation>> => {
    await requireEmpty(reader, place);
    return operationsFor(filling.rows);
  };
  await store.write(prepare, { isLarge: true });
  return filling;
}

function* operationsFor(rows: Iterable<Row>): Iterable<Operation> {
  for (const [key, value] of rows) if (key !== INCARNATION_KEY) yield { key, value };
  yield { key: INCARNATION_KEY, value: randomUUID() };
}

async function requireEmpty(reader: StoreReader, place: Place): Promise<void> {
  if (!(await isEmpty(reader))) throw notEmpty(place);
}

function notEmpty({ data, store }: Place): SetupError {
  const where = store === undefined ? quote(data) : 'the database that the setting store names';
  return new SetupError(
    `there is a directory in ${where} already; use a new folder or an empty database`,
    { code: 'not-empty' },
  );
}
