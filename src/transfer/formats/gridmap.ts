/** Reads and writes the grid-mapfile of the Globus Toolkit: `"<subject>" login[,login]`. */
import { isUtf8 } from 'node:buffer';
import { DirectoryError, quote } from '../../errors.js';

export interface GridMapEntry {
  line: number;
  subject: string;
  logins: string[];
}

export interface GridMapProblem {
  line: number;
  problem: string;
}

const BREAKS_LOGIN = /^$|^#|[\s,"\\\p{C}]/u;
/** Globus drops the backslash before any character. */
const GLOBUS_ESCAPE = /\\(?:x([0-9A-Fa-f]{2})|.)/gs;
/** Globus reads only the slash form. In the other, an escape such as `\,` is part of the DN. */
const ESCAPE_OUTSIDE_DN = /\\(?:x([0-9A-Fa-f]{2})|["\\ ])/g;
const SLASH_FORM_VALUE = /(?<==)(?:\\[/+]|[^/+])+/g;

export function* readGridMap(text: string): Generator<GridMapEntry | GridMapProblem> {
  for (const [index, padded] of text.split(/\r\n|\r|\n/).entries()) {
    const content = padded.trim();
    if (content !== '' && !content.startsWith('#')) yield readLine(content, index + 1);
  }
}

function readLine(text: string, line: number): GridMapEntry | GridMapProblem {
  const isQuoted = text.startsWith('"');
  const start = isQuoted ? 1 : 0;
  const end = findUnescaped(text, start, isQuoted ? '"' : ' \t');
  if (isQuoted && end >= text.length) {
    return { line, problem: 'The subject has no closing quotation mark. Add one.' };
  }
  const subject = unescapeSubject(text.slice(start, end));
  if (subject === undefined) {
    return { line, problem: "The subject's \\x escapes are not UTF-8. Write it in UTF-8." };
  }
  if (subject.trim() === '') return { line, problem: 'The subject is empty. Write a DN.' };

  const [list = ''] = text.slice(end + start).split(/\s#/, 1);
  if (!isQuoted && /[^\s,]\s+[^\s,]/.test(list)) {
    return { line, problem: 'It is unclear where the subject ends. Put it in quotation marks.' };
  }
  const logins = list.split(/[\s,]+/).filter(Boolean);
  if (logins.length === 0) return { line, problem: 'No login follows the subject. Add one.' };
  const odd = logins.find((login) => BREAKS_LOGIN.test(login));
  if (odd === undefined) return { line, subject, logins };
  return { line, problem: `${quote(odd)} is not a login. Inside a subject, write " as \\".` };
}

function findUnescaped(text: string, start: number, characters: string): number {
  let index = start;
  while (index < text.length && !characters.includes(text.charAt(index))) {
    index += text[index] === '\\' ? 2 : 1;
  }
  return index;
}

function unescapeSubject(text: string): string | undefined {
  const byteString = Buffer.from(text)
    .toString('latin1')
    .replace(
      text.startsWith('/') ? GLOBUS_ESCAPE : ESCAPE_OUTSIDE_DN,
      (escape, hex: string | undefined) =>
        hex === undefined ? escape.slice(1) : String.fromCharCode(parseInt(hex, 16)),
    );
  const bytes = Buffer.from(text.startsWith('/') ? asUtf8(byteString) : byteString, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : undefined;
}

/** Reads a value with a NUL as the BMPString that Globus prints so. */
function asUtf8(slashForm: string): string {
  return slashForm.replace(SLASH_FORM_VALUE, (value) => {
    const hex = (_: string, digits: string): string => String.fromCharCode(parseInt(digits, 16));
    const bytes = value.replace(/\\x([0-9A-Fa-f]{2})/g, hex).replace(/\\(?=[/+])/g, '');
    if (!bytes.includes('\0') || bytes.length % 2 === 1) return value;
    const text = new TextDecoder('utf-16be').decode(Buffer.from(bytes, 'latin1'));
    return Buffer.from(text.replace(/[/+]/g, '\\$&')).toString('latin1');
  });
}

/** One line, without its line feed, from which Globus reads back exactly `slashDn`. */
export function formatGridMapLine(slashDn: string, logins: readonly string[]): string {
  const odd = logins.find((login) => BREAKS_LOGIN.test(login));
  if (odd !== undefined) {
    throw new DirectoryError(
      'invalid-value',
      `The login ${quote(odd)} would break a grid-mapfile. Use one without spaces, commas, ` +
        'quotation marks, backslashes, control characters or a leading "#".',
    );
  }
  // Globus holds a subject as a C string, so a NUL would cut it short to someone else's.
  if (logins.length === 0 || slashDn.trim() === '' || slashDn.includes('\0')) {
    throw new DirectoryError(
      'invalid-value',
      `A grid-mapfile line needs a login, and a subject without NUL: ${quote(slashDn)}.`,
    );
  }
  return `"${escapeSubject(slashDn)}" ${logins.join(',')}`;
}

/** Globus takes any quotation mark after a backslash as escaped, so a last backslash goes in hex. */
function escapeSubject(subject: string): string {
  const byteString = Buffer.from(subject).toString('latin1');
  return byteString.replace(/["\\]|[^ -~]/g, (character, offset: number) => {
    const isLast = offset === byteString.length - 1;
    if (character === '"' || (character === '\\' && !isLast)) return `\\${character}`;
    return `\\x${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  });
}
