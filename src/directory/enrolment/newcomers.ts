/** From a proven address to an entity that can sign in. */
import { DirectoryError, quote } from '../../errors.js';
import type { Draft } from '../../model/draft.js';
import { createEntity, setPasswords } from '../../model/edit-entities.js';
import { allIdentitiesOf } from '../../model/identities.js';
import type { Entity } from '../../model/nodes.js';
import { NAME_URNS } from '../../model/search-text.js';
import { isSystemName, loginFromLabel, numberedLogin } from '../../model/unix-names.js';
import type { Directory } from '../directory.js';
import { formerHolders, LABEL_PREFIX } from '../history/holders.js';
import { holderOf } from './links.js';

const LONGEST_NAME = 100;
/** Others may take a label between choosing and writing. */
const LABELS_IN_RESERVE = 5;

export interface Newcomer {
  readonly address: string;
  readonly name?: string;
  readonly hash?: string;
}

/**
 * Whether reading this mailbox is enough to give the entity a password. It is not if the entity has
 * a way in, or if the address is one with options, or only a look-alike that matches the same.
 */
export function takesFirstPassword({ record, suspended }: Entity, address: string): boolean {
  const { subjects = [], certificates = [] } = allIdentitiesOf(record);
  const canSignIn = record.passwords !== undefined || subjects.length + certificates.length > 0;
  const inLowerCase = (text: string): string =>
    text.replace(/[A-Z]/g, (each) => each.toLowerCase());
  const isOwn = record.emails?.some((each) => inLowerCase(each) === inLowerCase(address));
  return !canSignIn && !suspended && isOwn === true;
}

export function readPersonalName(typed = ''): string {
  const name = typed.normalize('NFC').replace(/\s+/g, ' ').trim();
  const isPlain = !/[\p{Cc}\p{Cs}\p{Bidi_Control}]/u.test(name) && /[\p{L}\p{N}]/u.test(name);
  if (isPlain && name.length <= LONGEST_NAME) return name;
  const message = `give your name, as plain text of up to ${LONGEST_NAME} characters`;
  throw new DirectoryError('invalid-value', message);
}

/** None has been anyone's, since an application may still trust a former holder by it. */
export async function labelsFor(directory: Directory, newcomer: Newcomer): Promise<string[]> {
  const { address, name = '' } = newcomer;
  if (holderOf(directory.image, address) !== undefined) return [];
  const wanted = loginFromLabel(name) ?? loginFromLabel(address) ?? 'member';
  const stem = wanted.replace(/^app-/, 'app.');
  const labels: string[] = [];
  for (let attempt = 1; labels.length < LABELS_IN_RESERVE; attempt++) {
    const label = numberedLogin(stem, attempt);
    if (isSystemName(label) || directory.image.entityByLabel(label) !== undefined) continue;
    const former = await formerHolders(directory.store, LABEL_PREFIX + label);
    if (former.length === 0) labels.push(label);
  }
  return labels;
}

/** The entity that has the address, or a new one. A password goes only to one that had no way in. */
export function entityFor(draft: Draft, newcomer: Newcomer, labels: readonly string[]): Entity {
  const { address, hash } = newcomer;
  const entity = holderOf(draft.image, address) ?? addNewcomer(draft, newcomer, labels);
  if (hash && takesFirstPassword(entity, address)) setPasswords(draft, entity, [hash]);
  return entity;
}

function addNewcomer(draft: Draft, { address, name }: Newcomer, labels: readonly string[]): Entity {
  const label = labels.find((each) => draft.image.entityByLabel(each) === undefined);
  if (label === undefined || name === undefined) {
    const message = `who has ${quote(address)} was changed meanwhile; try again`;
    throw new DirectoryError('assertion-failed', message);
  }
  // No rule finds the surname in a name, and without one `sn` would show the label.
  const { cn, sn, displayName } = NAME_URNS;
  const attributes = { [cn]: [name], [sn]: [name], [displayName]: [name] };
  return createEntity(draft, { label, emails: [address], attributes });
}
