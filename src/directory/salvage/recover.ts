/** Makes a sound directory of what is left of a damaged one, and an account of the difference. */
import { SetupError } from '../../errors.js';
import { groupKey, idInKey, ROOT_ID, type Moment } from '../../model/records.js';
import type { Remains } from '../../store/level/remains.js';
import { MemoryReader } from '../../store/memory-reader.js';
import type { Row } from '../../store/store.js';
import { formatHead } from '../format.js';
import { isoTime } from '../history/events.js';
import {
  FACT_PREFIX,
  FORMAT,
  HEAD_KEY,
  HORIZON_KEY,
  META_KEY,
  MISDATED_KEY,
  type Head,
} from '../layout.js';
import { shapeOfRecord } from '../verify/shapes.js';
import { verifyRows } from '../verify/verify.js';
import {
  checksumOf,
  chooseWithoutChecksum,
  currentFacts,
  factsAsFound,
  type Choice,
  type Facts,
  type Fate,
} from './facts.js';
import { readFixedRows } from './fixed-rows.js';
import { historyRows, lastHole } from './history.js';
import { mend } from './mend.js';
import { namesOf, type Names } from './names.js';
import { Trail } from './trail.js';

export interface Account {
  /** What is wrong with the files. */
  readonly damage: readonly string[];
  /** Of the facts that were found. It is unknown if the last `head` is lost. */
  readonly checksum: 'matches' | 'differs' | 'unknown';
  /** The last change that is known of. */
  readonly lastChange: string;
  /** Changes after it, which may have removed, suspended or erased anyone. */
  readonly laterChanges: 'none' | 'lost' | 'unknown';
  readonly records: readonly (Names & { readonly key: string; readonly fate: Fate })[];
  /** Whether records may be missing of which no trace is left. */
  readonly mayLackMore: boolean;
  /** Set if history up to this time is lost. */
  readonly historyLostUntil?: string;
  /** Set if the suffix is lost, to the one that the directory now has. */
  readonly assumedSuffix?: string;
}

export interface Recovery {
  readonly rows: ReadonlyMap<string, string>;
  readonly suffix: string;
  readonly account: Account;
}

interface Assumptions {
  /** In case the store's own is lost. */
  readonly suffix: string;
  readonly now: Moment;
}

export async function recover(remains: Remains, { suffix, now }: Assumptions): Promise<Recovery> {
  const fixed = await readFixedRows(remains);
  const trail = new Trail(remains);
  if (factsAsFound(trail).size === 0) {
    throw new SetupError(
      'no fact is left to recover; put a backup into a new folder with "vodir restore"',
    );
  }
  const { head } = fixed;
  // In doubt the later format, which keeps out a vodir that would overlook some of the facts.
  const format = Math.max(head?.format ?? FORMAT, fixed.meta?.format ?? FORMAT);
  const meta = { format, suffix: fixed.meta?.suffix ?? suffix };
  const start = fixed.horizon ?? trail.stories.get(groupKey(ROOT_ID))?.fact?.created ?? 0;
  const { choice, lastChange, ...verdict } = judge(trail, remains, { head, start });
  const moment = Math.max(now, trail.latest + 1, lastChange + 1);
  const fresh = { format, moment, nextId: nextIdOf(trail, head), checksum: 0 };
  await mend(choice, fresh);

  // The past is worked out backwards from the facts, so it needs every one of them to be right.
  const areFactsWhole = verdict.checksum === 'matches' && choice.fates.size === 0;
  const last = areFactsWhole && head !== undefined ? head : fresh;
  const span = { after: start, last: last.moment };
  const after = areFactsWhole && fixed.misdated ? lastHole(trail, span) : last.moment;
  const unanswerable = [...(fixed.misdated ?? [])];
  if (verdict.laterChanges !== 'none') unanswerable.push([lastChange, moment]);

  const history = historyRows(trail, remains.rows, { ...span, after });
  const rows = new Map([...fixed.loose, ...factRows(choice.facts), ...history]);
  rows.set(META_KEY, JSON.stringify(meta));
  rows.set(HEAD_KEY, formatHead({ ...last, format, checksum: checksumOf(choice.facts) }));
  if (after !== start || fixed.horizon !== undefined) rows.set(HORIZON_KEY, JSON.stringify(after));
  if (unanswerable.length > 0) rows.set(MISDATED_KEY, JSON.stringify(unanswerable));
  await requireSound(rows);

  const account = {
    damage: remains.damage,
    lastChange: isoTime(lastChange),
    ...verdict,
    records: [...choice.fates].map(([key, fate]) => ({
      key: FACT_PREFIX + key,
      fate,
      ...namesOf(trail, key),
    })),
    historyLostUntil: after === start ? undefined : isoTime(after),
    assumedSuffix: fixed.meta === undefined ? suffix : undefined,
  };
  return { rows, suffix: meta.suffix, account };
}

interface Verdict extends Pick<Account, 'checksum' | 'laterChanges' | 'mayLackMore'> {
  readonly choice: Choice;
  readonly lastChange: Moment;
}

/** An older head matches the older facts beside it, so a match alone does not show them current. */
function judge(
  trail: Trail,
  remains: Remains,
  { head, start }: { head: Head | undefined; start: Moment },
): Verdict {
  const isHeadCertain = head !== undefined && remains.isCertain(HEAD_KEY);
  const isHeadUsable = head !== undefined && (isHeadCertain || head.moment >= trail.latest);
  const laterChanges = remains.end === 'whole' ? 'none' : remains.end;
  const matching = [factsAsFound(trail), currentFacts(trail)].find(
    (facts) => isHeadUsable && checksumOf(facts) === head.checksum,
  );
  if (matching !== undefined && head !== undefined) {
    return {
      choice: { facts: matching, fates: new Map() },
      checksum: 'matches',
      lastChange: head.moment,
      laterChanges: laterChanges === 'none' && !isHeadCertain ? 'unknown' : laterChanges,
      mayLackMore: false,
    };
  }
  const loggedAfter = isHeadCertain ? trail.wholeAfter(start, head.moment) : Infinity;
  return {
    choice: chooseWithoutChecksum(trail, remains, loggedAfter),
    checksum: isHeadUsable ? 'differs' : 'unknown',
    lastChange: Math.max(trail.latest, head?.moment ?? 0),
    laterChanges,
    mayLackMore: loggedAfter !== start || remains.rows.has(HORIZON_KEY),
  };
}

function nextIdOf({ stories }: Trail, head: Head | undefined): number {
  let nextId = head?.nextId ?? ROOT_ID + 1;
  for (const key of stories.keys()) {
    if (shapeOfRecord(key) !== undefined) nextId = Math.max(nextId, idInKey(key) + 1);
  }
  return nextId;
}

function factRows(facts: Facts): Row[] {
  return [...facts].map(([key, json]) => [FACT_PREFIX + key, json]);
}

async function requireSound(rows: ReadonlyMap<string, string>): Promise<void> {
  for await (const [first] of verifyRows(new MemoryReader(rows))) {
    if (first === undefined) continue;
    throw new SetupError(
      `what is left does not make a sound directory (${first.key}: ${first.fault}); ` +
        'put a backup into a new folder with "vodir restore"',
    );
  }
}
