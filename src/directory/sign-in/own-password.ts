/**
 * A new password of one's own takes knowing a present one. Otherwise it would outlast a revoked
 * certificate, or undo a manager's reset from a connection that was open before.
 */
import { DirectoryError } from '../../errors.js';
import type { Access } from '../access.js';

/** For one that is typed into the console, or comes with a link. */
export const SHORTEST_CHOSEN_PASSWORD = 12;
/** Enough for the passwords that an entity has, and for those of a few changes that failed. */
const MOST_KNOWN_HASHES = 16;

/** The caller has given, or has set, the passwords of these hashes. */
export function noteKnown({ knownHashes }: Access, hashes: readonly string[]): void {
  const known = new Set([...knownHashes, ...hashes]);
  knownHashes.splice(0, Infinity, ...[...known].slice(-MOST_KNOWN_HASHES));
}

export function requireKnownPassword(access: Access, held = access.self?.record.passwords): void {
  if (access.managesAll || held?.some((hash) => access.knownHashes.includes(hash))) return;
  throw new DirectoryError(
    'forbidden',
    held?.length
      ? 'you did not sign in with your present password; do that, or give it as the old password'
      : 'only a manager of the whole directory may give an entity its first password',
  );
}
