/**
 * Set before a restore begins and cleared when it has ended. A restore that is killed leaves its
 * store empty, and without the mark a server would take that for a new directory.
 */
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, quote, SetupError } from '../errors.js';
import type { Store } from '../store/store.js';

export interface RestoreMark {
  /** How the operator gives the restore up. */
  readonly wayOut: string;
  isSet(): Promise<boolean>;
  set(): Promise<void>;
  clear(): Promise<void>;
}

/** Beyond every range, so the store still counts as empty. */
const KEY = '~restoring';

/** A file, so that it can be there before LevelDB's are. */
export function markInFolder(data: string): RestoreMark {
  const path = join(data, 'RESTORING');
  return {
    wayOut: `delete ${quote(path)}`,
    isSet: () => Promise.resolve(existsSync(path)),
    set: () => {
      try {
        mkdirSync(data, { recursive: true, mode: 0o700 });
        writeFileSync(path, '', { mode: 0o600, flush: true });
      } catch (cause) {
        throw new SetupError(`cannot write to ${quote(data)}: ${messageOf(cause)}`, { cause });
      }
      return Promise.resolve();
    },
    clear: () => Promise.resolve(rmSync(path, { force: true })),
  };
}

export function markInDatabase(store: Store): RestoreMark {
  const write = (value?: string): Promise<void> =>
    store.write(() => Promise.resolve([{ key: KEY, value }]));
  return {
    wayOut: 'drop the table vodir_store',
    isSet: async () => (await store.getMany([KEY]))[0] !== undefined,
    set: () => write(''),
    clear: () => write(),
  };
}
