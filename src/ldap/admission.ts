/**
 * Who may send a request at all. Every operation must state it. It is checked before the operation
 * runs and, for all but short messages, from their first bytes, before the rest is even kept.
 */
import type { Access } from '../directory/access.js';
import { DirectoryError } from '../errors.js';

/** Throws unless the caller has the right. */
export type Right = (access: Access) => void;

export interface Admission {
  /** Of use only to rule callers out early: the operation still checks each thing that it does. */
  readonly right: Right | 'anyone';
  /** For a message over `limits.anonymousMessageBytes`. Without it, nobody may send one. */
  readonly rightIfLarge?: (access: Access, size: number) => void;
}

export interface Applicant {
  readonly access: () => Access;
  readonly size: number;
  readonly largestOrdinary: number;
}

/** Preparing a text for matching can make it a dozen times as large. */
const LARGEST_QUESTION = 4 * 1024 * 1024;

export function admit(admission: Admission, { access, size, largestOrdinary }: Applicant): void {
  if (admission.right !== 'anyone') admission.right(access());
  if (size <= largestOrdinary) return;
  if (admission.rightIfLarge !== undefined) return admission.rightIfLarge(access(), size);
  throw new DirectoryError(
    'limit-exceeded',
    `this request may have ${largestOrdinary} bytes (the setting limits.anonymousMessageBytes)`,
  );
}

export function requireManagerOfAll(action: string): Right {
  return (access) => {
    if (access.managesAll) return;
    throw new DirectoryError('forbidden', `only a manager of the whole directory may ${action}`);
  };
}

export function largeQuestion(access: Access, size: number): void {
  if (!access.isGranted) throw tooLargeFor('a reader or a manager');
  if (size <= LARGEST_QUESTION || access.managesAll) return;
  throw new DirectoryError(
    'limit-exceeded',
    `a search or a compare may have ${LARGEST_QUESTION} bytes; split it`,
  );
}

export function largeChange(access: Access): void {
  if (!access.managesAny) throw tooLargeFor('a manager');
}

function tooLargeFor(who: string): DirectoryError {
  return new DirectoryError(
    'forbidden',
    `only ${who} may send a request this large (the setting limits.anonymousMessageBytes)`,
  );
}
