/** How a command reaches the directory. Whichever way it goes, it is an ordinary LDAP client. */
import type { Client } from '../tasks/client.js';
import { remoteUrl } from './directory-url.js';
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
