/** What a data folder holds, whose it is, and which cluster it belongs to. See docs/storage.md. */
import {
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { messageOf, quote, SetupError } from '../errors.js';
import { decodeText } from '../text.js';
import { portableUrl } from './store-url.js';

const ROOT_USER = 0;
const ABSENT = ['ENOENT', 'ENOTDIR'];

export function storeFolder(data: string): string {
  return join(data, 'store');
}

export function clusterFile(data: string): string {
  return join(data, 'CLUSTER');
}

/** Whether there are LevelDB files, sound or not. */
export function holdsStore(data: string): boolean {
  const names = unlessAbsent(data, () => readdirSync(storeFolder(data))) ?? [];
  return names.some((name) => name !== 'lost+found');
}

/** A server has run here without LevelDB. That is all that a node of vodir 0.1.0 left to go by. */
export function hasServedElsewhere(data: string): boolean {
  return existsSync(join(data, 'run')) && !existsSync(`${storeFolder(data)}.lock`);
}

/** The database that the folder's node served last, as a URL without a password. */
export function rememberedCluster(data: string): string | undefined {
  const bytes = unlessAbsent(data, () => readFileSync(clusterFile(data)));
  const url = bytes && decodeText(bytes, { secret: true }).trim();
  if (url === undefined || /^postgres(ql)?:\/\/.*$/.test(url)) return url;
  throw new SetupError(
    `${quote(clusterFile(data))} should hold the URL of the node's database; write that into it, ` +
      'or delete it and start the node',
  );
}

export function rememberCluster(data: string, url: string): void {
  const draft = `${clusterFile(data)}.new`;
  try {
    writeFileSync(draft, `${portableUrl(url)}\n`, { mode: 0o600, flush: true });
    renameSync(draft, clusterFile(data));
  } catch (cause) {
    throw new SetupError(`cannot write to ${quote(data)}: ${messageOf(cause)}`, { cause });
  }
}

/** Two spellings of one host count as two databases, which errs on the safe side. */
export function isSameStore(one: string | undefined, other: string | undefined): boolean {
  return (one && portableUrl(one)) === (other && portableUrl(other));
}

/**
 * Files that another user wrote would lock the owner out. Nothing locks root out, so a volume of
 * root's that others may write to belongs to whoever owns what vodir has made in it.
 */
export function requireOwner(data: string): void {
  const user = process.getuid?.();
  if (user === undefined) return;
  const ownerOf = (path: string): number | undefined =>
    unlessAbsent(data, () => statSync(path).uid);
  const topmostMissing = missingFolders(data).at(-1);
  // What root makes in somebody's folder is of no use to them.
  const outer = topmostMissing && user === ROOT_USER ? dirname(topmostMissing) : data;
  const inner = [storeFolder(data), `${storeFolder(data)}.lock`, join(data, 'run')];
  const paths = ownerOf(outer) === ROOT_USER ? inner : [outer, ...inner];
  const foreign = paths.find((path) => (ownerOf(path) ?? user) !== user);
  if (foreign !== undefined) throw notOurs(foreign);
}

/** Returns what removes the folders on `path` that do not exist yet, if they are empty by then. */
export function sweeperFor(path: string): () => void {
  const missing = missingFolders(path);
  return () => {
    for (const folder of missing) {
      try {
        rmdirSync(folder);
      } catch {
        // It was never made, or has something in it.
      }
    }
  };
}

/** The deepest first. */
function missingFolders(path: string): string[] {
  const missing: string[] = [];
  for (let folder = resolve(path); !existsSync(folder); folder = dirname(folder)) {
    missing.push(folder);
  }
  return missing;
}

function unlessAbsent<T>(data: string, read: () => T): T | undefined {
  try {
    return read();
  } catch (cause) {
    const { code = '' } = cause as NodeJS.ErrnoException;
    if (ABSENT.includes(code)) return undefined;
    if (code === 'EACCES') throw notOurs(data);
    throw new SetupError(`cannot read ${quote(data)}: ${messageOf(cause)}`, { cause });
  }
}

function notOurs(path: string): SetupError {
  return new SetupError(
    `${quote(path)} belongs to another user; run this as that user, or give it to this one ` +
      'with "chown -R"',
    { code: 'not-owner' },
  );
}
