/** Generalized Time (RFC 4517, section 3.3.13). */

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
/** The calendar repeats after 400 years, which gets round `Date.UTC` reading year 99 as 1999. */
const FOUR_CENTURIES = 146097 * DAY;

const FORM = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(?:[.,](\d+))?(Z|[+-]\d\d(?:\d\d)?)$/;

/** Milliseconds since the epoch, perhaps with a fraction; undefined if there is no such time. */
export function parseGeneralizedTime(text: string): number | undefined {
  const match = FORM.exec(text);
  if (match === null) return undefined;
  const [, year, month, day, hour, minute, second, fraction, zone = 'Z'] = match;
  const midnight = startOfDay(Number(year), Number(month), Number(day));
  const clock = timeOfDay(Number(hour), Number(minute ?? 0));
  const offset = zoneOffset(zone);
  const seconds = Number(second ?? 0);
  if (midnight === undefined || clock === undefined || offset === undefined || seconds > 60) {
    return undefined;
  }
  const whole = midnight + clock + seconds * SECOND - offset;
  if (fraction === undefined) return whole;
  const lastUnit = minute === undefined ? HOUR : second === undefined ? MINUTE : SECOND;
  return whole + Number(`0.${fraction}`) * lastUnit;
}

/** Whole seconds, in UTC. */
export function formatGeneralizedTime(ms: number): string {
  const time = new Date(Math.floor(ms));
  const date = time.getUTCFullYear() * 1e4 + (time.getUTCMonth() + 1) * 100 + time.getUTCDate();
  const clock = time.getUTCHours() * 1e4 + time.getUTCMinutes() * 100 + time.getUTCSeconds();
  return `${String(date).padStart(8, '0')}${String(clock).padStart(6, '0')}Z`;
}

/** In UTC, with milliseconds only if there are any. */
export function isoTime(ms: number): string {
  return new Date(ms).toISOString().replace('.000Z', 'Z');
}

/** In UTC, with milliseconds only if there are any. */
export function exactGeneralizedTime(ms: number): string {
  return isoTime(ms).replace(/[-:T]/g, '');
}

function startOfDay(year: number, month: number, day: number): number | undefined {
  if (month < 1 || month > 12 || day < 1) return undefined;
  const start = Date.UTC(year + 400, month - 1, day);
  return start < Date.UTC(year + 400, month, 1) ? start - FOUR_CENTURIES : undefined;
}

function timeOfDay(hour: number, minute: number): number | undefined {
  return hour < 24 && minute < 60 ? hour * HOUR + minute * MINUTE : undefined;
}

function zoneOffset(zone: string): number | undefined {
  if (zone === 'Z') return 0;
  const size = timeOfDay(Number(zone.slice(1, 3)), Number(zone.slice(3)));
  return size !== undefined && zone.startsWith('-') ? -size : size;
}
