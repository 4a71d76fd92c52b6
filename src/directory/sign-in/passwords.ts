/** Hashes and verifies passwords off the event loop, at a bounded and fairly shared cost. */
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { valueToBytes } from '../../schema/value.js';
import { FairQueue } from './fair-queue.js';
import { makeHash, parseHash } from './password-schemes.js';
import { sourceOf } from './source.js';

export { classifyPassword, clearTextIn } from './password-schemes.js';

export interface PasswordOptions {
  concurrency?: number;
  maxWaiting?: number;
  now?: () => number;
}

/** Hashing runs on libuv's four threads, and LevelDB needs the others. */
const MOST_THREADS = 2;
const MAX_WAITING = 256;
const MAX_REMEMBERED = 10_000;
const REMEMBER_MS = 5 * 60_000;

export class Passwords {
  readonly #queue: FairQueue;
  readonly #now: () => number;
  readonly #key = randomBytes(32);
  /** By stored hash, oldest first. A changed password has a new hash, so nothing goes stale. */
  readonly #remembered = new Map<string, { proof: Buffer; until: number }>();
  readonly #underWay = new Map<string, Promise<boolean>>();

  constructor(options: PasswordOptions = {}) {
    const threads = Math.min(MOST_THREADS, availableParallelism());
    this.#queue = new FairQueue(options.concurrency ?? threads, options.maxWaiting ?? MAX_WAITING);
    this.#now = options.now ?? (() => performance.now());
  }

  hash(plain: string, source = ''): Promise<string> {
    return this.#queue.run(sourceOf(source), () => makeHash(valueToBytes(plain)));
  }

  /**
   * `name` matters when nothing is stored: unknown names then share work just as known ones do,
   * each with itself only, so that parallel binds cannot tell them apart.
   */
  async verify(
    plain: string,
    stored: string | undefined,
    source = '',
    name = '',
  ): Promise<boolean> {
    if (plain === '') return false;
    if (this.isRemembered(plain, stored)) return true;
    const subject = stored ?? `unknown ${name}`;
    const key = this.#proof(plain, subject).toString('base64');
    let outcome = this.#underWay.get(key);
    if (!outcome) {
      outcome = this.#check(plain, subject, source).finally(() => this.#underWay.delete(key));
      this.#underWay.set(key, outcome);
    }
    return outcome;
  }

  isRemembered(plain: string, stored: string | undefined): boolean {
    if (stored === undefined) return false;
    this.#forgetOld();
    const memory = this.#remembered.get(stored);
    return memory !== undefined && timingSafeEqual(memory.proof, this.#proof(plain, stored));
  }

  needsUpgrade(stored: string): boolean {
    return !parseHash(stored)?.isStrong;
  }

  async #check(plain: string, stored: string, source: string): Promise<boolean> {
    const password = valueToBytes(plain);
    const hash = parseHash(stored);
    // Even a cheap hash waits its turn, or a full queue would answer guesses at no cost.
    const matches = await this.#queue.run(sourceOf(source), async () => {
      if (await hash?.matches(password)) return true;
      // Every failure costs a full hash, so its duration does not say what was stored.
      if (!hash?.isStrong) await makeHash(password);
      return false;
    });
    if (matches) {
      const until = this.#now() + REMEMBER_MS;
      this.#remembered.delete(stored);
      this.#remembered.set(stored, { proof: this.#proof(plain, stored), until });
      this.#forgetOld();
    }
    return matches;
  }

  #proof(plain: string, stored: string): Buffer {
    const hmac = createHmac('sha256', this.#key);
    return hmac.update(JSON.stringify(stored)).update(valueToBytes(plain)).digest();
  }

  #forgetOld(): void {
    const now = this.#now();
    for (const [stored, { until }] of this.#remembered) {
      if (until > now && this.#remembered.size <= MAX_REMEMBERED) return;
      this.#remembered.delete(stored);
    }
  }
}
