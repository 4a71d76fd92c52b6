/** The subset of BER that LDAP uses (RFC 4511 section 5.1). */
import { DirectoryError } from '../../errors.js';
import { isBinary, valueFromBytes, valueToBytes } from '../../schema/value.js';

export const BOOLEAN = 0x01;
export const INTEGER = 0x02;
export const OCTET_STRING = 0x04;
export const ENUMERATED = 0x0a;
export const SEQUENCE = 0x30;
export const SET = 0x31;

/** Bytes that are not LDAP. Its message never quotes them, since they may hold a password. */
export class MalformedError extends Error {
  override readonly name = 'MalformedError';
}

/** Counts the elements of one message, since each takes memory however short it is. */
export interface Tally {
  elements: number;
}

/** A group of a million members takes half of this, and is already over the usual size. */
const MOST_ELEMENTS = 2_000_000;

/** Reads the elements between two offsets of a buffer, in order. */
export class BerReader {
  readonly tally: Tally;
  private readonly buffer: Buffer;
  private offset: number;
  private readonly end: number;

  constructor(buffer: Buffer, start = 0, end = buffer.length, tally: Tally = { elements: 0 }) {
    this.tally = tally;
    this.buffer = buffer;
    this.offset = start;
    this.end = end;
  }

  get hasMore(): boolean {
    return this.offset < this.end;
  }

  get remaining(): number {
    return this.end - this.offset;
  }

  /** The next element's tag, or undefined at the end. */
  peek(): number | undefined {
    return this.hasMore ? this.buffer[this.offset] : undefined;
  }

  /** A reader for the contents of the next element. */
  enter(tag: number): BerReader {
    const start = this.advance(tag);
    return new BerReader(this.buffer, start, this.offset, this.tally);
  }

  integer(tag = INTEGER): number {
    const start = this.advance(tag);
    const length = this.offset - start;
    if (length < 1 || length > 5) throw new MalformedError('an integer has an impossible length');
    return this.buffer.readIntBE(start, length);
  }

  boolean(tag = BOOLEAN): boolean {
    const start = this.advance(tag);
    if (this.offset - start !== 1) throw new MalformedError('a boolean is not one byte long');
    return this.buffer[start] !== 0;
  }

  /** Text, or bytes in the form of `schema/value.ts`. */
  value(tag = OCTET_STRING): string {
    const start = this.advance(tag);
    const text = this.buffer.toString(undefined, start, this.offset);
    if (!text.includes('\ufffd')) return text;
    return valueFromBytes(this.buffer.subarray(start, this.offset));
  }

  optionalValue(tag = OCTET_STRING): string | undefined {
    return this.peek() === tag ? this.value(tag) : undefined;
  }

  /** All the items that are left. `what` names them in the refusal of more than `most`. */
  list<T>(read: (reader: BerReader) => T, most: number, what: string): T[] {
    const items: T[] = [];
    while (this.hasMore) {
      if (items.length === most) throw tooMany(most, what);
      if (this.tally.elements > MOST_ELEMENTS) throw tooMany(MOST_ELEMENTS, 'values and names');
      items.push(read(this));
    }
    return items;
  }

  /** Moves past the next element, and returns where its contents start. */
  private advance(tag: number): number {
    if (this.peek() !== tag) {
      throw new MalformedError(`an element with the tag 0x${tag.toString(16)} is missing`);
    }
    const start = contentStart(this.buffer, this.offset, this.end);
    const end = start === undefined ? Infinity : start + contentLength(this.buffer, this.offset);
    if (start === undefined || end > this.end) {
      throw new MalformedError('an element is longer than what holds it');
    }
    this.offset = end;
    this.tally.elements++;
    return start;
  }
}

export function tooMany(most: number, what: string): DirectoryError {
  return new DirectoryError('limit-exceeded', `a request may have ${most} ${what}; split it`);
}

/** Where the contents of the element at `offset` start, or undefined if its header is cut short. */
export function contentStart(buffer: Buffer, offset: number, end: number): number | undefined {
  if (offset + 2 > end) return undefined;
  const first = buffer[offset + 1] ?? 0;
  if (first < 0x80) return offset + 2;
  const digits = first & 0x7f;
  if (digits === 0 || digits > 8) throw new MalformedError('a length is not in a definite form');
  return offset + 2 + digits > end ? undefined : offset + 2 + digits;
}

export function contentLength(buffer: Buffer, offset: number): number {
  const first = buffer[offset + 1] ?? 0;
  if (first < 0x80) return first;
  let length = 0;
  for (let digit = 0; digit < (first & 0x7f); digit++) {
    length = length * 256 + (buffer[offset + 2 + digit] ?? 0);
  }
  return length;
}

/**
 * Encoded output, one character for each byte (latin1). Strings join without copying, take less
 * room in a cache than buffers do, and go to a socket without an allocation.
 */
export type Bytes = string;

export function header(tag: number, length: number): Bytes {
  if (length < 0x80) return String.fromCharCode(tag, length);
  if (length < 0x10000) return String.fromCharCode(tag, 0x82, length >> 8, length & 0xff);
  return String.fromCharCode(tag, 0x84) + bigEndian(length, 4);
}

export function element(tag: number, content: Bytes): Bytes {
  return header(tag, content.length) + content;
}

export function encodeInteger(value: number, tag = INTEGER): Bytes {
  if (value < 0x80) return String.fromCharCode(tag, 1, value);
  if (value < 0x8000) return String.fromCharCode(tag, 2, value >> 8, value & 0xff);
  return element(tag, bigEndian(value, value < 0x800000 ? 3 : 4));
}

const NOT_ASCII = /[\u0080-\uffff]/;

export function encodeValue(value: string, tag = OCTET_STRING): Bytes {
  const isAscii = !isBinary(value) && !NOT_ASCII.test(value);
  return element(tag, isAscii ? value : valueToBytes(value).toString('latin1'));
}

function bigEndian(value: number, length: number): Bytes {
  let bytes = '';
  for (let shift = (length - 1) * 8; shift >= 0; shift -= 8) {
    bytes += String.fromCharCode((value >>> shift) & 0xff);
  }
  return bytes;
}
