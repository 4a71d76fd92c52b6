/** Reaches the directory in a data folder: through its server, or by opening it in this process. */
import { readdirSync, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote, SetupError } from '../errors.js';
import { connectLocally, connectPrivately } from '../service/local-socket.js';
import { requireSameSuffix } from '../service/same-suffix.js';
import type { Settings } from '../service/settings-schema.js';
import { readSettings } from '../service/settings.js';
import type { Store } from '../store/store.js';
import { Failure } from '../tasks/failure.js';
import { clientOver, linkFor, readSuffix, type Intent, type Link } from './link.js';
import type { ConnectionOptions } from './options.js';
import { Progress } from './output.js';

const LONGEST_WAIT_MS = 60_000;
const RETRY_AFTER_MS = 100;
const LOCKED = 'is in use by another vodir';

export function localSettings({ data, store, suffix, config }: ConnectionOptions): Settings {
  return readSettings({ flags: { data, store, suffix }, environment: process.env, file: config });
}

export async function connectToFolder(options: ConnectionOptions, intent: Intent): Promise<Link> {
  const settings = localSettings(options);
  const deadline = performance.now() + LONGEST_WAIT_MS;
  const progress = new Progress();
  try {
    while (performance.now() < deadline) {
      const socket = await runningServer(options, settings);
      const link = await (socket
        ? asAdministrator(socket, settings)
        : openUnlessLocked(settings, intent));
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
export async function openIdleStore(
  options: ConnectionOptions,
  intent: Intent,
): Promise<Store | undefined> {
  const settings = localSettings(options);
  const socket = await runningServer(options, settings);
  socket?.destroy();
  if (socket !== undefined) return undefined;
  const { openStore } = await import('../service/open-store.js');
  return unlessLocked(settings, intent, () => openStore(settings));
}

async function runningServer(
  options: ConnectionOptions,
  { data }: Settings,
): Promise<Socket | undefined> {
  // With --store alone, a server on the default folder may well hold another directory.
  const triesSocket = options.store === undefined || options.data !== undefined;
  return triesSocket ? connectLocally(data) : undefined;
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

function openUnlessLocked(settings: Settings, intent: Intent): Promise<Link | undefined> {
  const lockedFolder = settings.store === undefined ? join(settings.data, 'store') : undefined;
  return unlessLocked(settings, intent, async () => ({
    ...(await serveInProcess(settings)),
    lockedFolder,
  }));
}

async function unlessLocked<T>(
  settings: Settings,
  intent: Intent,
  open: () => Promise<T>,
): Promise<T | undefined> {
  if (settings.store === undefined) checkFolder(join(settings.data, 'store'), settings, intent);
  else if (!intent.creates) await checkDatabase(settings);
  process.umask(0o077);
  try {
    return await open();
  } catch (error) {
    if (error instanceof SetupError && error.message.includes(LOCKED)) return undefined;
    throw error;
  }
}

function checkFolder(folder: string, { data }: Settings, { creates }: Intent): void {
  const owner = ownerOf(folder);
  if (owner === undefined && !creates) throw noDirectory(quote(data));
  // Files that we wrote there would lock the server out at its next start.
  if (owner === undefined || owner === (process.getuid?.() ?? owner)) return;
  throw new Failure('denied', `${quote(data)} belongs to another user; run this as that user`);
}

/** Undefined if the folder is missing or empty, and NaN if we may not look. */
function ownerOf(folder: string): number | undefined {
  try {
    return readdirSync(folder).length > 0 ? statSync(folder).uid : undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EACCES' ? NaN : undefined;
  }
}

async function checkDatabase(settings: Settings): Promise<void> {
  const { openStore } = await import('../service/open-store.js');
  const { readMeta } = await import('../directory/initialise.js');
  const store = await openStore(settings);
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
  // The commands find entities by name and by group, which needs no index of attributes.
  const directory = await openDirectory({ ...settings, indexes: [] }, { log });
  directory.queue.hasOneClient = true;
  const server = new LdapServer(createServices(directory, settings, { log }));
  const release = async (): Promise<void> => {
    await server.close();
    await directory.close();
  };
  const socket = await connectPrivately(server).catch(async (error: unknown) => {
    await release();
    throw error;
  });
  return asAdministrator(socket, settings, release);
}
