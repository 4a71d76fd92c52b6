/** The check of a present password that comes with a change, and not with a bind. */
import { claimByLabel } from '../../directory/sign-in/authenticator.js';
import { noteKnown } from '../../directory/sign-in/own-password.js';
import type { Call } from '../call.js';

/** The entity's hash that the password matches, if any. A miss is slowed and logged as a guess. */
export async function matchOldPassword(
  call: Call,
  label: string,
  password: string,
): Promise<string | undefined> {
  const { connection, services, id } = call;
  const { source } = connection.transport;
  const claim = claimByLabel(label);
  const hash = await services.authenticator.findHash(claim, password, source);
  if (hash === undefined) {
    const record = { connection: connection.id, message: id, source, account: claim.account };
    services.log.info(record, 'an old password was wrong');
  } else {
    noteKnown(call.view().access, [hash]);
  }
  return hash;
}
