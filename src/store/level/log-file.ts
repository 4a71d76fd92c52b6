/** Reads the framing of LevelDB's write-ahead log and manifest (doc/log_format.md in LevelDB). */
import { damaged } from '../store.js';
import { checksumOf } from './bytes.js';

const BLOCK_BYTES = 32_768;
const HEADER_BYTES = 7;
const WHOLE = 1;
const FIRST = 2;
const LAST = 4;

interface Fragment {
  readonly type: number;
  /** Undefined if it is cut short or fails its checksum. */
  readonly data: Buffer | undefined;
}

/**
 * Each whole record, as its fragments. A crash may tear the last record, which is left out. A bad
 * record with another after it was once whole, so that is damage.
 */
export function* recordsIn(file: Buffer, name: string): Iterable<Buffer[]> {
  let parts: Buffer[] = [];
  let isTorn = false;
  for (const { type, data } of fragmentsIn(file)) {
    if (data === undefined) {
      isTorn = true;
      continue;
    }
    if (type === WHOLE || type === FIRST) {
      if (isTorn) throw damaged(`a record in ${name} fails its checksum`);
      parts = [];
    }
    parts.push(data);
    if (!isTorn && (type === WHOLE || type === LAST)) yield parts;
  }
}

/** Each whole record, also those after damage. */
export function* survivingRecordsIn(file: Buffer): Iterable<Buffer> {
  let parts: Buffer[] | undefined;
  for (const { type, data } of fragmentsIn(file, 'searching')) {
    if (type === WHOLE || type === FIRST) parts = [];
    if (data === undefined) parts = undefined;
    else parts?.push(data);
    if (type !== WHOLE && type !== LAST) continue;
    if (parts !== undefined) yield Buffer.concat(parts);
    parts = undefined;
  }
}

/** A bad fragment's length may be wrong too, so `searching` tries each byte after its start. */
function* fragmentsIn(file: Buffer, how?: 'searching'): Iterable<Fragment> {
  for (let start = 0; start < file.length; start += BLOCK_BYTES) {
    const block = file.subarray(start, start + BLOCK_BYTES);
    for (let offset = 0; offset + HEADER_BYTES <= block.length;) {
      const end = offset + HEADER_BYTES + block.readUInt16LE(offset + 4);
      const typeAndData = block.subarray(offset + HEADER_BYTES - 1, end);
      const type = typeAndData.readUInt8(0);
      const isFramed = type >= WHOLE && type <= LAST && end <= block.length;
      const isSound = isFramed && checksumOf(typeAndData) === block.readUInt32LE(offset);
      yield { type, data: isSound ? typeAndData.subarray(1) : undefined };
      offset = isSound || how !== 'searching' ? end : offset + 1;
    }
  }
}
