/**
 * Keeps other processes out of a store, also while it is being checked or reopened and LevelDB's
 * own lock is not held. Node.js has no file locks, so this opens an empty LevelDB for its lock.
 */
import { mkdirSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Level } from 'level';
import { SetupError } from '../../errors.js';

/** A second attempt from the same process would make LevelDB drop the lock. */
const held = new Set<string>();

/** Resolves to the function that unlocks. */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  mkdirSync(`${folder}.lock`, { recursive: true, mode: 0o700 });
  const path = realpathSync(`${folder}.lock`);
  if (held.has(path)) throw inUse(folder);
  held.add(path);
  try {
    const lock = await openEmpty(path).catch((error: unknown) => {
      if (isLocked(error)) throw error;
      // Its files hold nothing, so damage to them must not stop a start.
      for (const name of readdirSync(path)) {
        if (name !== 'LOCK') rmSync(join(path, name));
      }
      return openEmpty(path);
    });
    return async () => {
      await lock.close();
      held.delete(path);
    };
  } catch (error) {
    held.delete(path);
    throw isLocked(error) ? inUse(folder) : error;
  }
}

async function openEmpty(path: string): Promise<Level> {
  const database = new Level(path);
  await database.open();
  return database;
}

function isLocked(error: unknown): boolean {
  return (error as { cause?: { code?: string } }).cause?.code === 'LEVEL_LOCKED';
}

function inUse(folder: string): SetupError {
  return new SetupError(
    `the data folder ${folder} is in use by another vodir; stop that one or choose another --data`,
    { code: 'in-use' },
  );
}
