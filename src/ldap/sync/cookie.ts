/**
 * Cookies. slapd keeps nothing of one but a change sequence number, and acts only on a later one, so
 * all that a cookie says is in that: a time, and a mark of 48 bits. The mark stands for the last change
 * by that time and for whatever else shaped the copy, so a cookie that does not fit is recognised.
 */
import { createHash } from 'node:crypto';
import type { Directory } from '../../directory/directory.js';
import {
  formatMoment,
  INCARNATION_KEY,
  LOG_PREFIX,
  type Head,
  type LogRow,
} from '../../directory/layout.js';
import { momentOf, type Moment } from '../../model/records.js';
import { formatGeneralizedTime, parseGeneralizedTime } from '../../schema/time.js';
import { readAll, withPrefix } from '../../store/store.js';

const COOKIE = /(?:^|,)csn=(\d{14})\.(\d{6})Z#([0-9a-f]{6})#000#([0-9a-f]{6})(?:$|,)/;
const MICROSECONDS = 1_000_000;
/** No state has it, so the next refresh is a full one. */
const VOID_MARK = '0'.repeat(12);

type Change = Pick<Head, 'moment' | 'checksum'>;

export interface Stamp {
  readonly time: Moment;
  readonly mark: string;
}

export function readCookie(text = ''): Stamp | undefined {
  const [, seconds = '', micro, first = '', second = ''] = COOKIE.exec(text) ?? [];
  const milliseconds = parseGeneralizedTime(`${seconds}Z`);
  if (milliseconds === undefined) return undefined;
  const time = momentOf(milliseconds) + Number(micro);
  return Number.isSafeInteger(time + MICROSECONDS) && time >= 0
    ? { time, mark: first + second }
    : undefined;
}

export function csnOf({ time, mark }: Stamp): string {
  const micro = time % MICROSECONDS;
  const seconds = formatGeneralizedTime((time - micro) / 1000).slice(0, -1);
  return `${seconds}.${String(micro).padStart(6, '0')}Z#${mark.slice(0, 6)}#000#${mark.slice(6)}`;
}

export function isVoid({ mark }: Stamp): boolean {
  return mark === VOID_MARK;
}

export function cookieOf(stamp: Stamp): string {
  return `rid=000,csn=${csnOf(stamp)}`;
}

/** Makes one consumer's stamps, each later than the last. */
export class Stamper {
  private readonly directory: Directory;
  private readonly incarnation: string | undefined;
  private last: Moment;

  private constructor(directory: Directory, incarnation: string | undefined, last: Moment) {
    this.directory = directory;
    this.incarnation = incarnation;
    this.last = last;
  }

  static async open(directory: Directory, given: Stamp | undefined): Promise<Stamper> {
    // The first stamp has the time of day, or slapd would keep what it got from a store since restored.
    const now = momentOf(directory.now());
    // This node may be behind the one that gave the cookie, and a write may be dated before now.
    await directory.settle();
    const [incarnation] = await directory.store.getMany([INCARNATION_KEY]);
    return new Stamper(directory, incarnation, Math.max(now - 1, given?.time ?? 0));
  }

  /** For a copy that has all that the image shows now. `shape` is all else that it depends on. */
  next(shape: string): Stamp {
    const { replica, clock } = this.directory;
    this.last = Math.max(this.last + 1, replica.head.moment);
    // Memberships that lapse by a clock in doubt may come back, and no timestamp would tell.
    const isInDoubt = clock.read().error !== 0;
    return { time: this.last, mark: isInDoubt ? VOID_MARK : this.markOf(replica.head, shape) };
  }

  /** For a copy that is about to be of two states at once. */
  nextVoid(): Stamp {
    return { time: ++this.last, mark: VOID_MARK };
  }

  /** The last change that the stamp's copy has, unless that copy cannot be built on. */
  async basisOf({ time, mark }: Stamp, shape: string): Promise<Moment | undefined> {
    const { store, replica, clock } = this.directory;
    const { head } = replica;
    if (time > Math.max(head.moment, momentOf(clock.latest())) + MICROSECONDS) return undefined;
    const after = `${LOG_PREFIX}${formatMoment(time)}~`;
    const [next] = await readAll(store, { ...withPrefix(LOG_PREFIX), after, limit: 1 });
    const row = next && (JSON.parse(next[1]) as LogRow);
    const change = row ? { moment: row.previous, checksum: row.basis } : head;
    return mark === this.markOf(change, shape) ? change.moment : undefined;
  }

  private markOf({ moment, checksum }: Change, shape: string): string {
    const basis = JSON.stringify([this.incarnation, moment, checksum, shape]);
    return createHash('sha256').update(basis).digest('hex').slice(0, VOID_MARK.length);
  }
}
