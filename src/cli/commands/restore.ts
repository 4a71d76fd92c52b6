/** `vodir restore` */
import { closeSync, fstatSync, openSync } from 'node:fs';
import type { Command } from 'commander';
import { withRows, WRONG_CHECKSUM } from '../../directory/checksum.js';
import { FACT_PREFIX, FORMAT, HEAD_KEY, META_KEY } from '../../directory/layout.js';
import type { Head, Meta } from '../../directory/layout.js';
import { quote, SetupError } from '../../errors.js';
import { requireSameSuffix } from '../../service/same-suffix.js';
import { isEmpty, type Operation, type Prepare } from '../../store/store.js';
import { Failure } from '../../tasks/failure.js';
import { unreadableFile } from '../../text.js';
import { decodeBackup } from '../../transfer/formats/backup.js';
import { localSettings, openIdleStore } from '../connect-local.js';
import { remoteUrl } from '../connect.js';
import { declare, type Options } from '../options.js';
import { plural, print, Progress } from '../output.js';

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'restore <file>',
      summary: 'fill an empty data folder or database from a backup',
      examples: [
        'restore vo.backup --data /var/lib/vodir',
        'restore vo.backup --store postgres://vodir@db.example.org/vodir',
      ],
      run: async (options: Options, file: string) => {
        print([`restored ${plural(await restore(options, file), 'row')} from ${file}`]);
      },
    },
  ]);
}

/** Resolves to the number of rows. */
export async function restore(options: Options, path: string): Promise<number> {
  if (remoteUrl(options) !== undefined) {
    throw new Failure(
      'invalid',
      'a restore needs the store itself; name it with --data or --store',
    );
  }
  const file = openBackup(path);
  const progress = new Progress();
  try {
    progress.announce('Checking the backup…');
    const { count, suffix } = checkBackup(file);
    requireSameSuffix(suffix, localSettings(options));
    const store = await openIdleStore(options, { creates: true });
    if (store === undefined) throw notEmpty();
    progress.announce(`Restoring ${count} rows…`);
    const fill: Prepare = async (reader) => {
      if (await isEmpty(reader)) return operationsIn(file);
      throw notEmpty();
    };
    await store.write(fill, { isLarge: true }).finally(() => store.close());
    return count;
  } finally {
    progress.clear();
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

/** A first pass, so that a bad file leaves not even a folder behind. */
function checkBackup(file: number): { count: number; suffix: string } {
  let count = 0;
  let checksum = 0;
  const fixed = new Map<string, string>();
  for (const row of decodeBackup(file)) {
    const [key, value] = row;
    count++;
    if (key.startsWith(FACT_PREFIX)) checksum = withRows(checksum, [row]);
    if (key === META_KEY || key === HEAD_KEY) fixed.set(key, value);
  }
  const { format, suffix = '' } = fieldsOf<Meta>(fixed.get(META_KEY));
  if (format !== undefined && format !== FORMAT) {
    throw new SetupError(`the backup has store format ${format}; install the vodir that wrote it`);
  }
  if (format === FORMAT && checksum === fieldsOf<Head>(fixed.get(HEAD_KEY)).checksum) {
    return { count, suffix };
  }
  throw new SetupError(`the backup is of a damaged store: ${WRONG_CHECKSUM}; use an older one`);
}

function fieldsOf<T>(json = ''): Partial<T> {
  try {
    return { ...(JSON.parse(json) as T) };
  } catch {
    return {};
  }
}

function* operationsIn(file: number): Iterable<Operation> {
  for (const [key, value] of decodeBackup(file)) yield { key, value };
}

function notEmpty(): Failure {
  return new Failure(
    'conflict',
    'there is a directory there already; restore into a new folder or an empty database',
  );
}
