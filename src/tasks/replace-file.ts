/** Replaces a file so that a reader sees all of the old content or all of the new. */
import { randomUUID } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fchmodSync,
  fchownSync,
  fsyncSync,
  openSync,
  renameSync,
  rmSync,
  writeFileSync,
  type Stats,
} from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf, quote, SetupError } from '../errors.js';
import { onInterrupt } from '../interrupt.js';
import { WITNESS_FILE } from '../store/level/witness.js';
import { Failure } from './failure.js';

type Content = Iterable<string | Buffer> | AsyncIterable<string | Buffer>;

export interface Replacement {
  readonly mode: number;
  /** An existing file keeps its own mode. */
  readonly keepsMode?: boolean;
  /** Reads the new file, and throws to keep the old one. */
  readonly check?: (file: number) => Promise<unknown>;
}

/** An existing file keeps its owner, and a link keeps pointing at it. */
export async function replaceFile(
  path: string,
  content: Content,
  { mode, keepsMode, check }: Replacement,
): Promise<void> {
  if (path === '-') {
    throw new Failure('invalid', '"-" does not stand for standard output here; name a file');
  }
  const target = await realpath(path).catch(() => path);
  if (existsSync(join(dirname(target), WITNESS_FILE))) {
    throw new Failure(
      'invalid',
      `${quote(path)} is among the files of a store; choose another folder`,
    );
  }
  const existing = await stat(target).catch(() => undefined);
  if (existing?.isFile() === false) {
    throw new SetupError(`cannot replace ${quote(path)}: it is not a regular file`);
  }
  const temporary = join(dirname(target), `.vodir-${randomUUID()}`);
  const remove = (): void => rmSync(temporary, { force: true });
  const callOff = onInterrupt(remove);
  // Every step on the file is synchronous, so that none can follow the clean-up after a signal.
  try {
    const file = openSync(temporary, 'wx+', 0o600);
    try {
      for await (const part of content) writeFileSync(file, part);
      if (existing) giveTo(file, existing);
      fchmodSync(file, existing && keepsMode ? existing.mode & 0o777 : mode);
      fsyncSync(file);
      await check?.(file);
      // A signal that came meanwhile would be lost when we stop listening.
      await nextTurn();
      renameSync(temporary, target);
    } catch (error) {
      remove();
      throw error;
    } finally {
      closeSync(file);
    }
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).syscall === undefined) throw cause;
    const [reason] = messageOf(cause).split(',');
    throw new SetupError(`cannot write ${quote(path)}: ${reason}`, { cause });
  } finally {
    callOff();
  }
}

function giveTo(file: number, { uid, gid }: Stats): void {
  try {
    fchownSync(file, uid, gid);
  } catch {
    // Only root may give a file away.
  }
}
