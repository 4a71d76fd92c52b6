/** The values of a form or a query, and mistakes in them. */
import { SHORTEST_CHOSEN_PASSWORD } from '../directory/sign-in/own-password.js';
import { DirectoryError, messageOf } from '../errors.js';
import { isoTime } from '../schema/time.js';
import { kindOf } from '../tasks/failure.js';

/** The form comes back filled in, with the message at the field, or on top if that is undefined. */
export class Mistake extends Error {
  readonly field: string | undefined;

  constructor(field: string | undefined, message: string) {
    super(message);
    this.field = field;
  }
}

/** Whether the visitor can mend it by typing something else. */
export function isSlip(error: unknown): boolean {
  if (error instanceof DirectoryError && error.code === 'busy') return false;
  const kind = kindOf(error);
  return kind === 'invalid' || kind === 'notFound' || kind === 'conflict' || kind === 'failed';
}

/** If the work is refused for what was typed, blames that field. */
export async function blaming<T>(field: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw isSlip(error) ? new Mistake(field, messageOf(error)) : error;
  }
}

export class Fields {
  private readonly values: FormData | URLSearchParams;

  constructor(values: FormData | URLSearchParams) {
    this.values = values;
  }

  /** All that are text. */
  get entries(): [string, string][] {
    return [...this.values].filter(
      (entry): entry is [string, string] => typeof entry[1] === 'string',
    );
  }

  has(name: string): boolean {
    return this.raw(name) !== '';
  }

  /** Exactly as it was sent. */
  raw(name: string): string {
    const value = this.values.get(name);
    return typeof value === 'string' ? value : '';
  }

  text(name: string): string {
    return this.raw(name).trim();
  }

  optional(name: string): string | undefined {
    return this.text(name) || undefined;
  }

  required(name: string): string {
    const text = this.text(name);
    if (text === '') throw new Mistake(name, 'fill this in');
    return text;
  }

  lines(name: string): string[] {
    const lines = this.raw(name).split(/\r\n|\r|\n/);
    return lines.map((line) => line.trim()).filter(Boolean);
  }

  /** A text of the directory's that a page sent out with `sealed`. */
  unsealed(name: string): string {
    return Buffer.from(this.raw(name), 'base64url').toString('utf16le');
  }

  /** The start of that day in UTC, in milliseconds. */
  date(name: string): number | undefined {
    const text = this.text(name);
    if (text === '') return undefined;
    const time = /^(19[7-9]|2[01]\d)\d-\d\d-\d\d$/.test(text) ? Date.parse(text) : NaN;
    if (!Number.isNaN(time) && isoTime(time).startsWith(text)) return time;
    throw new Mistake(name, 'give a date between 1970 and 2199, as in 2027-01-31');
  }

  futureDate(name: string, now: number): number | undefined {
    const time = this.date(name);
    if (time === undefined || time > now) return time;
    throw new Mistake(name, 'choose a day after today');
  }

  /** From the fields of `NewPassword`. */
  newPassword(): string {
    const password = this.raw('password');
    if ([...password].length < SHORTEST_CHOSEN_PASSWORD) {
      const advice = 'a few unrelated words make a good one';
      throw new Mistake(
        'password',
        `use at least ${SHORTEST_CHOSEN_PASSWORD} characters; ${advice}`,
      );
    }
    if (this.raw('again') !== password) throw new Mistake('again', 'the two passwords differ');
    return password;
  }

  async file(name: string): Promise<{ name: string; bytes: Buffer } | undefined> {
    const value = this.values.get(name);
    if (value === null || typeof value === 'string' || (value.size === 0 && !value.name)) return;
    return { name: value.name, bytes: Buffer.from(await value.arrayBuffer()) };
  }
}

/** For a hidden field: browsers change the line ends in one, and cannot carry binary values. */
export function sealed(text: string): string {
  return Buffer.from(text, 'utf16le').toString('base64url');
}
