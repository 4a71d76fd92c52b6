/** The latest events of an entity or a group, a page at a time. `log.ts` reads from the start. */
import type { Image } from '../../model/image.js';
import {
  DAY,
  ENTITY_PREFIX,
  GROUP_PREFIX,
  groupInLinkKey,
  idInKey,
  LINK_PREFIX,
  type Id,
  type Moment,
} from '../../model/records.js';
import { pathChanged } from '../../model/timestamps.js';
import type { Caller } from '../access.js';
import type { Directory } from '../directory.js';
import { disclose, type LogEvent } from './disclosure.js';
import { entitiesNamed, groupTest, recall, type LogQuery } from './log.js';
import { inBatches, stepsBackwards, stepsOfEntities, type Step } from './steps.js';

const EVENTS_IN_PAGE = 30;
const LONGEST_LOOK_MS = 100;

/** Where a page starts: at this change or before it, less so many of that change's events. */
export interface Bookmark {
  readonly change: Moment;
  readonly skip: number;
}

export interface LatestQuery extends Pick<LogQuery, 'entity' | 'group'> {
  readonly from?: Bookmark;
}

export interface LatestEvents {
  readonly events: LogEvent[];
  readonly next?: Bookmark;
}

export async function latestEvents(
  directory: Directory,
  caller: Caller,
  query: LatestQuery,
): Promise<LatestEvents> {
  const from = query.from ?? { change: directory.replica.head.moment, skip: 0 };
  const isWanted = groupTest(directory.read(caller).overHistory, query.group);
  const ids = await entitiesNamed(directory, caller, query.entity);
  const look = new Look(directory, from.change);
  const events: LogEvent[] = [];
  let toSkip = from.skip;
  for await (const steps of ids ? look.atEntities(ids) : look.atGroup(query.group ?? '/')) {
    const recalled = await recall(directory, steps);
    const access = directory.read(caller).overHistory;
    for (const each of recalled) {
      const event = disclose(each, access);
      if (event === undefined || !isWanted(each, event)) continue;
      const { change } = event;
      if (change === from.change && toSkip-- > 0) continue;
      if (events.push(event) <= EVENTS_IN_PAGE) continue;
      events.pop();
      const shown = events.filter((other) => other.change === change).length;
      return { events, next: { change, skip: shown + (change === from.change ? from.skip : 0) } };
    }
  }
  return { events, next: look.rest };
}

/** Goes back through the changes that may be of interest, the latest first. */
class Look {
  /** Set if it gave up before the start of history. */
  rest: Bookmark | undefined;
  private readonly directory: Directory;
  private readonly last: Moment;

  constructor(directory: Directory, last: Moment) {
    this.directory = directory;
    this.last = last;
  }

  async *atEntities(ids: ReadonlySet<Id>): AsyncIterable<Step[]> {
    const all: Step[] = [];
    const period = { first: 0, last: this.last };
    for await (const steps of stepsOfEntities(this.directory.store, ids, period))
      all.push(...steps);
    yield* inBatches(all.reverse());
  }

  /** A long look ends with a day, so that its bookmark tells the time of no hidden change. */
  async *atGroup(path: string): AsyncIterable<Step[]> {
    const giveUpAt = performance.now() + LONGEST_LOOK_MS;
    let dayStart = Infinity;
    for await (const steps of stepsBackwards(this.directory.store, this.last)) {
      for (const step of steps) {
        if (step.moment < dayStart && dayStart < Infinity && performance.now() > giveUpAt) {
          this.rest = { change: dayStart - 1, skip: 0 };
          return;
        }
        dayStart = step.moment - (step.moment % DAY);
        const { image } = this.directory;
        const keys = path === '/' ? step.keys : keysThatMayConcern(image, path, step);
        if (keys.length === 0 && !step.erased && !step.notes) continue;
        yield* inBatches([{ ...step, keys: keys.toReversed() }]);
      }
    }
  }
}

/** Spares reading the records of groups that were elsewhere in the tree. */
function keysThatMayConcern(image: Image, path: string, { keys, moment }: Step): string[] {
  const top = image.groupByPath(path);
  const verdicts = new Map<Id, boolean>();
  const mayHaveBeenWithin = (id: Id): boolean => {
    const group = image.group(id);
    if (group === undefined || pathChanged(group) >= moment) return true;
    return top !== undefined && group.isWithin(top);
  };
  return keys.filter((key) => {
    if (key.startsWith(ENTITY_PREFIX)) return false;
    const isLink = key.startsWith(LINK_PREFIX);
    if (!isLink && !key.startsWith(GROUP_PREFIX)) return true;
    const id = isLink ? groupInLinkKey(key) : idInKey(key);
    if (!verdicts.has(id)) verdicts.set(id, mayHaveBeenWithin(id));
    return verdicts.get(id);
  });
}
