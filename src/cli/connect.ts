/** How a command reaches the directory. Whichever way it goes, it is an ordinary LDAP client. */
import type { Client } from '../tasks/client.js';
import { Failure } from '../tasks/failure.js';
import type { Intent, Link } from './link.js';
import type { ConnectionOptions } from './options.js';

export async function withClient<T>(
  options: ConnectionOptions,
  work: (client: Client) => Promise<T>,
  intent: Intent = {},
): Promise<T> {
  const link = await connect(options, intent);
  try {
    return await work(link.client);
  } finally {
    await link.close();
  }
}

export async function connect(options: ConnectionOptions, intent: Intent = {}): Promise<Link> {
  const url = remoteUrl(options);
  if (url === undefined)
    return (await import('./connect-local.js')).connectToFolder(options, intent);
  return (await import('./connect-remote.js')).connectToUrl(url, options);
}

/** A flag beats a variable, so `--data` works in a shell that has VODIR_URL set. */
export function remoteUrl(options: ConnectionOptions): string | undefined {
  const firstOf = (names: (keyof ConnectionOptions)[]): string | undefined =>
    names.find((name) => options[name] !== undefined);
  const local = firstOf(['data', 'store', 'config', 'suffix']);
  if (local !== undefined && options.url !== undefined) {
    throw new Failure(
      'invalid',
      `--${local} is for a directory on this machine; leave out it or --url`,
    );
  }
  const url = options.url ?? (local === undefined ? process.env.VODIR_URL || undefined : undefined);
  if (url !== undefined || !firstOf(['bind', 'passwordFile', 'ca', 'cert', 'key'])) return url;
  throw new Failure(
    'invalid',
    'the options for signing in need --url; without it, a command acts as the administrator',
  );
}
