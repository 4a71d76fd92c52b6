/** Logs who signs in and from where, though an application may do so before every request. */
import type { Logger } from 'pino';
import { authorOf, type Caller } from '../access.js';
import type { Directory } from '../directory.js';
import { sourceOf } from './source.js';

const QUIET_FOR_MS = 3_600_000;
const MOST_REMEMBERED = 20_000;
const MOST_IN_SECOND = 100;

export type SignInMethod = 'password' | 'certificate' | 'socket';

interface SignIn {
  readonly caller: Caller;
  readonly source: string;
  readonly method: SignInMethod;
}

/** How the log names a caller. */
export function accountName({ replica }: Directory, caller: Caller): string {
  if (caller.kind !== 'entity') return caller.kind;
  const entity = replica.image.entity(caller.id);
  return entity === undefined ? `uuid ${caller.uuid}` : `label ${entity.label}`;
}

export class SignInLog {
  private readonly directory: Directory;
  private readonly log: Logger;
  /** In the order in which they were logged. */
  private readonly recent = new Map<string, { at: number; repeats: number }>();
  private second = 0;
  private loggedInSecond = 0;
  private skipped = 0;

  constructor(directory: Directory, log: Logger) {
    this.directory = directory;
    this.log = log;
  }

  /** The same sign-in is logged once an hour, with the number of `repeats` since the last time. */
  record(message: string, { caller, source, method }: SignIn): void {
    const now = this.directory.now();
    const key = `${authorOf(caller)} ${method} ${sourceOf(source)} ${message}`;
    const last = this.recent.get(key);
    if (last !== undefined && Math.abs(now - last.at) < QUIET_FOR_MS) {
      last.repeats++;
      return;
    }
    if (!this.hasRoom(now)) {
      this.skipped++;
      return;
    }
    const counts = { repeats: last?.repeats || undefined, skipped: this.skipped || undefined };
    const account = accountName(this.directory, caller);
    this.log.info({ account, source, method, ...counts }, message);
    this.skipped = 0;
    this.recent.delete(key);
    this.recent.set(key, { at: now, repeats: 0 });
    if (this.recent.size > MOST_REMEMBERED) this.forgetOldest();
  }

  /** One that finds no room is not remembered, so it is logged the next time. */
  private hasRoom(now: number): boolean {
    const second = Math.floor(now / 1000);
    if (second !== this.second) this.loggedInSecond = 0;
    this.second = second;
    return ++this.loggedInSecond <= MOST_IN_SECOND;
  }

  private forgetOldest(): void {
    const [oldest = ''] = this.recent.keys();
    this.recent.delete(oldest);
  }
}
