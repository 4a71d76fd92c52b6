/** How each kind of value is keyed, ordered and searched. The matching rules are built on these. */
import { foldCase, foldCaseOfPart, foldSpaces, foldSpacesOfPart } from './prepare.js';
import { isIa5, isNumeric, isPostalAddress, isPrintable, isText } from './syntaxes.js';
import type { Searchable, SubstringPattern } from './types.js';
import { valueToBytes } from './value.js';

export type Key = (value: string) => string | undefined;

export function keyOfValid(
  isValid: (value: string) => boolean,
  prepare: (value: string) => string = (value) => value,
): Key {
  return (value) => (isValid(value) ? prepare(value) : undefined);
}

function text(fold: (text: string) => string, foldPart: (text: string) => string): Searchable {
  return {
    key: keyOfValid(isText, fold),
    piece(raw, place) {
      if (!isText(raw)) return undefined;
      const part = foldPart(raw);
      // Values are trimmed, so a space at the pattern's outer ends could never match.
      if (place === 'any' || (place === 'initial' && part === ' ')) return part;
      return place === 'initial' ? part.trimStart() : part.trimEnd();
    },
  };
}

/** Pieces are prepared just as whole values are. `blank` stands for one of which nothing is left. */
function uniform(key: Key, blank = ''): Searchable {
  return { key, piece: (raw) => (raw === '' ? undefined : key(raw)?.padEnd(1, blank)) };
}

export const caseIgnore = text(foldCase, foldCaseOfPart);
export const caseExact = text(foldSpaces, foldSpacesOfPart);
export const caseIgnoreIa5 = uniform(keyOfValid(isIa5, foldCase));
export const caseExactIa5 = uniform(keyOfValid(isIa5, foldSpaces));
export const numeric = uniform(
  keyOfValid(isNumeric, (value) => value.replaceAll(' ', '')),
  ' ',
);
export const telephone = uniform(
  keyOfValid(isPrintable, (value) => value.replace(/[ -]/g, '')),
  ' ',
);

/** One character per byte, so that a piece can match inside a character or in a binary value. */
export const octets = uniform((value) =>
  isIa5(value) ? value : valueToBytes(value).toString('latin1'),
);

/** Lines are joined by a line feed, so a piece matches across lines only with a `$` of its own. */
export const postalAddress: Searchable = {
  key: keyOfValid(isPostalAddress, (value) => value.split('$').map(foldAddressLine).join('\n')),
  piece: (raw, place) => caseIgnore.piece(raw, place)?.split('$').map(unescapeLine).join('\n'),
};

function foldAddressLine(line: string): string {
  return foldCase(unescapeLine(line));
}

function unescapeLine(line: string): string {
  return line.replace(/\\(?:24|5c)/gi, (escape) => (escape === '\\24' ? '$' : '\\'));
}

/** An absent end is empty. Undefined if the pattern is invalid. */
export function preparePattern(
  { piece }: Searchable,
  pattern: SubstringPattern,
): { initial: string; inner: string[]; final: string } | undefined {
  const initial = pattern.initial === undefined ? '' : piece(pattern.initial, 'initial');
  const final = pattern.final === undefined ? '' : piece(pattern.final, 'final');
  const inner = pattern.any.map((raw) => piece(raw, 'any'));
  if (initial === undefined || final === undefined) return undefined;
  return inner.every((part) => part !== undefined) ? { initial, inner, final } : undefined;
}

export function substringMatcher(
  searchable: Searchable,
  pattern: SubstringPattern,
): ((value: string) => boolean) | undefined {
  const pieces = preparePattern(searchable, pattern);
  if (pieces === undefined) return undefined;
  const { initial, inner, final } = pieces;
  const { key } = searchable;
  return (value) => {
    const prepared = key(value);
    if (!prepared?.startsWith(initial) || !prepared.endsWith(final)) return false;
    let position = initial.length;
    for (const part of inner) {
      const found = prepared.indexOf(part, position);
      if (found < 0) return false;
      position = found + part.length;
    }
    return position <= prepared.length - final.length;
  };
}

/** Orders by code point, as UTF-8 bytes would; `<` orders by UTF-16 unit, which differs. */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  let index = 0;
  while (index < shared && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

export function compareOctets(a: string, b: string): number {
  return Buffer.compare(valueToBytes(a), valueToBytes(b));
}

/** Orders valid integers of any size without converting them. */
export function compareIntegers(a: string, b: string): number {
  const isNegative = a.startsWith('-');
  if (isNegative !== b.startsWith('-')) return isNegative ? -1 : 1;
  if (isNegative) return b.length - a.length || compareText(b, a);
  return a.length - b.length || compareText(a, b);
}
