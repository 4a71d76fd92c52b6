/** RFC 3062. */
import { randomBytes } from 'node:crypto';
import { requireAuthenticated } from '../../directory/directory.js';
import { claimFor } from '../../entries/tree/bind-names.js';
import type { View } from '../../entries/tree/view.js';
import { requireKnownPassword } from '../../directory/sign-in/own-password.js';
import { DirectoryError, quote } from '../../errors.js';
import type { Entity } from '../../model/nodes.js';
import type { Call } from '../call.js';
import { SUCCESS } from '../result-codes.js';
import { element, encodeValue, SEQUENCE } from '../wire/ber.js';
import { decodeInner } from '../wire/controls.js';
import type { Result } from '../wire/encode.js';
import type { ExtendedRequest } from '../wire/requests.js';
import { requirePrivacy } from './bind.js';
import { matchOldPassword } from './old-password.js';

interface Fields {
  readonly name?: string;
  readonly oldPassword?: string;
  readonly newPassword?: string;
}

export async function modifyPassword(call: Call<ExtendedRequest>): Promise<Result> {
  const { directory, authenticator } = call.services;
  const { source } = call.connection.transport;
  const { caller } = call.session;
  const { name, oldPassword, newPassword } = readFields(call.request.value);
  requirePrivacy(call);
  const { id, label, record } = targetOf(call.view(), name);
  if (newPassword === '') throw new DirectoryError('unwilling', 'the new password is empty');
  if (oldPassword !== undefined) {
    const matched = await matchOldPassword(call, label, oldPassword);
    if (matched === undefined) throw new DirectoryError('unwilling', 'the old password is wrong');
  }
  requireKnownPassword(call.view().access);

  const password = newPassword ?? randomBytes(15).toString('base64url');
  const hash = await authenticator.passwords.hash(password, source);
  await directory.write(caller, (writer) => {
    const entity = writer.access.image.entity(id);
    if (entity === undefined) throw new DirectoryError('not-found', 'the entity has been deleted');
    if (oldPassword !== undefined && entity.record.passwordChanged !== record.passwordChanged) {
      throw new DirectoryError('unwilling', 'the password has just been changed by someone else');
    }
    writer.setPasswords(entity, [hash]);
  });
  if (newPassword !== undefined) return SUCCESS;
  return { ...SUCCESS, value: element(SEQUENCE, encodeValue(password, 0x80)) };
}

function readFields(value: string | undefined): Fields {
  if (value === undefined) return {};
  return decodeInner(value, (outer) => {
    const reader = outer.enter(SEQUENCE);
    const name = reader.optionalValue(0x80);
    const oldPassword = reader.optionalValue(0x81);
    const newPassword = reader.optionalValue(0x82);
    if (reader.hasMore || outer.hasMore) {
      throw new DirectoryError(
        'protocol',
        'the request has a field that RFC 3062 does not have there',
      );
    }
    return { name, oldPassword, newPassword };
  });
}

/** Checks the right here too, so that nobody can use this to guess at another's password. */
function targetOf({ tree, access, image }: View, name: string | undefined): Entity {
  requireAuthenticated(access);
  const target = name
    ? claimFor(tree, name.replace(/^dn:/, '')).find(image)
    : (access.self ?? 'admin');
  if (target === access.self && target !== undefined) return target;
  if (!access.managesAll) {
    throw new DirectoryError(
      'forbidden',
      "only a manager of the whole directory may change another's password",
    );
  }
  if (target === 'admin') {
    throw new DirectoryError(
      'unwilling',
      "the administrator's password is a setting: use VODIR_ADMIN_PASSWORD or adminPasswordFile",
    );
  }
  if (target === undefined) {
    throw new DirectoryError('not-found', `there is no entity ${quote(name ?? '')}`);
  }
  return target;
}
