/** The one table from refusals to LDAP result codes. */
import ldapjs from 'ldapjs';
import { DirectoryError, type ErrorCode } from '../errors.js';
import type { Result } from './wire/encode.js';

function code(name: string): number {
  const value = ldapjs[`LDAP_${name}`];
  if (value === undefined) throw new Error(`ldapjs has no result code ${name}`);
  return value;
}

export const SUCCESS: Result = { code: code('SUCCESS') };
export const COMPARE_TRUE: Result = { code: code('COMPARE_TRUE') };
export const COMPARE_FALSE: Result = { code: code('COMPARE_FALSE') };
export const SIZE_LIMIT_EXCEEDED: Result = { code: code('SIZE_LIMIT_EXCEEDED') };
export const TIME_LIMIT_EXCEEDED: Result = { code: code('TIME_LIMIT_EXCEEDED') };

export const RESULT_CODES: Readonly<Record<ErrorCode, number>> = {
  'already-exists': code('ENTRY_ALREADY_EXISTS'),
  'assertion-failed': 122, // RFC 4528; ldapjs has no name for it.
  'authentication-required': code('STRONG_AUTH_REQUIRED'),
  busy: code('BUSY'),
  'class-violation': code('OBJECTCLASS_VIOLATION'),
  'confidentiality-required': code('CONFIDENTIALITY_REQUIRED'),
  constraint: code('CONSTRAINT_VIOLATION'),
  damaged: code('OTHER'),
  forbidden: code('INSUFFICIENT_ACCESS_RIGHTS'),
  'invalid-credentials': code('INVALID_CREDENTIALS'),
  'invalid-dn': code('INVALID_DN_SYNTAX'),
  'invalid-value': code('INVALID_ATTRIBUTE_SYNTAX'),
  'limit-exceeded': code('ADMIN_LIMIT_EXCEEDED'),
  misplaced: code('NAMING_VIOLATION'),
  'no-matching-rule': code('INAPPROPRIATE_MATCHING'),
  'no-such-value': code('NO_SUCH_ATTRIBUTE'),
  'not-a-leaf': code('NOT_ALLOWED_ON_NON_LEAF'),
  'not-found': code('NO_SUCH_OBJECT'),
  'out-of-sequence': code('OPERATIONS_ERROR'),
  'outcome-unknown': code('OTHER'),
  protocol: code('PROTOCOL_ERROR'),
  unavailable: code('UNAVAILABLE'),
  'unknown-attribute': code('UNDEFINED_ATTRIBUTE_TYPE'),
  'unsupported-control': code('UNAVAILABLE_CRITICAL_EXTENSION'),
  'unsupported-mechanism': code('AUTH_METHOD_NOT_SUPPORTED'),
  unwilling: code('UNWILLING_TO_PERFORM'),
  'value-exists': code('ATTRIBUTE_OR_VALUE_EXISTS'),
};

/** The details of an unexpected error belong in the log, and not with the client. */
export function resultOf(error: unknown): Result {
  // Requests are parsed under guard, so what is not JSON is a row of history.
  if (error instanceof SyntaxError) {
    return { code: RESULT_CODES.damaged, message: 'a stored row is damaged; run "vodir verify"' };
  }
  if (!(error instanceof DirectoryError)) {
    return { code: code('OTHER'), message: "an internal error occurred; see the server's log" };
  }
  return { code: RESULT_CODES[error.code], message: error.message, matchedDn: error.matchedDn };
}
