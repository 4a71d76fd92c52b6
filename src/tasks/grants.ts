/** Who may read or manage a group. The path `/` stands for the whole directory. */
import { PERMISSIVE, type Client, type Entry } from './client.js';
import { labelInDn, nameEntities } from './find-entities.js';
import { groupsWithin, requireGroup } from './find-groups.js';
import { groupDn, lineageOf, pathInDn, pathOf } from './paths.js';

export const RIGHTS = ['reader', 'manager'] as const;
export type Right = (typeof RIGHTS)[number];

const ATTRIBUTE_FOR: Record<Right, string> = { reader: 'voReader', manager: 'voManager' };

export interface GrantChange {
  readonly right: Right;
  readonly path: string;
  /** Labels or identities. */
  readonly who: readonly string[];
  /** The paths of groups whose members get the right. */
  readonly membersOf: readonly string[];
}

export interface Grant {
  readonly group: string;
  readonly right: Right;
  readonly kind: 'entity' | 'group';
  /** The label or the path of the one that has the right. */
  readonly name: string;
}

export function addGrants(client: Client, change: GrantChange): Promise<Grant[]> {
  return changeGrants(client, 'add', change);
}

export function removeGrants(client: Client, change: GrantChange): Promise<Grant[]> {
  return changeGrants(client, 'delete', change);
}

async function changeGrants(
  client: Client,
  operation: 'add' | 'delete',
  { right, path, who, membersOf }: GrantChange,
): Promise<Grant[]> {
  const group = path === '/' ? undefined : await requireGroup(client, path);
  const dns = (await nameEntities(client, who)).map(({ dn }) => dn);
  for (const other of membersOf) dns.push((await requireGroup(client, other)).dn);
  const controls = operation === 'add' ? [PERMISSIVE] : [];
  await client.modify(
    group?.dn ?? client.suffix,
    [[operation, ATTRIBUTE_FOR[right], dns]],
    controls,
  );
  return dns.map((dn) => ({ group: group ? pathOf(group) : '/', right, ...granteeIn(client, dn) }));
}

/** Those on the group and below it. */
export async function listGrants(client: Client, path = '/'): Promise<Grant[]> {
  const attributes = Object.values(ATTRIBUTE_FOR);
  const top = path === '/' ? await client.read(client.suffix, attributes) : undefined;
  const groups = await groupsWithin(client, path, { attributes });
  return [...(top ? [top] : []), ...groups].flatMap((entry) => grantsOn(client, entry));
}

/** Those that cover the group, from the top down, as far as the caller may read them. */
export async function grantsCovering(client: Client, path: string): Promise<Grant[]> {
  const attributes = ['voPath', ...Object.values(ATTRIBUTE_FOR)];
  const dns = [client.suffix, ...lineageOf(path).map((each) => groupDn(client, each))];
  const entries = await Promise.all(dns.map((dn) => client.read(dn, attributes)));
  return entries.flatMap((entry) => (entry ? grantsOn(client, entry) : []));
}

function grantsOn(client: Client, entry: Entry): Grant[] {
  const group = pathOf(entry);
  return RIGHTS.flatMap((right) =>
    entry.values(ATTRIBUTE_FOR[right]).map((dn) => ({ group, right, ...granteeIn(client, dn) })),
  );
}

function granteeIn(client: Client, dn: string): Pick<Grant, 'kind' | 'name'> {
  return dn.startsWith('uid=')
    ? { kind: 'entity', name: labelInDn(dn) }
    : { kind: 'group', name: pathInDn(client, dn) };
}
