/**
 * The backup file: a line with its version, frames of rows, an empty frame, and a line with the
 * count and the SHA-256 of all before it. A frame is a 32-bit length and that much deflated JSON.
 */
import { createHash } from 'node:crypto';
import { fstatSync, readSync } from 'node:fs';
import { deflateSync, inflateSync } from 'node:zlib';
import { SetupError } from '../../errors.js';
import type { Row } from '../../store/store.js';

const VERSION = 1;
const HEADING = `vodir backup ${VERSION}\n`;
const LENGTH_BYTES = 4;

/** Of this version or another. */
export function isBackup(start: Buffer): boolean {
  return /^vodir backup [1-9]/.test(start.toString('latin1', 0, HEADING.length));
}

export async function* encodeBackup(batches: AsyncIterable<readonly Row[]>): AsyncIterable<Buffer> {
  const hash = createHash('sha256');
  const hashed = (bytes: Buffer): Buffer => {
    hash.update(bytes);
    return bytes;
  };
  let count = 0;
  yield hashed(Buffer.from(HEADING));
  for await (const rows of batches) {
    if (rows.length > 0) yield hashed(frameOf(deflateSync(JSON.stringify(rows))));
    count += rows.length;
  }
  yield hashed(frameOf(Buffer.alloc(0)));
  yield Buffer.from(endingOf(count, hash.digest('hex')));
}

/** Throws a `SetupError` for a file that is not whole, which may be after its last row. */
export function* decodeBackup(file: number): Iterable<Row> {
  const { size } = fstatSync(file);
  const hash = createHash('sha256');
  let position = 0;
  const read = (length: number): Buffer => {
    if (position + length > size) throw broken('cut short or damaged');
    const bytes = Buffer.alloc(length);
    position += readSync(file, bytes, 0, length, position);
    return bytes;
  };
  const readHashed = (length: number): Buffer => {
    const bytes = read(length);
    hash.update(bytes);
    return bytes;
  };
  checkHeading(readHashed(Math.min(size, HEADING.length)).toString('latin1'));
  let count = 0;
  for (;;) {
    const length = readHashed(LENGTH_BYTES).readUInt32BE();
    if (length === 0) break;
    const rows = rowsIn(readHashed(length));
    count += rows.length;
    yield* rows;
  }
  const ending = endingOf(count, hash.digest('hex'));
  if (read(ending.length).toString('latin1') !== ending || position < size) throw broken('damaged');
}

function frameOf(content: Buffer): Buffer {
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32BE(content.length);
  return Buffer.concat([length, content]);
}

function endingOf(count: number, digest: string): string {
  return `\n${count} rows, sha256 ${digest}\n`;
}

function checkHeading(heading: string): void {
  if (heading === HEADING) return;
  if (HEADING.startsWith(heading)) throw broken('cut short');
  if (isBackup(Buffer.from(heading))) {
    throw new SetupError('the backup is of a newer version; install the vodir that wrote it');
  }
  throw new SetupError('that is not a vodir backup; LDIF and CSV are read by "vodir import"');
}

function rowsIn(frame: Buffer): Row[] {
  try {
    return JSON.parse(inflateSync(frame).toString()) as Row[];
  } catch {
    throw broken('damaged');
  }
}

function broken(how: string): SetupError {
  return new SetupError(`the backup is ${how}, so nothing was restored; use another copy`);
}
