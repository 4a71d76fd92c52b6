/**
 * Checks a closed LevelDB folder without changing it. The binding cannot be told to verify
 * checksums, and opening skips bad log records and then deletes the log, so this must come first.
 */
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { damaged, DamagedStore } from '../store.js';
import { recordsIn } from './log-file.js';
import { fileName, manifestOf, type Table } from './manifest.js';
import { isSoundTable } from './table-file.js';

/** LevelDB numbers every put and delete in one sequence. */
export interface Inventory {
  /** The last number that has been given out. */
  readonly sequence: number;
  /** The last number in the write-ahead logs, unless they are empty. */
  readonly logged: number | undefined;
  /** The tables in use, by file name. */
  readonly tables: ReadonlyMap<string, Table>;
}

export const LOST_WRITES = 'its log has lost writes that were acknowledged';

/** Checks the manifest and the logs. */
export async function takeInventory(folder: string): Promise<Inventory> {
  const current = (await readPart(folder, 'CURRENT')).toString('latin1');
  if (!/^MANIFEST-\d+\n$/.test(current)) throw damaged('the file CURRENT names no manifest');
  const manifest = current.trimEnd();
  const { sequence, firstLog, tables } = manifestOf(
    recordsIn(await readPart(folder, manifest), manifest),
  );
  if (sequence === undefined || firstLog === undefined) {
    throw damaged(`${manifest} is incomplete`);
  }
  const logs = new Set(firstLog > 0 ? [firstLog] : []);
  for (const name of await readdir(folder)) {
    const number = /^\d+\.log$/.test(name) ? Number.parseInt(name, 10) : -1;
    if (number >= firstLog) logs.add(number);
  }
  let logged: number | undefined;
  for (const number of [...logs].sort((a, b) => a - b)) {
    const name = fileName(number, 'log');
    for (const parts of recordsIn(await readPart(folder, name), name)) {
      const header = Buffer.concat(parts, 12);
      const first = Number(header.readBigUInt64LE(0));
      if (first > (logged ?? sequence) + 1) throw damaged(`writes are missing before ${name}`);
      logged = first + header.readUInt32LE(8) - 1;
    }
  }
  return { sequence: Math.max(sequence, logged ?? 0), logged, tables };
}

export async function checkTables(folder: string, { tables }: Inventory): Promise<void> {
  for (const [name, { size }] of tables) await checkTable(folder, name, size);
}

/** `list` is LevelDB's own listing. A compaction may delete a table before we come to it. */
export async function checkOpenTables(folder: string, list: () => string): Promise<void> {
  const inUse = (): Map<string, number> => {
    const lines = [...list().matchAll(/^ (\d+):(\d+)\[/gm)];
    return new Map(
      lines.map(([, number, size]) => [fileName(Number(number), 'ldb'), Number(size)]),
    );
  };
  for (const [name, size] of inUse()) {
    await checkTable(folder, name, size).catch((error: unknown) => {
      if (inUse().has(name)) throw error;
    });
  }
}

/** The files change while they are read, so only a fault that is found twice over counts. */
export async function checkOpenLogs(folder: string, acknowledged: number): Promise<void> {
  for (let earlier: string | undefined; ;) {
    try {
      if ((await takeInventory(folder)).sequence >= acknowledged) return;
      throw damaged(LOST_WRITES);
    } catch (error) {
      if (!(error instanceof DamagedStore) || error.reason === earlier) throw error;
      earlier = error.reason;
    }
  }
}

async function checkTable(folder: string, name: string, size: number): Promise<void> {
  const file = await readPart(folder, name);
  if (file.length !== size) throw damaged(`${name} has ${file.length} bytes and not ${size}`);
  if (!isSoundTable(file)) throw damaged(`a block in ${name} fails its checksum`);
}

async function readPart(folder: string, name: string): Promise<Buffer> {
  try {
    return await readFile(join(folder, name));
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw isMissing ? damaged(`the file ${name} is missing`) : error;
  }
}
