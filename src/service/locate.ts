/** Decides which directory a command means. Flags, variables and the settings file count alike. */
import { isSetupError, quote, SetupError } from '../errors.js';
import type { LdapServer } from '../ldap/server.js';
import {
  clusterFile,
  isSameStore,
  rememberCluster,
  rememberedCluster,
  requireOwner,
  storeFolder,
} from './data-folder.js';
import { connectLocally, listenLocally } from './local-socket.js';
import type { Settings } from './settings-schema.js';

type Given = Pick<Settings, 'data' | 'store'>;

export interface Location {
  readonly data: string;
  /** The database, unless the directory is in the folder's LevelDB. */
  readonly store: string | undefined;
  /** Whether the database is known only from the folder's memory of it. */
  readonly isRemembered: boolean;
  /** Whether a server that runs on the folder serves this directory, and not some other. */
  readonly isOfFolder: boolean;
}

/** A database that is named; else the one that the folder remembers; else the folder's LevelDB. */
export function locate({ data, store }: Given): Location {
  const remembered = unlessForeign(() => rememberedCluster(data));
  if (store === undefined) {
    return { data, store: remembered, isRemembered: remembered !== undefined, isOfFolder: true };
  }
  return { data, store, isRemembered: false, isOfFolder: isSameStore(store, remembered) };
}

/** For what may begin a directory. Without a database in its settings it may have meant LevelDB. */
export function locateNamed(given: Given): Location {
  const location = locate(given);
  if (!location.isRemembered) return location;
  throw new SetupError(
    `${quote(given.data)} is the folder of a cluster's node; name its database with --store or ` +
      `the setting store, or, to use ${quote(storeFolder(given.data))} instead, delete ` +
      quote(clusterFile(given.data)),
  );
}

/** Throws, before anything is written, unless a server may start on the folder. */
export async function requireServable(given: Given): Promise<void> {
  requireOwner(given.data);
  const { isOfFolder } = locateNamed(given);
  if (!isOfFolder && (await isServed(given.data))) throw servesAnother(given.data);
}

export async function isServed(data: string): Promise<boolean> {
  const socket = await connectLocally(data);
  socket?.destroy();
  return socket !== undefined;
}

/** Opens the folder's socket, and leaves word there of the store that it leads to. */
export async function serveFolder(server: LdapServer, { data, store }: Given): Promise<void> {
  if (await listenLocally(server, data)) {
    if (store !== undefined) rememberCluster(data, store);
    return;
  }
  // Only nodes of one cluster can share a folder.
  if (store === undefined || !isSameStore(store, rememberedCluster(data)))
    throw servesAnother(data);
}

function servesAnother(data: string): SetupError {
  return new SetupError(
    `the data folder ${quote(data)} is in use by another vodir, which serves another store; ` +
      'stop that one or choose another --data',
  );
}

/** Whatever goes on to use a folder that is closed to us is refused there. */
function unlessForeign<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isSetupError(error, 'not-owner')) return undefined;
    throw error;
  }
}
