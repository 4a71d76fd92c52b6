/** Opens the store alone, and writes no directory into an empty one. */
import { SetupError } from '../errors.js';
import { LevelStore } from '../store/level-store.js';
import { isEmpty, type Store } from '../store/store.js';
import { requireOwner, storeFolder } from './data-folder.js';
import { markInDatabase, markInFolder } from './restore-mark.js';
import type { Settings } from './settings-schema.js';

export type Place = Pick<Settings, 'data' | 'store'>;

/** Refuses a store that is empty because its restore did not finish. */
export async function openStore(place: Place): Promise<Store> {
  const store = await openAsItIs(place);
  try {
    const mark = place.store === undefined ? markInFolder(place.data) : markInDatabase(store);
    if (!(await mark.isSet()) || !(await isEmpty(store))) return store;
    throw new SetupError(
      'a restore or a salvage into this store has not finished; if it was cut off, run it again, ' +
        `or, to start with an empty directory, ${mark.wayOut}`,
    );
  } catch (error) {
    store.discardIfNew?.('on-close');
    await store.close();
    throw error;
  }
}

export async function openAsItIs({ data, store }: Place): Promise<Store> {
  if (store === undefined) {
    requireOwner(data);
    return LevelStore.open(storeFolder(data));
  }
  const { PostgresStore } = await import('../store/postgres-store.js');
  return PostgresStore.open(store);
}
