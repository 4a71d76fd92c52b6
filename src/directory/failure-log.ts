/** Logs failures of the store, which come again with every request and every retry. */
import type { Logger } from 'pino';
import { explanationOf } from '../errors.js';

const QUIET_MS = 60_000;
const MOST_KINDS = 20;

export class FailureLog {
  private readonly log: Logger;
  private readonly recent = new Map<string, { at: number; repeats: number }>();

  constructor(log: Logger) {
    this.log = log;
  }

  /** Returns false if it kept quiet, as the same was logged less than a minute ago. */
  report(message: string, error: unknown): boolean {
    const kind = `${message}: ${explanationOf(error)}`;
    const now = performance.now();
    const last = this.recent.get(kind);
    if (last !== undefined && now - last.at < QUIET_MS) {
      last.repeats++;
      return false;
    }
    for (const [other, { at }] of this.recent) {
      if (now - at >= QUIET_MS) this.recent.delete(other);
    }
    if (this.recent.size >= MOST_KINDS) return false;
    this.recent.set(kind, { at: now, repeats: 0 });
    this.log.error({ err: error, repeats: last?.repeats || undefined }, message);
    return true;
  }
}
