/** Setting and removing an entity's password. */
import { randomBytes } from 'node:crypto';
import { BerWriter } from 'ldapts';
import { unlogged, type Client } from './client.js';
import { Failure } from './failure.js';
import { identify, nameEntityOrCaller, type Identified, type Named } from './find-entities.js';
import { changedMeanwhile } from './races.js';

const MODIFY_PASSWORD = '1.3.6.1.4.1.4203.1.11.1';
const USER_IDENTITY_TAG = 0x80;
const OLD_PASSWORD_TAG = 0x81;
const NEW_PASSWORD_TAG = 0x82;

export function generatePassword(): string {
  return randomBytes(12).toString('hex');
}

/** The entity that is named, or else the one that is signed in. */
export async function passwordOwner(client: Client, who: string | undefined): Promise<Identified> {
  const named = await nameEntityOrCaller(client, who);
  if (named !== undefined) return identify(client, named);
  throw new Failure(
    'invalid',
    "name an entity; the administrator's password is the server's VODIR_ADMIN_PASSWORD",
  );
}

/** RFC 3062. Written to `userPassword`, one that looks like a hash would be taken for one. */
export async function setPassword(
  client: Client,
  owner: Identified,
  password: string,
  oldPassword?: string,
): Promise<void> {
  // Typing a password takes a while, and this operation can carry no assertion.
  if ((await identify(client, owner)).uuid !== owner.uuid) throw changedMeanwhile(owner.label);
  const request = new BerWriter();
  request.startSequence();
  request.writeString(owner.dn, USER_IDENTITY_TAG);
  if (oldPassword !== undefined) request.writeString(oldPassword, OLD_PASSWORD_TAG);
  request.writeString(password, NEW_PASSWORD_TAG);
  request.endSequence();
  await client.send((ldap) => ldap.exop(MODIFY_PASSWORD, unlogged(request.buffer)));
}

export function removePassword(client: Client, { dn }: Named): Promise<void> {
  return client.modify(dn, [['replace', 'userPassword', []]]);
}
