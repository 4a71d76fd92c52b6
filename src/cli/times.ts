/** Times on the command line: ISO 8601 or a duration. Nothing ambiguous is guessed at. */
import { quote } from '../errors.js';
import { isoTime, parseGeneralizedTime } from '../schema/time.js';
import { parseDuration } from '../service/duration.js';
import { Failure } from '../tasks/failure.js';
import { note } from './output.js';

const DATE = /^\d{4}-\d\d-\d\d$/;
const DATE_AND_TIME =
  /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:[.,]\d{1,9})?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?$/i;
const LATEST = Date.UTC(2200, 0);

/** Milliseconds since 1970. A duration counts from now, `towards` the past or the future. */
export function readTime(text: string, towards: 'past' | 'future'): number {
  const duration = parseDuration(text);
  const time =
    duration === undefined
      ? readIsoTime(text)
      : Date.now() + (towards === 'past' ? -duration : duration);
  if (time < 0 || time >= LATEST) throw refusal(text, 'is not between 1970 and 2200');
  if (DATE.test(text)) note(`reading ${text} as ${isoTime(time)}, the start of that day in UTC`);
  return time;
}

/** For `--until`. Infinity is never. */
export function readUntil(text: string): number {
  if (text === 'never') return Infinity;
  const ends = Math.floor(readTime(text, 'future') / 1000) * 1000;
  if (ends > Date.now()) return ends;
  throw new Failure(
    'invalid',
    `${isoTime(ends)} has passed; give a later time, or end a membership now with "vodir member remove"`,
  );
}

export function untilOf(ends = Infinity): string | null {
  return ends < Infinity ? isoTime(ends) : null;
}

function readIsoTime(text: string): number {
  const match = DATE_AND_TIME.exec(DATE.test(text) ? `${text}T00:00Z` : text);
  if (match === null) throw refusal(text, adviceFor(text));
  const [, date = '', clock = '', zone] = match;
  if (zone === undefined) {
    throw refusal(
      text,
      `has no time zone; write ${date}T${clock}Z for UTC, or add one like +01:00`,
    );
  }
  const compact = date.replaceAll('-', '') + (clock + zone).replaceAll(':', '').toUpperCase();
  const time = parseGeneralizedTime(compact);
  if (time === undefined)
    throw refusal(text, 'is not in the calendar; check the month and the day');
  return Math.floor(time);
}

function adviceFor(text: string): string {
  const count = /^(\d{1,6}) ?m$/i.exec(text)?.[1];
  if (count !== undefined) {
    return `could be minutes or months; write ${count}min, or days such as ${Number(count) * 30}d`;
  }
  if (/^\d\d?[/.-]\d\d?[/.-]\d{2,4}$/.test(text)) {
    return 'could have the day or the month first; write it as YYYY-MM-DD';
  }
  return 'is not a time; write 2027-01-31, 2027-01-31T17:00Z or a duration in s, min, h, d or w';
}

function refusal(text: string, reason: string): Failure {
  return new Failure('invalid', `${quote(text)} ${reason}`);
}
