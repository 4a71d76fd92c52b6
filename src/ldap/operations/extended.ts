import { requireAuthenticated } from '../../directory/directory.js';
import { DirectoryError, quote } from '../../errors.js';
import { valueToBytes } from '../../schema/value.js';
import { ADMIN_OPERATIONS } from '../admin/routes.js';
import type { Call, Operation, Outcome } from '../call.js';
import { SUCCESS } from '../result-codes.js';
import { encodeResult, type Result } from '../wire/encode.js';
import type { ExtendedRequest } from '../wire/requests.js';
import { cancel } from './cancel.js';
import { modifyPassword } from './password-modify.js';
import { endTransaction, startTransaction } from './transaction.js';

const START_TLS = '1.3.6.1.4.1.1466.20037';

const OPERATIONS = new Map<string, Operation<ExtendedRequest>>([
  [START_TLS, { right: 'anyone', handle: startTls }],
  ['1.3.6.1.4.1.4203.1.11.3', { right: 'anyone', handle: whoAmI }],
  ['1.3.6.1.4.1.4203.1.11.1', { right: requireAuthenticated, handle: modifyPassword }],
  ['1.3.6.1.1.21.1', { right: requireAuthenticated, handle: startTransaction }],
  ['1.3.6.1.1.21.3', { right: 'anyone', handle: endTransaction }],
  ['1.3.6.1.1.8', { right: 'anyone', handle: cancel }],
  ...ADMIN_OPERATIONS,
]);

export function supportedExtensions(hasTls: boolean): string[] {
  return [...OPERATIONS.keys()].filter((oid) => hasTls || oid !== START_TLS);
}

export function extended(oid = ''): Operation<ExtendedRequest> {
  const operation = OPERATIONS.get(oid);
  if (operation !== undefined) return operation;
  throw new DirectoryError('protocol', `the extended operation ${quote(oid)} is not supported`);
}

/** RFC 4532. */
function whoAmI(call: Call): Result {
  const { tree, access, image } = call.view();
  if (!access.isAuthenticated) return { ...SUCCESS, value: '' };
  const dn = access.self ? tree.entityDn(access.self, image.root) : tree.adminDn;
  return { ...SUCCESS, value: valueToBytes(`dn:${dn}`).toString('latin1') };
}

function startTls({ connection, services, id }: Call): Outcome {
  const { transport } = connection;
  if (services.tls === undefined) {
    throw new DirectoryError(
      'protocol',
      'this server has no certificate (the setting tls.certificate)',
    );
  }
  if (transport.tlsSocket !== undefined) {
    throw new DirectoryError('out-of-sequence', 'TLS has already been started');
  }
  // Whatever came with this request came in the clear, and must never pass for protected.
  if (connection.hasOtherRequests) {
    const message = 'StartTLS must be the only request under way';
    connection.disconnect(new DirectoryError('out-of-sequence', message));
    return undefined;
  }
  transport.send(encodeResult(id, 'extended', { ...SUCCESS, oid: START_TLS }));
  connection.startTls();
  return undefined;
}
