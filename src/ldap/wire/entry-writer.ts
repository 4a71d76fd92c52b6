/** Writes a search result entry. It has no message ID, so it can be cached and sent in any reply. */
import type { Steps } from '../../model/steps.js';
import { isBinary, valueToBytes } from '../../schema/value.js';
import { OCTET_STRING, SEQUENCE, SET, type Bytes } from './ber.js';

export const SEARCH_ENTRY = 0x64;
const USUAL_CAPACITY = 64 * 1024;
const MOST_DIGITS = 4;
const LONGEST_HEADER = 2 + MOST_DIGITS;
const VALUES_IN_STEP = 100;
/** Below this, a loop is quicker than a call out of JavaScript. */
const LONGEST_LOOP = 24;

/** One buffer serves every entry in turn, so encoding makes next to no garbage. */
export class EntryWriter {
  private readonly usual = Buffer.allocUnsafeSlow(USUAL_CAPACITY);
  private buffer = this.usual;
  private at = 0;
  private entryStart = 0;
  private listStart = 0;

  begin(dn: string): void {
    this.at = 0;
    this.entryStart = this.open(SEARCH_ENTRY, 2);
    this.value(dn);
    this.listStart = this.open(SEQUENCE, 2);
  }

  attribute(description: string, values: readonly string[]): void {
    // Guessing the size of a length saves moving the contents.
    const digits = values.length > 2 ? 2 : 0;
    const start = this.open(SEQUENCE, digits);
    this.value(description);
    const setStart = this.open(SET, digits);
    for (const value of values) this.value(value);
    this.close(setStart, digits);
    this.close(start, digits);
  }

  /** As `attribute`, for very many values. Without any it writes nothing. */
  *longAttribute(description: string, values: Iterable<string>): Steps {
    const before = this.at;
    const start = this.open(SEQUENCE, MOST_DIGITS);
    this.value(description);
    const setStart = this.open(SET, MOST_DIGITS);
    let count = 0;
    for (const value of values) {
      this.value(value);
      if (++count % VALUES_IN_STEP === 0) yield;
    }
    this.close(setStart, MOST_DIGITS);
    this.close(start, MOST_DIGITS);
    if (count === 0) this.at = before;
  }

  finish(): Bytes {
    this.close(this.listStart, 2);
    this.close(this.entryStart, 2);
    const bytes = this.buffer.toString('latin1', 0, this.at);
    this.buffer = this.usual;
    return bytes;
  }

  private value(value: string): void {
    const start = this.open(OCTET_STRING, 0);
    this.reserve(value.length * 3);
    if (value.length > LONGEST_LOOP || !this.writeAscii(value)) {
      const { buffer, at } = this;
      this.at += isBinary(value) ? valueToBytes(value).copy(buffer, at) : buffer.write(value, at);
    }
    this.close(start, 0);
  }

  private writeAscii(value: string): boolean {
    const { buffer, at } = this;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code > 0x7f) return false;
      buffer[at + index] = code;
    }
    this.at += value.length;
    return true;
  }

  /** Leaves room for a length of so many `digits`, and returns where the contents start. */
  private open(tag: number, digits: number): number {
    this.reserve(LONGEST_HEADER);
    this.buffer[this.at] = tag;
    return (this.at += 2 + digits);
  }

  private close(start: number, digits: number): void {
    const length = this.at - start;
    const needed = Math.max(digits, digitsFor(length));
    if (needed > digits) {
      this.reserve(needed - digits);
      this.buffer.copyWithin(start + needed - digits, start, this.at);
      this.at += needed - digits;
    }
    const { buffer } = this;
    const first = start - digits - 1;
    buffer[first] = needed === 0 ? length : 0x80 + needed;
    for (let digit = 1; digit <= needed; digit++) {
      buffer[first + digit] = length >>> (8 * (needed - digit));
    }
  }

  private reserve(bytes: number): void {
    if (this.at + bytes <= this.buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * (this.at + bytes));
    this.buffer.copy(larger, 0, 0, this.at);
    this.buffer = larger;
  }
}

function digitsFor(length: number): number {
  if (length < 0x80) return 0;
  return length < 0x10000 ? 2 : MOST_DIGITS;
}
