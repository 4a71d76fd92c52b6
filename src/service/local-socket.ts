/**
 * The socket in the data folder, through which its owner administers a running server. It lives in
 * a private subfolder, so others cannot reach it whatever the umask or the data folder's mode.
 */
import { once } from 'node:events';
import { chmodSync, lstatSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf, quote, SetupError } from '../errors.js';
import type { LdapServer } from '../ldap/server.js';

/** `sun_path` holds 108 bytes on Linux and 104 on macOS, and a longer path is silently cut. */
const LONGEST_PATH = 100;
const NOBODY_LISTENS = ['ENOENT', 'ENOTDIR', 'ECONNREFUSED'];

export function socketPath(data: string): string {
  return resolve(data, 'run', 'vodir.sock');
}

/** Resolves to false if another node that shares the folder listens on the socket already. */
export async function listenLocally(server: LdapServer, data: string): Promise<boolean> {
  const path = socketPath(data);
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    requireOwnFolder(dirname(path));
    chmodSync(dirname(path), 0o700);
    if (await listenIfFree(server, path)) return true;
    const live = await connectTo(path);
    live?.destroy();
    if (live !== undefined) return false;
    rmSync(path, { force: true });
    return await listenIfFree(server, path);
  } catch (cause) {
    throw new SetupError(`cannot listen on ${quote(path)}: ${messageOf(cause)}`, { cause });
  }
}

/** Undefined if no server is running on the folder. */
export async function connectLocally(data: string): Promise<Socket | undefined> {
  const path = socketPath(data);
  try {
    // Someone else's socket could collect the passwords that we set.
    if (process.getuid?.() !== 0) requireOwnFolder(dirname(path));
    return await connectTo(path);
  } catch (cause) {
    if (NOBODY_LISTENS.includes(codeOf(cause))) return undefined;
    throw new SetupError(
      `cannot open ${quote(path)}: ${messageOf(cause)}. Run this as the server's user, or use --url`,
      { cause },
    );
  }
}

/** A connection to a server in this process, which nobody else can join. */
export function connectPrivately(server: LdapServer): Promise<Socket> {
  return inPrivateFolder(async (folder) => {
    const path = join(folder, 'vodir.sock');
    await server.listen({ path });
    return opened(path);
  });
}

function requireOwnFolder(folder: string): void {
  const status = lstatSync(folder);
  if (status.isDirectory() && status.uid === (process.getuid?.() ?? status.uid)) return;
  throw new Error(`${quote(folder)} is not a folder that belongs to this user`);
}

async function listenIfFree(server: LdapServer, path: string): Promise<boolean> {
  try {
    await byShortPath(path, (short) => server.listen({ path: short }));
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') return false;
    throw error;
  }
  chmodSync(path, 0o600);
  return true;
}

async function connectTo(path: string): Promise<Socket | undefined> {
  try {
    return await byShortPath(path, opened);
  } catch (error) {
    if ([...NOBODY_LISTENS, 'ENOTSOCK'].includes(codeOf(error))) return undefined;
    throw error;
  }
}

async function opened(path: string): Promise<Socket> {
  const socket = connect(path);
  await once(socket, 'connect');
  return socket;
}

function byShortPath<T>(path: string, use: (short: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(path) <= LONGEST_PATH) return use(path);
  return inPrivateFolder((folder) => {
    symlinkSync(dirname(path), join(folder, 'run'));
    return use(join(folder, 'run', basename(path)));
  });
}

async function inPrivateFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const parent = Buffer.byteLength(tmpdir()) < LONGEST_PATH - 30 ? tmpdir() : '/tmp';
  const folder = mkdtempSync(join(parent, 'vodir-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}
