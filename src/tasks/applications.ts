/** Giving an application its own way to read one group. */
import type { Client } from './client.js';
import { requireGroup } from './find-groups.js';
import { pathOf } from './paths.js';
import { contextDnOf } from './sites.js';

export interface Application {
  readonly label: string;
  readonly group: string;
  readonly bindDn: string;
  /** It is not kept anywhere. */
  readonly password: string;
  readonly baseDn: string;
}

export async function addApplication(
  client: Client,
  path: string,
  name: string,
): Promise<Application> {
  const group = pathOf(await requireGroup(client, path));
  const { label, dn, password } = await client.ask('addApplication', { group, name });
  return { label, group, bindDn: dn, password, baseDn: contextDnOf(group) };
}
