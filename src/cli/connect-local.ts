/** Reaches the directory in a data folder: through its server, or by opening it in this process. */
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { isSetupError, quote, SetupError } from '../errors.js';
import { onInterrupt } from '../interrupt.js';
import {
  clusterFile,
  hasServedElsewhere,
  holdsStore,
  rememberedCluster,
  requireOwner,
  storeFolder,
  sweeperFor,
} from '../service/data-folder.js';
import { unusedStoreDiscarder } from '../service/unused-store.js';
import { connectLocally, connectPrivately } from '../service/local-socket.js';
import { isServed, locate, type Location } from '../service/locate.js';
import { openOffice } from '../service/office.js';
import { requireSameSuffix } from '../service/same-suffix.js';
import type { Settings } from '../service/settings-schema.js';
import { readSettings } from '../service/settings.js';
import type { Store } from '../store/store.js';
import { clientOver } from '../tasks/client.js';
import { Failure } from '../tasks/failure.js';
import { remoteUrl } from './directory-url.js';
import { linkFor, readSuffix, type Intent, type Link } from './link.js';
import type { ConnectionOptions } from './options.js';
import { note, Progress } from './output.js';

const LONGEST_WAIT_MS = 60_000;
const RETRY_AFTER_MS = 100;

export function localSettings({ data, store, suffix, config }: ConnectionOptions): Settings {
  return readSettings({ flags: { data, store, suffix }, environment: process.env, file: config });
}

/** For a command that opens the store itself, and so has to be on its machine. */
export function storeSettings(options: ConnectionOptions, work: string): Settings {
  if (remoteUrl(options) !== undefined) {
    throw new Failure('invalid', `${work} needs the store itself, and cannot use a server's URL`);
  }
  process.umask(0o077);
  return localSettings(options);
}

export async function connectToFolder(options: ConnectionOptions, intent: Intent): Promise<Link> {
  const settings = localSettings(options);
  const deadline = performance.now() + LONGEST_WAIT_MS;
  const progress = new Progress();
  try {
    while (performance.now() < deadline) {
      const location = locate(settings);
      const socket = location.isOfFolder ? await connectLocally(location.data) : undefined;
      const link = await (socket
        ? asAdministrator(socket, settings)
        : unlessLocked(location, intent, () =>
            serveInProcess({ ...settings, store: location.store }),
          ));
      if (link !== undefined) return link;
      progress.update(`Waiting for another vodir to let go of ${settings.data}…`);
      await sleep(RETRY_AFTER_MS);
    }
  } finally {
    progress.clear();
  }
  throw new Failure(
    'unreachable',
    `another vodir has held ${quote(settings.data)} for a minute; try again when it has finished`,
  );
}

/** The store by itself, for work below the directory. Undefined if another vodir is using it. */
export async function openIdleStore(settings: Settings): Promise<Store | undefined> {
  const location = locate(settings);
  if (location.isOfFolder && (await isServed(location.data))) return undefined;
  const { openStore } = await import('../service/open-store.js');
  return unlessLocked(location, {}, () => openStore(location));
}

function asAdministrator(
  socket: Socket,
  settings: Settings,
  release?: () => Promise<void>,
): Promise<Link> {
  const ldap = clientOver(socket);
  const signIn = async (): Promise<string> => {
    await ldap.bind('EXTERNAL');
    const suffix = await readSuffix(ldap);
    requireSameSuffix(suffix, settings);
    return suffix;
  };
  return linkFor(ldap, signIn, release);
}

async function unlessLocked<T>(
  location: Location,
  intent: Intent,
  open: () => Promise<T>,
): Promise<T | undefined> {
  if (location.store === undefined) checkFolder(location.data, intent);
  else if (location.isRemembered) await checkCluster(location);
  else await checkNamedDatabase(location, intent);
  process.umask(0o077);
  try {
    return await open();
  } catch (error) {
    if (isSetupError(error, 'in-use')) return undefined;
    throw error;
  }
}

function checkFolder(data: string, { creates }: Intent): void {
  requireOwner(data);
  if (holdsStore(data)) return;
  if (hasServedElsewhere(data)) {
    throw new Failure(
      'unreachable',
      `${quote(data)} is the folder of a cluster's node; name its database with --store or --config`,
    );
  }
  if (!creates) throw noDirectory(quote(data));
}

async function checkCluster(location: Location): Promise<void> {
  // Another user's file must not say where our database password goes.
  requireOwner(location.data);
  await requireDirectoryIn(location).catch((error: unknown) => {
    if (!(error instanceof SetupError)) throw error;
    throw new Failure(
      'unreachable',
      `${error.message}. ${quote(clusterFile(location.data))} names that database, without a ` +
        "password; set PGPASSWORD or VODIR_STORE, or give the node's settings with --config",
    );
  });
}

async function checkNamedDatabase(location: Location, { creates }: Intent): Promise<void> {
  if (!location.isOfFolder && holdsAnother(location.data)) {
    note(`using the database that the setting store names, and not ${quote(location.data)}`);
  }
  if (!creates) await requireDirectoryIn(location);
}

function holdsAnother(data: string): boolean {
  try {
    return holdsStore(data) || rememberedCluster(data) !== undefined;
  } catch {
    return false;
  }
}

async function requireDirectoryIn(database: Location): Promise<void> {
  const { openStore } = await import('../service/open-store.js');
  const { readMeta } = await import('../directory/initialise.js');
  const store = await openStore(database);
  const meta = await readMeta(store).finally(() => store.close());
  if (meta === undefined) throw noDirectory('that database');
}

function noDirectory(place: string): Failure {
  return new Failure(
    'unreachable',
    `there is no directory in ${place}; name one with --data or --url, or start one with ` +
      '"vodir group add" or "vodir serve"',
  );
}

/** The server's modules load only here: a command that finds a server running has no use for them. */
async function serveInProcess(settings: Settings): Promise<Link> {
  const [{ createServices, openDirectory }, { createLog }, { LdapServer }] = await Promise.all([
    import('../service/open.js'),
    import('../service/log.js'),
    import('../ldap/server.js'),
  ]);
  const log = await createLog({ ...settings.log, level: 'error' });
  const office = openOffice(settings);
  const sweep = sweeperFor(settings.data);
  // The commands find entities by name and by group, which needs no index of attributes.
  const directory = await openDirectory({ ...settings, indexes: [] }, { log });
  directory.queue.hasOneClient = true;
  const server = new LdapServer(createServices(directory, settings, { log, office }));
  const discardIfUnused = unusedStoreDiscarder(directory);
  const callOff = onInterrupt(() => {
    discardIfUnused('now');
    sweep();
  });
  const release = async (): Promise<void> => {
    await server.close();
    await directory.queue.settled();
    callOff();
    discardIfUnused('on-close');
    await directory.close();
    sweep();
  };
  const socket = await connectPrivately(server).catch(async (error: unknown) => {
    await release();
    throw error;
  });
  const lockedFolder = settings.store === undefined ? storeFolder(settings.data) : undefined;
  return { ...(await asAdministrator(socket, settings, release)), lockedFolder };
}
