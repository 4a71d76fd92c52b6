/** Reads LevelDB's manifest, a log of changes to its set of files (db/version_edit.cc in LevelDB). */
import { ByteReader, userKeyOf, type KeyRange } from './bytes.js';

export interface Table extends KeyRange {
  readonly size: number;
}

export interface Manifest {
  /** The last number that had been given out when it was written. */
  sequence?: number;
  /** The logs before this one have gone into tables. */
  firstLog?: number;
  /** Those in use, by file name. */
  readonly tables: Map<string, Table>;
}

const FIELD = { comparator: 1, log: 2, sequence: 4, pointer: 5, deleted: 6, added: 7 };

export function manifestOf(records: Iterable<Buffer[]>): Manifest {
  const manifest: Manifest = { tables: new Map() };
  for (const parts of records) {
    const reader = new ByteReader(Buffer.concat(parts));
    while (!reader.isAtEnd) readField(reader, manifest);
  }
  return manifest;
}

export function fileName(number: number, extension: string): string {
  return `${String(number).padStart(6, '0')}.${extension}`;
}

function readField(reader: ByteReader, manifest: Manifest): void {
  const field = reader.varint();
  // Every field starts with a number: its value, the level of a table, or the length of a name.
  const number = reader.varint();
  if (field === FIELD.log) manifest.firstLog = number;
  if (field === FIELD.sequence) manifest.sequence = number;
  if (field === FIELD.comparator) reader.take(number);
  if (field === FIELD.pointer) reader.string();
  if (field === FIELD.deleted) manifest.tables.delete(fileName(reader.varint(), 'ldb'));
  if (field === FIELD.added) {
    manifest.tables.set(fileName(reader.varint(), 'ldb'), {
      size: reader.varint(),
      first: userKeyOf(reader.string()),
      last: userKeyOf(reader.string()),
    });
  }
}
