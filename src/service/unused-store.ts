import type { Directory } from '../directory/directory.js';

/**
 * A command or a start that is refused should leave no new directory, which would fix the suffix
 * and stand in the way of a restore. Returns what discards a new store unless it has changed since.
 */
export function unusedStoreDiscarder({
  store,
  replica,
}: Directory): (when: 'now' | 'on-close') => void {
  const { moment } = replica.head;
  return (when) => {
    if (replica.head.moment === moment) store.discardIfNew?.(when);
  };
}
