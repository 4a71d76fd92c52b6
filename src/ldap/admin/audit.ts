import { accountName } from '../../directory/sign-in/sign-in-log.js';
import type { Call } from '../call.js';

/** For the log of an operation that takes data away, or destroys it. */
export function whoAndWhere({ services, session, connection }: Call): Record<string, unknown> {
  const account = accountName(services.directory, session.caller);
  return { connection: connection.id, account, source: connection.transport.source };
}
