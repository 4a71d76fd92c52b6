/** Harms the files of a data folder, and reads what has become of one. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { readSettings } from '../../dist/service/settings.js';
import { LevelStore } from '../../dist/store/level-store.js';
import { temporaryFolder } from './server.js';
import { rowsOf } from './store-conformance.js';

export const settingsFor = (flags) => readSettings({ flags });

export const newData = () => join(temporaryFolder(), 'data');

export function copyOfData(data) {
  const copy = newData();
  fs.cpSync(join(data, 'store'), join(copy, 'store'), { recursive: true });
  return copy;
}

/** The paths of the store's files whose names match, oldest first. */
export function storeFiles(data, pattern) {
  const names = fs.readdirSync(join(data, 'store')).filter((name) => pattern.test(name));
  return names.sort().map((name) => join(data, 'store', name));
}

/** In place, so that a server that has the file open sees it. */
export function flipByte(path, positionIn = (size) => size >> 1) {
  const bytes = fs.readFileSync(path);
  if (bytes.length === 0) return;
  const at = positionIn(bytes.length);
  const file = fs.openSync(path, 'r+');
  fs.writeSync(file, Buffer.of(bytes[at] ^ 0x10), 0, 1, at);
  fs.closeSync(file);
}

/** Every name in the folder, with its time and its bytes. */
export function fingerprintOf(folder) {
  return fs
    .readdirSync(folder, { recursive: true })
    .sort()
    .map((name) => {
      const status = fs.statSync(join(folder, name));
      const bytes = status.isFile() ? fs.readFileSync(join(folder, name)) : '';
      return [name, status.mtimeMs, createHash('sha256').update(bytes).digest('hex')];
    });
}

export async function withStore(data, work) {
  const store = await LevelStore.open(join(data, 'store'));
  return work(store).finally(() => store.close());
}

/** Without the row that is new in each restore and salvage. */
export async function rowsIn(data) {
  const rows = new Map(await withStore(data, rowsOf));
  rows.delete('incarnation');
  return rows;
}
