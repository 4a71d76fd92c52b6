/** The encodings that all of LevelDB's files share. */
import { crc32c } from '@node-rs/crc32';

const CHECKSUM_MASK = 0xa282ead8;

/** CRC-32C, rotated and offset as LevelDB stores it. */
export function checksumOf(bytes: Buffer): number {
  return masked(crc32c(bytes));
}

export function masked(crc: number): number {
  return (((crc >>> 15) | (crc << 17)) + CHECKSUM_MASK) >>> 0;
}

/** Throws a `RangeError` if it is read past its end. */
export class ByteReader {
  private readonly bytes: Buffer;
  private offset = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get isAtEnd(): boolean {
    return this.offset >= this.bytes.length;
  }

  varint(): number {
    let value = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.bytes.readUInt8(this.offset++);
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
  }

  take(length: number): Buffer {
    if (this.offset + length > this.bytes.length) throw new RangeError('it ends too soon');
    return this.bytes.subarray(this.offset, (this.offset += length));
  }

  /** Bytes that follow their length. */
  string(): Buffer {
    return this.take(this.varint());
  }
}

/** One put or delete. LevelDB keeps several for a key, and the highest number is the latest. */
export interface Version {
  readonly key: string;
  readonly sequence: number;
  readonly value: string | undefined;
}

/** Both ends are included. */
export interface KeyRange {
  readonly first: string;
  readonly last: string;
}

export const ALL_KEYS: KeyRange = { first: '', last: '\uffff' };

/** In tables and the manifest, a key ends with a byte for its kind and seven for its number. */
export const KEY_SUFFIX_BYTES = 8;

export function userKeyOf(internal: Buffer): string {
  return internal.toString('latin1', 0, internal.length - KEY_SUFFIX_BYTES);
}
