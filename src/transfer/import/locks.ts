/** How other directories say that an account is not to be used. */
import { parseGeneralizedTime } from '../../schema/time.js';
import type { SourceEntry } from './source-entry.js';

const DAY = 86_400_000;
const DISABLED_IN_ACTIVE_DIRECTORY = 2;
const FROM_1601_TO_1970 = 11_644_473_600_000;
const WINDOWS_TICKS_IN_MILLISECOND = 10_000;
const NEVER = Infinity;

/** For each attribute, the time from which its value locks the account. */
const LOCKS: readonly [string, (value: string, now: number) => number][] = [
  ['pwdAccountLockedTime', () => 0],
  ['nsAccountLock', (value) => lockedIf(/^true$/i.test(value))],
  ['loginDisabled', (value) => lockedIf(/^true$/i.test(value))],
  ['sambaAcctFlags', (value) => lockedIf(/[DL]/.test(value))],
  ['userAccountControl', (value) => lockedIf((Number(value) & DISABLED_IN_ACTIVE_DIRECTORY) > 0)],
  ['userPassword', (value) => lockedIf(/^(\{crypt\}!+[^!*]|!\{)/i.test(value))],
  ['pwdStartTime', (value, now) => lockedIf((parseGeneralizedTime(value) ?? NEVER) > now)],
  ['pwdEndTime', (value) => parseGeneralizedTime(value) ?? 0],
  ['krbPrincipalExpiration', (value) => parseGeneralizedTime(value) ?? 0],
  ['shadowExpire', (value) => (Number(value) >= 0 ? Number(value) * DAY : NEVER)],
  ['accountExpires', fromWindowsTime],
];

/** The earliest lock, past or to come. */
export function lockOf(entry: SourceEntry, now: number): { by: string; from: number } | undefined {
  let earliest: { by: string; from: number } | undefined;
  for (const [by, lockedFrom] of LOCKS) {
    for (const value of entry.peek(by)) {
      const from = lockedFrom(value, now);
      if (from < (earliest?.from ?? NEVER)) earliest = { by, from };
    }
  }
  return earliest;
}

function lockedIf(isLocked: boolean): number {
  return isLocked ? 0 : NEVER;
}

function fromWindowsTime(value: string): number {
  if (value === '0' || value === '9223372036854775807') return NEVER;
  return Number(value) / WINDOWS_TICKS_IN_MILLISECOND - FROM_1601_TO_1970;
}
