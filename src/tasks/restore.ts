/** Fills an empty store from a backup. */
import { closeSync, fstatSync, openSync } from 'node:fs';
import { quote, SetupError } from '../errors.js';
import { fillStore } from '../service/fill-store.js';
import { locateNamed } from '../service/locate.js';
import { requireSameSuffix } from '../service/same-suffix.js';
import type { Settings } from '../service/settings-schema.js';
import { DamagedStore } from '../store/store.js';
import { unreadableFile } from '../text.js';
import { decodeBackup } from '../transfer/formats/backup.js';
import { checkBackup } from './backup.js';

/** Resolves to the number of rows. */
export async function restore(
  path: string,
  settings: Settings,
  onChecked?: (rows: number) => void,
): Promise<number> {
  const file = openBackup(path);
  try {
    const { count } = await fillStore(locateNamed(settings), async () => {
      const { rows, suffix } = await checkBackup(file).catch(explainDamage);
      requireSameSuffix(suffix, settings);
      onChecked?.(rows);
      return { rows: decodeBackup(file), count: rows };
    });
    return count;
  } finally {
    closeSync(file);
  }
}

function openBackup(path: string): number {
  let file: number;
  try {
    file = openSync(path, 'r');
  } catch (error) {
    throw unreadableFile(path, error);
  }
  if (fstatSync(file).isFile()) return file;
  closeSync(file);
  throw new SetupError(`Cannot read ${quote(path)}: a backup must be a regular file.`);
}

function explainDamage(error: unknown): never {
  if (!(error instanceof DamagedStore)) throw error;
  throw new SetupError(
    `the backup is of a damaged store: ${error.reason}; use an older one, or run "vodir salvage" ` +
      'on the data folder',
  );
}
