/** What the local and the remote way to a directory have in common. */
import type { Client as LdapClient } from 'ldapts';
import { Client } from '../tasks/client.js';
import { Failure, requestFailure } from '../tasks/failure.js';
import { TERMINAL } from './output.js';

export interface Link {
  readonly client: Client;
  /** The store's folder, if this process holds its lock. */
  readonly lockedFolder?: string;
  close(): Promise<void>;
}

export interface Intent {
  /** Whether a folder with no directory gets a new one. */
  readonly creates?: boolean;
}

export async function readSuffix(ldap: LdapClient): Promise<string> {
  const attributes = ['defaultNamingContext', 'vendorName'];
  const { searchEntries } = await ldap.search('', { scope: 'base', attributes });
  const { defaultNamingContext: suffix, vendorName } = searchEntries[0] ?? { dn: '' };
  if (vendorName === 'vodir' && typeof suffix === 'string') return suffix;
  throw new Failure('unreachable', 'that LDAP server is not a vodir; check the URL');
}

/** `signIn` binds, and resolves to the suffix. `release` runs last, also if signing in fails. */
export async function linkFor(
  ldap: LdapClient,
  signIn: () => Promise<string>,
  release?: () => Promise<void>,
): Promise<Link> {
  const close = async (): Promise<void> => {
    await ldap.unbind().catch(() => undefined);
    await release?.();
  };
  try {
    return { client: new Client(ldap, await signIn(), TERMINAL), close };
  } catch (error) {
    await close();
    throw requestFailure(error);
  }
}
