/** The connection is already anonymous when a bind gets here, and stays so unless it succeeds. */
import type { TLSSocket } from 'node:tls';
import { ADMIN, type Caller } from '../../directory/access.js';
import { claimByLabel } from '../../directory/sign-in/authenticator.js';
import type { SignInMethod } from '../../directory/sign-in/sign-in-log.js';
import { claimFor } from '../../entries/tree/bind-names.js';
import { DirectoryError, messageOf, quote } from '../../errors.js';
import { unlessInvalid } from '../../schema/rules.js';
import type { Call, Services } from '../call.js';
import { SUCCESS } from '../result-codes.js';
import { Session } from '../session.js';
import type { Result } from '../wire/encode.js';
import type { BindRequest } from '../wire/requests.js';

/** inappropriateAuthentication, as RFC 4513 section 5.2.3 requires. */
const NO_CERTIFICATE: Result = {
  code: 48,
  message: 'EXTERNAL needs ldaps:// or StartTLS with a client certificate',
};

export function bind(call: Call<BindRequest>): Result | Promise<Result> {
  const { version, name, mechanism, credentials = '' } = call.request;
  // Postfix says version 2 by default, and then speaks nothing that version 3 lacks.
  if (version !== 2 && version !== 3) {
    throw new DirectoryError('protocol', `LDAP version ${version} is not supported; use version 3`);
  }
  if (mechanism !== undefined) return bindExternally(call, mechanism);
  if (credentials !== '') return bindWithPassword(call, credentials);
  if (name === '') return SUCCESS;
  throw new DirectoryError('unwilling', 'a name with an empty password is not accepted');
}

export function requirePrivacy({ connection, services }: Call): void {
  if (connection.transport.isPrivate || services.allowPlainPasswords) return;
  throw new DirectoryError(
    'confidentiality-required',
    'a password may not cross the network in the clear; use ldaps:// or StartTLS',
  );
}

async function bindWithPassword(call: Call<BindRequest>, password: string): Promise<Result> {
  const { connection, services } = call;
  const { source } = connection.transport;
  requirePrivacy(call);
  const claim = claimFor(services.tree, call.request.name);
  try {
    const caller = await services.authenticator.byPassword(claim, password, source);
    return signIn(call, caller, 'password');
  } catch (error) {
    // A name that is nobody's may be a password typed into the wrong field.
    const isKnown = claim.find(services.directory.image) !== undefined;
    logFailure(call, { account: isKnown ? claim.account : 'unknown' });
    throw error;
  }
}

function bindExternally(call: Call<BindRequest>, mechanism: string): Result {
  const { connection, services } = call;
  if (mechanism !== 'EXTERNAL') {
    throw new DirectoryError(
      'unsupported-mechanism',
      `the SASL mechanism ${quote(mechanism)} is not supported; use a simple bind (-x) or EXTERNAL`,
    );
  }
  const { isLocal, tlsSocket } = connection.transport;
  if (isLocal) return signIn(call, asItself(call, ADMIN), 'socket');
  if (tlsSocket?.getPeerCertificate().raw === undefined) return NO_CERTIFICATE;
  try {
    return signIn(call, asItself(call, holderOfCertificate(services, tlsSocket)), 'certificate');
  } catch (error) {
    logFailure(call, { reason: messageOf(error) });
    throw error;
  }
}

/** The bind may name whom it acts as (RFC 4513, section 5.2.1.8), if that is the caller. */
function asItself({ request, services }: Call<BindRequest>, caller: Caller): Caller {
  if (!request.credentials) return caller;
  const [, form = '', name = ''] = /^(dn|u):(.*)$/is.exec(request.credentials) ?? [];
  const claim =
    form.toLowerCase() === 'dn'
      ? unlessInvalid(() => claimFor(services.tree, name))
      : claimByLabel(name);
  const named = claim?.find(services.directory.image);
  const isSame =
    named === 'admin' ? caller === ADMIN : caller.kind === 'entity' && caller.id === named?.id;
  if (isSame) return caller;
  throw new DirectoryError('forbidden', 'acting as someone else is not supported');
}

function holderOfCertificate({ tls, authenticator }: Services, socket: TLSSocket): Caller {
  const certificate = tls?.clientCertificate(socket);
  if (certificate !== undefined) return authenticator.byCertificate(certificate);
  throw new DirectoryError(
    'invalid-credentials',
    'the client certificate must come from a trusted CA, be in date and not be revoked',
  );
}

function signIn({ connection, services }: Call, caller: Caller, method: SignInMethod): Result {
  const { source } = connection.transport;
  connection.session = new Session(caller, method === 'certificate');
  services.authenticator.signIns.record('a bind succeeded', { caller, source, method });
  return SUCCESS;
}

function logFailure({ connection, services, id }: Call, details: Record<string, string>): void {
  const where = { connection: connection.id, message: id, source: connection.transport.source };
  services.log.info({ ...where, ...details }, 'a bind failed');
}
