/** Erases entities, and sees to it that nothing which was being read at the time keeps them. */
import type { Id } from '../model/records.js';
import type { Caller } from './access.js';
import type { Directory } from './directory.js';

/** Resolves once they are out of the directory and its history. `clearFiles` must follow. */
export async function eraseEntities(
  directory: Directory,
  caller: Caller,
  ids: readonly Id[],
): Promise<void> {
  await directory.write(caller, (writer) => {
    for (const id of ids) writer.eraseEntity(id);
  });
  directory.replica.erasures++;
}

/**
 * LevelDB can move a value and its deletion into one file that it then sees no reason to rewrite.
 * A later write to both ends of the key range overlaps every file, and gives it that reason.
 */
export async function clearFiles({ store, queue }: Directory): Promise<void> {
  const ends = ['!', '}'].map((key) => ({ key, value: undefined }));
  await store.purge();
  await queue.exclusively(() => store.write(() => Promise.resolve(ends)));
  await store.purge();
}
