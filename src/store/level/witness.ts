/**
 * A small file beside LevelDB's that tells how far the acknowledged writes go. Without it, a log
 * that has lost its end looks just like one that a crash has torn. It is written after each sync
 * and not synced itself, so it may lag after a power cut but is never ahead.
 */
import { closeSync, constants, fstatSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { DirectoryError } from '../../errors.js';

export const WITNESS_FILE = 'VODIR';

const DIGITS = 16;

export class Witness {
  sequence: number;
  private readonly descriptor: number;

  constructor(folder: string) {
    const flags = constants.O_RDWR | constants.O_CREAT;
    this.descriptor = openSync(join(folder, WITNESS_FILE), flags, 0o600);
    this.sequence = witnessedIn(readFileSync(this.descriptor)) ?? 0;
  }

  /** The system lets us go on writing to deleted files, and all of it would be lost at the stop. */
  requireInPlace(): void {
    if (fstatSync(this.descriptor).nlink > 0) return;
    throw new DirectoryError(
      'unavailable',
      'the files of the store have been deleted or replaced, so nothing can be saved. Before you ' +
        'stop the server, save its memory with "vodir export --with-passwords --output FILE"',
    );
  }

  record(sequence: number): void {
    this.sequence = sequence;
    try {
      writeSync(this.descriptor, lineFor(sequence), 0);
    } catch {
      // The write itself is durable, and a witness that lags is harmless.
    }
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

/** Undefined if the file is empty or damaged. */
export function witnessedIn(file: Buffer): number | undefined {
  const text = file.toString('latin1');
  const sequence = Number(text.slice(0, DIGITS));
  return text.startsWith(lineFor(sequence)) ? sequence : undefined;
}

function lineFor(sequence: number): string {
  const digits = String(sequence).padStart(DIGITS, '0');
  return `${digits} ${crc32(digits).toString(16).padStart(8, '0')}\n`;
}
