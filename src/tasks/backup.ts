/** Saves a directory in a backup file, and checks such a file. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { withRows, WRONG_CHECKSUM } from '../directory/checksum.js';
import { readHead } from '../directory/format.js';
import { readMeta } from '../directory/initialise.js';
import { FACT_PREFIX, HEAD_KEY, META_KEY } from '../directory/layout.js';
import { MemoryReader } from '../store/memory-reader.js';
import { damaged, DamagedStore, EXPORT_FIRST, type Row } from '../store/store.js';
import { decodeBackup, encodeBackup } from '../transfer/formats/backup.js';
import type { Client } from './client.js';
import { Failure } from './failure.js';
import { replaceFile } from './replace-file.js';

/** A signal is acted on only between steps. */
const ROWS_IN_STEP = 20_000;

export interface Contents {
  readonly rows: number;
  readonly suffix: string;
}

/** Replaces the file only with one that a restore would take. Resolves to the number of rows. */
export async function backUp(
  client: Client,
  path: string,
  onProgress?: (rows: number) => void,
): Promise<number> {
  let count = 0;
  async function* batches(): AsyncIterable<readonly Row[]> {
    for await (const rows of client.pages('backup', {})) {
      count += rows.length;
      onProgress?.(count);
      yield rows;
    }
  }
  try {
    await replaceFile(path, encodeBackup(batches()), { mode: 0o600, check: checkBackup });
  } catch (error) {
    if (!(error instanceof DamagedStore)) throw error;
    throw new Failure(
      'failed',
      `the store is damaged, so no backup was made: ${error.reason}. ${EXPORT_FIRST}`,
    );
  }
  return count;
}

/** Throws a `DamagedStore` for a whole file whose rows would not load. */
export async function checkBackup(file: number): Promise<Contents> {
  let rows = 0;
  let checksum = 0;
  const fixed = new Map<string, string>();
  for (const row of decodeBackup(file)) {
    const [key, value] = row;
    if (key.startsWith(FACT_PREFIX)) checksum = withRows(checksum, [row]);
    if (key === META_KEY || key === HEAD_KEY) fixed.set(key, value);
    if (++rows % ROWS_IN_STEP === 0) await nextTurn();
  }
  const reader = new MemoryReader(fixed);
  const meta = await readMeta(reader);
  if (typeof meta?.suffix !== 'string') throw damaged('it has no suffix');
  if (checksum !== (await readHead(reader)).checksum) throw damaged(WRONG_CHECKSUM);
  return { rows, suffix: meta.suffix };
}
