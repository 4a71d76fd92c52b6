import { DirectoryError } from '../../errors.js';
import { BerReader, contentLength, contentStart, MalformedError, SEQUENCE } from './ber.js';
import { REQUEST_TAGS } from './requests.js';

const EMPTY = Buffer.alloc(0);
/** Enough for a message's ID, its kind, and the name of an extended operation. */
const START_BYTES = 256;

/** Cuts a stream of bytes into messages, in time and memory that grow only with its length. */
export class Framer {
  private buffer: Buffer = EMPTY;
  private from = 0;
  private to = 0;
  /** Of the next message, once `nextSize` has read its header. */
  private headerLength = 0;
  private length = 0;
  private bytesToSkip = 0;

  get buffered(): number {
    return this.to - this.from;
  }

  /** The memory that it keeps. */
  get capacity(): number {
    return this.buffer.length;
  }

  get isSkipping(): boolean {
    return this.bytesToSkip > 0;
  }

  get startsWithBindOrExtended(): boolean {
    const { buffer, from } = this;
    const lengthByte = buffer[from + 1] ?? 0;
    const id = from + 2 + (lengthByte > 0x80 ? lengthByte - 0x80 : 0);
    const operation = id + 2 + (buffer[id + 1] ?? 0);
    const tag = operation < this.to ? buffer[operation] : undefined;
    return tag === REQUEST_TAGS.bind || tag === REQUEST_TAGS.extended;
  }

  push(chunk: Buffer): void {
    if (this.buffered === 0) {
      const skipped = Math.min(this.bytesToSkip, chunk.length);
      this.bytesToSkip -= skipped;
      this.buffer = chunk;
      this.from = 0;
      this.to = chunk.length;
      return this.advance(skipped);
    }
    if (this.to + chunk.length > this.buffer.length) this.enlarge(this.buffered + chunk.length);
    this.to += chunk.copy(this.buffer, this.to);
  }

  /** The length of the next message's contents. One that is too large is refused by its header. */
  nextSize(largest: number): number | undefined {
    const { buffer, from } = this;
    if (this.buffered === 0) return undefined;
    if (buffer[from] !== SEQUENCE) throw new MalformedError('this is not an LDAP message');
    const content = contentStart(buffer, from, this.to);
    if (content === undefined) return undefined;
    const size = contentLength(buffer, from);
    if (size > largest) {
      throw new DirectoryError(
        'limit-exceeded',
        `a message of ${size} bytes is over the limit of ${largest} (the settings ` +
          'limits.messageBytes and, before a bind, limits.anonymousMessageBytes)',
      );
    }
    this.headerLength = content - from;
    this.length = this.headerLength + size;
    return size;
  }

  /** These three follow `nextSize`. This gives the first bytes of a long message's contents. */
  start(): Buffer | undefined {
    const content = this.from + this.headerLength;
    const end = content + START_BYTES;
    return end <= this.to ? this.buffer.subarray(content, end) : undefined;
  }

  /** The contents of the message, once all of it has come. */
  take(): BerReader | undefined {
    const { buffer, from, headerLength, length } = this;
    if (length > this.buffered) return undefined;
    this.advance(length);
    return new BerReader(buffer, from + headerLength, from + length);
  }

  /** Drops the message, and whatever of it is still to come. */
  skip(): void {
    const here = Math.min(this.length, this.buffered);
    this.bytesToSkip = this.length - here;
    this.advance(here);
  }

  clear(): void {
    this.advance(this.buffered);
  }

  private advance(bytes: number): void {
    this.from += bytes;
    this.length = 0;
    if (this.buffered === 0) this.buffer = EMPTY;
  }

  /** It doubles, but not past the end of a message whose length is known. */
  private enlarge(needed: number): void {
    const wanted = this.buffered < this.length ? Math.min(2 * needed, this.length) : 2 * needed;
    // A slice of Node's shared pool would keep all of that alive.
    const larger = Buffer.allocUnsafeSlow(Math.max(needed, wanted));
    this.to = this.buffer.copy(larger, 0, this.from, this.to);
    this.from = 0;
    this.buffer = larger;
  }
}
