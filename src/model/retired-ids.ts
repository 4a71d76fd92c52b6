/**
 * What a site has handed out, and nobody holds any more. Files outlive accounts, so a value goes to
 * its former owner or to nobody. The records name no one, and so may stay after an erasure.
 */
import { createHash } from 'node:crypto';
import { DirectoryError, quote } from '../errors.js';
import type { AccountPart } from './account-attributes.js';
import type { Draft } from './draft.js';
import type { Image } from './image.js';
import type { Entity, Group } from './nodes.js';
import { retiredKey, type RetiredRecord } from './records.js';

/** `group` is a group's own number, and `gidNumber` a primary group that no group here had. */
export type IdKind = AccountPart | 'group';

export interface UnixId {
  readonly kind: IdKind;
  readonly value: string;
}

const DIGEST = '[0-9a-f]{32}';
export const RETIRED_NAME = `(?:(?:uidNumber|gidNumber|group)=[1-9][0-9]{0,9}|(?:xlogin|homeDirectory)=${DIGEST})`;
const RETIRED_VALUE = new RegExp(`^(${RETIRED_NAME})(?: (${DIGEST}))?$`);

function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

function nameOf({ kind, value }: UnixId): string {
  return `${kind}=${kind === 'xlogin' || kind === 'homeDirectory' ? digestOf(value) : value}`;
}

/** Only someone who knows the owner's UUID can tell whose it is. */
function markOf(name: string, owner: Entity | Group): string {
  return digestOf(`${name} ${owner.record.uuid}`);
}

export function retire(draft: Draft, site: Group, id: UnixId, owner: Entity | Group): void {
  const name = nameOf(id);
  keep(draft, site, name, markOf(name, owner));
}

/** Whether the value is retired, and was not the claimant's. */
export function isRetired(
  image: Image,
  site: Group,
  id: UnixId,
  claimant?: Entity | Group,
): boolean {
  const records = image.retired.get(site.id);
  if (records === undefined) return false;
  const name = nameOf(id);
  const json = records.get(retiredKey(site.id, name));
  if (json === undefined) return false;
  const { owner } = JSON.parse(json) as RetiredRecord;
  return claimant === undefined || owner !== markOf(name, claimant);
}

/** A value of `voRetiredId`, as an export has it. */
export function formatRetired(name: string, { owner }: RetiredRecord): string {
  return owner === undefined ? name : `${name} ${owner}`;
}

export function restoreRetired(draft: Draft, site: Group, text: string): void {
  const [, name, owner] = RETIRED_VALUE.exec(text) ?? [];
  if (name !== undefined) return keep(draft, site, name, owner);
  throw new DirectoryError(
    'invalid-value',
    `${quote(text)} is not a value of voRetiredId; write it like uidNumber=20001 or group=20002`,
  );
}

function keep(draft: Draft, site: Group, name: string, owner: string | undefined): void {
  const key = retiredKey(site.id, name);
  if (!draft.image.retired.get(site.id)?.has(key)) draft.putRetired(key, { owner });
}

/** For a group that is being deleted. */
export function forgetRetired(draft: Draft, group: Group): void {
  const keys = [...(draft.image.retired.get(group.id)?.keys() ?? [])];
  for (const key of keys) draft.putRetired(key, undefined);
}
