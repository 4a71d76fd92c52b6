/** What becomes of those who are reading an earlier instant when an entity is erased. */
import { DirectoryError } from '../errors.js';

/** How long `endSnapshots` lets a snapshot close by itself, as those that no client paces do. */
export const SNAPSHOT_GRACE_MS = 1000;

export function overtakenByErasure(): DirectoryError {
  return new DirectoryError('unwilling', 'an entity was erased while this was read; start again');
}
