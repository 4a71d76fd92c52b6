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
  /** For a message over `ORDINARY_BYTES`. Without it, nobody may send one. */
  readonly rightIfLarge?: (access: Access, size: number) => void;
}

/** The worst request of this size takes some milliseconds, and others cannot work meanwhile. */
export const ORDINARY_BYTES = 16 * 1024;
/** Preparing a text for matching can make it a dozen times as large. */
const LARGEST_QUESTION = { ofEveryone: 256 * 1024, ofReader: 4 * 1024 * 1024 };

export function admit(admission: Admission, size: number, access: () => Access): void {
  if (admission.right !== 'anyone') admission.right(access());
  if (size <= ORDINARY_BYTES) return;
  if (admission.rightIfLarge === undefined) throw overLimit(ORDINARY_BYTES);
  admission.rightIfLarge(access(), size);
}

export function requireManagerOfAll(action: string): Right {
  return (access) => {
    if (access.managesAll) return;
    throw new DirectoryError('forbidden', `only a manager of the whole directory may ${action}`);
  };
}

export function requireManager(action: string): Right {
  return (access) => {
    if (!access.managesAny) throw new DirectoryError('forbidden', `only a manager may ${action}`);
  };
}

export function largeQuestion(access: Access, size: number): void {
  if (access.readable.length === 0) throw tooLargeFor('a reader or a manager');
  const most = access.isGranted ? LARGEST_QUESTION.ofReader : LARGEST_QUESTION.ofEveryone;
  if (size > most && !access.managesAll) throw overLimit(most);
}

export function largeChange(access: Access): void {
  if (!access.managesAny) throw tooLargeFor('a manager');
}

function tooLargeFor(who: string): DirectoryError {
  const message = `only ${who} may send a request of over ${ORDINARY_BYTES} bytes`;
  return new DirectoryError('forbidden', message);
}

function overLimit(bytes: number): DirectoryError {
  return new DirectoryError('limit-exceeded', `this request may have ${bytes} bytes; shorten it`);
}
