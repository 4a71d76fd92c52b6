/** Mending mistakes: two records of one person, and a group that was deleted. */
import { UUID_PREFIX } from '../directory/history/holders.js';
import type { ResponseOf } from '../ldap/admin/routes.js';
import type { Client } from './client.js';
import { Failure } from './failure.js';
import { readName } from './find-entities.js';
import { namesIn, parentOf } from './paths.js';

/** Fails as the merge would, and changes nothing. */
export function planMerge(
  client: Client,
  keep: string,
  other: string,
): Promise<ResponseOf<'merge'>> {
  const read = (name: string): string => readName(name, client.observer?.onRemark);
  return client.ask('merge', { keep: read(keep), other: read(other), dryRun: true });
}

/** By UUID, in case a name has passed to someone else since `planMerge`. */
export function mergeEntities(
  client: Client,
  uuids: { keep: string; other: string },
): Promise<ResponseOf<'merge'>> {
  return client.ask('merge', { keep: UUID_PREFIX + uuids.keep, other: UUID_PREFIX + uuids.other });
}

/** Those that were right below it, the latest first. */
export function listDeletedGroups(
  client: Client,
  parent: string,
): Promise<ResponseOf<'deletedGroups'>> {
  return client.ask('deletedGroups', { parent });
}

export function restoreGroup(
  client: Client,
  path: string,
  at?: number,
): Promise<ResponseOf<'restoreGroup'>> {
  const name = namesIn(path).at(-1);
  if (name === undefined) throw new Failure('invalid', 'name the group, as in /Math-VO');
  return client.ask('restoreGroup', { parent: parentOf(path), name, at });
}
