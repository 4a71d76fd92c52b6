/** Keeps the history after its last hole. Any before that would answer wrongly. */
import {
  entityKey,
  groupInLinkKey,
  groupKey,
  idInKey,
  isAnnexKey,
  LINK_PREFIX,
  PAPER_PREFIX,
  type Moment,
} from '../../model/records.js';
import type { Row } from '../../store/store.js';
import { freedKeysOf, LOG_PREFIX, momentInLogKey, pastKey, withoutPasswords } from '../layout.js';
import { versionsIn, type Story, type Trail } from './trail.js';

/** The changes after the one and up to the other. */
export interface Stretch {
  readonly after: Moment;
  readonly last: Moment;
}

/** The last change of which a row is lost or wrong, or else the start of the stretch. */
export function lastHole(trail: Trail, stretch: Stretch): Moment {
  const wholeLog = { ...stretch, after: trail.wholeAfter(stretch.after, stretch.last) };
  let hole = Math.min(wholeLog.after, stretch.last);
  for (const [key, story] of trail.stories) {
    if (trail.isErased(key) || key.startsWith(PAPER_PREFIX)) continue;
    for (const moment of holesIn(trail, [key, story], wholeLog)) {
      if (moment <= stretch.last) hole = Math.max(hole, moment);
    }
  }
  return hole;
}

function* holesIn(
  trail: Trail,
  [key, story]: [string, Story],
  wholeLog: Stretch,
): Iterable<Moment> {
  const logged = new Set(story.logged);
  const versions = versionsIn(story);
  for (const { rev } of versions) if (!logged.has(rev)) yield rev;
  let earliest = 0;
  for (const [replaced, version] of story.past) {
    const fits = version !== undefined && version.rev >= earliest && version.rev < replaced;
    if (!fits || !logged.has(replaced)) yield replaced;
    earliest = replaced;
  }
  // Every change leaves a past version, except the one that makes the record.
  for (const moment of logged) {
    if (story.past.has(moment)) continue;
    const isFirst = moment === story.logged[0] && moment === versions[0]?.rev;
    if (!isFirst || !wasMadeAt(trail, { key, moment }, wholeLog)) yield moment;
  }
}

/** A link does not say when it was made, but it is no older than its two ends. */
function wasMadeAt(
  trail: Trail,
  { key, moment }: { key: string; moment: Moment },
  wholeLog: Stretch,
): boolean {
  const createdOf = (recordKey: string): Moment => {
    const story = trail.stories.get(recordKey);
    return (story && versionsIn(story)[0]?.created) ?? 0;
  };
  if (isAnnexKey(key)) return true;
  if (!key.startsWith(LINK_PREFIX)) return createdOf(key) === moment;
  if (!trail.mayLack(pastKey(key, moment))) return true;
  const ends = [entityKey(idInKey(key)), groupKey(groupInLinkKey(key))];
  return ends.some((end) => createdOf(end) > wholeLog.after);
}

/** The `freed/` rows follow from the versions, so they are made anew. */
export function* historyRows(
  trail: Trail,
  rows: Iterable<Row>,
  { after, last }: Stretch,
): Iterable<Row> {
  const isKept = (moment: Moment): boolean => moment > after && moment <= last;
  for (const row of rows) {
    if (row[0].startsWith(LOG_PREFIX) && isKept(momentInLogKey(row[0]))) yield row;
  }
  for (const [key, story] of trail.stories) {
    if (story.past.size === 0 || trail.isErased(key)) continue;
    const written = new Map(versionsIn(story).map(({ rev, json }) => [rev, json]));
    for (const [replaced, version] of story.past) {
      if (version === undefined || !isKept(replaced)) continue;
      yield [pastKey(key, replaced), withoutPasswords(key, version.json)];
      const edit = { key, before: version.json, after: written.get(replaced) };
      for (const freed of freedKeysOf(edit, replaced)) yield [freed, ''];
    }
  }
}
