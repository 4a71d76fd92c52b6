/** The clocks that there are to read. All are in milliseconds. */
import { readFileSync } from 'node:fs';
import { uptime } from 'node:os';

const NOTICEABLE_MS = 100;

export interface TimeSources {
  /** The time of day, which can be set, and set wrongly. */
  readonly wall: () => number;
  /** Cannot be set. */
  readonly monotonic: () => number;
  /** Names the run of the monotonic clock, if other processes read the same one. */
  readonly boot?: string;
  /** The time of day that the nodes of a cluster have in common. */
  readonly database?: () => Promise<number>;
}

/** Linux's uptime is the same for every process, and goes on while the machine sleeps. */
export function systemClocks(): TimeSources {
  const wall = (): number => Date.now();
  try {
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    return { wall, monotonic: uptimeClock(), boot };
  } catch {
    return { wall, monotonic: () => performance.now() };
  }
}

/** Reading the uptime takes a file. The process's own clock will do until a sleep or a step shows. */
function uptimeClock(): () => number {
  let wallOffset = -Infinity;
  let uptimeOffset = 0;
  return () => {
    const awake = Number(process.hrtime.bigint()) / 1e6;
    const offset = Date.now() - awake;
    if (Math.abs(offset - wallOffset) > NOTICEABLE_MS) {
      wallOffset = offset;
      uptimeOffset = uptime() * 1000 - awake;
    }
    return awake + uptimeOffset;
  };
}

/** For a clock that moves only as time passes. */
export function faultlessClock(now: () => number): TimeSources {
  return { wall: now, monotonic: now, boot: 'faultless' };
}
