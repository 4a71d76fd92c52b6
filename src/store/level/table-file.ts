/** Checks and reads the blocks of a LevelDB table (table/format.cc and block_builder.cc there). */
import { crc32c } from '@node-rs/crc32';
import { uncompress } from 'snappyjs';
import {
  ByteReader,
  checksumOf,
  KEY_SUFFIX_BYTES,
  masked,
  userKeyOf,
  type KeyRange,
  type Version,
} from './bytes.js';

const FOOTER_BYTES = 48;
/** After each block come a byte for its compression, and its checksum. */
const TRAILER_BYTES = 5;
const MAGIC = Buffer.from('57fb808b247547db', 'hex');
const SNAPPY = 1;
const DELETION = 0;

interface Handle {
  readonly start: number;
  readonly end: number;
}

/** The versions in a block, or the keys that a lost block may have held. */
export type Block = { readonly versions: Version[] } | { readonly lost: KeyRange };

export function isSoundTable(file: Buffer): boolean {
  const indexes = indexesOf(file);
  const isWhole = (index: Handle): boolean =>
    isSound(file, index) && listedIn(file, index).every((block) => isSound(file, block));
  return indexes !== undefined && isWhole(indexes.filters) && isWhole(indexes.data);
}

/** What can be read of a table whose keys are within `bounds`. */
export function* blocksIn(file: Buffer, bounds: KeyRange): Iterable<Block> {
  const indexes = indexesOf(file);
  if (indexes === undefined || !isSound(file, indexes.data)) {
    yield* fromStart(file, bounds);
    return;
  }
  let { first } = bounds;
  for (const block of listedIn(file, indexes.data)) {
    const last = block.last < bounds.last ? block.last : bounds.last;
    yield isSound(file, block) ? { versions: versionsIn(file, block) } : { lost: { first, last } };
    first = last;
  }
}

/** Without the index, only its checksum tells where a block ends. */
function* fromStart(file: Buffer, bounds: KeyRange): Iterable<Block> {
  let { first } = bounds;
  for (let block = blockAt(file, 0); block; block = blockAt(file, block.end + TRAILER_BYTES)) {
    // The filter follows the last block of data, and reads as having too many restart points.
    if (entryBytesOf(contentOf(file, block)) < 0) return;
    const versions = versionsIn(file, block);
    first = versions.at(-1)?.key ?? first;
    yield { versions };
  }
  yield { lost: { first, last: bounds.last } };
}

function blockAt(file: Buffer, start: number): Handle | undefined {
  let [crc, summed] = [0, start];
  for (let end = start + 1; end + TRAILER_BYTES <= file.length; end++) {
    if (file.readUInt8(end) > SNAPPY) continue;
    crc = crc32c(file.subarray(summed, (summed = end + 1)), crc);
    if (masked(crc) === file.readUInt32LE(end + 1)) return { start, end };
  }
  return undefined;
}

function indexesOf(file: Buffer): { filters: Handle; data: Handle } | undefined {
  if (!file.subarray(-MAGIC.length).equals(MAGIC)) return undefined;
  try {
    const footer = new ByteReader(file.subarray(-FOOTER_BYTES));
    return { filters: readHandle(footer), data: readHandle(footer) };
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function isSound(file: Buffer, { start, end }: Handle): boolean {
  if (!(end + TRAILER_BYTES <= file.length)) return false;
  return checksumOf(file.subarray(start, end + 1)) === file.readUInt32LE(end + 1);
}

function readHandle(reader: ByteReader): Handle {
  const start = reader.varint();
  return { start, end: start + reader.varint() };
}

/** The blocks in an index, each with a key that none of its own is beyond. */
function listedIn(file: Buffer, index: Handle): (Handle & { last: string })[] {
  return Array.from(entriesIn(contentOf(file, index)), ([key, value]) => {
    const { start, end } = readHandle(new ByteReader(value));
    return { start, end, last: userKeyOf(key) };
  });
}

function versionsIn(file: Buffer, block: Handle): Version[] {
  return Array.from(entriesIn(contentOf(file, block)), ([key, value]) => {
    const suffix = key.subarray(-KEY_SUFFIX_BYTES);
    const sequence = suffix.readUIntLE(1, 6);
    return {
      key: userKeyOf(key),
      sequence,
      value: suffix[0] === DELETION ? undefined : value.toString(),
    };
  });
}

function contentOf(file: Buffer, { start, end }: Handle): Buffer {
  const stored = file.subarray(start, end);
  return file[end] === SNAPPY ? uncompress(stored) : stored;
}

/** A block ends with the offsets of its restart points, and their number. */
function entryBytesOf(block: Buffer): number {
  return block.length - 4 * (block.readUInt32LE(block.length - 4) + 1);
}

function* entriesIn(block: Buffer): Iterable<[key: Buffer, value: Buffer]> {
  const entries = new ByteReader(block.subarray(0, entryBytesOf(block)));
  for (let key = Buffer.alloc(0); !entries.isAtEnd;) {
    const [shared, own, valueLength] = [entries.varint(), entries.varint(), entries.varint()];
    key = Buffer.concat([key.subarray(0, shared), entries.take(own)]);
    yield [key, entries.take(valueLength)];
  }
}
