/** Reads history as events: who changed what, and when. Oldest first. */
import { setTimeout as sleep } from 'node:timers/promises';
import { DirectoryError } from '../../errors.js';
import { GROUP_PREFIX, idInKey, type Id, type Moment } from '../../model/records.js';
import { foldCase } from '../../schema/prepare.js';
import type { StoreReader } from '../../store/store.js';
import type { Access, Caller } from '../access.js';
import type { Directory } from '../directory.js';
import { disclose, type LogEvent, type Recalled } from './disclosure.js';
import { happeningsOf, isoTime, type Happening } from './events.js';
import { formerHolders, noSuchEntity, presentHolder } from './holders.js';
import { NamesThen } from './names-then.js';
import { horizonOf } from './retention.js';
import { notesAbout, allSteps, editsOf, stepsOfEntities, type Step } from './steps.js';

const POLL_EVERY_MS = 200;

export interface LogQuery {
  /** A label or an identity, present or former. */
  readonly entity?: string;
  /** The path of a group, which stands for its subtree. */
  readonly group?: string;
  readonly since?: Moment;
  /** The last change that the caller has seen. Unlike `since`, it owes nothing to a clock. */
  readonly after?: Moment;
  /** Never ends, and yields empty batches while nothing happens. */
  readonly follow?: boolean;
}

/** Each batch is judged by the caller's rights at the instant that it is yielded. */
export async function* readEvents(
  directory: Directory,
  caller: Caller,
  query: LogQuery,
): AsyncGenerator<LogEvent[], void> {
  const isWanted = groupTest(directory.read(caller).overHistory, query.group);
  const ids = await entitiesNamed(directory, caller, query.entity);
  const { since, after } = query;
  let first = await firstMoment(directory, after === undefined ? since : after + 1);
  if (since !== undefined && after === undefined) {
    directory.dating.requireSoundClock(since);
    await directory.dating.requireSoundDates(since);
  }
  for (let isCatchingUp = true; isCatchingUp || query.follow; isCatchingUp = false) {
    const period = { first, last: directory.replica.head.moment };
    const batches =
      ids && isCatchingUp
        ? stepsOfEntities(directory.store, ids, period)
        : allSteps(directory.store, period);
    for await (const steps of period.first <= period.last ? batches : []) {
      const recalled = await recall(directory, ids ? steps.map((step) => only(ids, step)) : steps);
      const access = directory.read(caller).overHistory;
      yield recalled.flatMap((each) => {
        const event = disclose(each, access);
        return event !== undefined && isWanted(each, event) ? [event] : [];
      });
    }
    first = Math.max(first, period.last + 1);
    if (query.follow) yield await sleep(POLL_EVERY_MS, []);
  }
}

async function firstMoment(directory: Directory, since: Moment | undefined): Promise<Moment> {
  const horizon = await horizonOf(directory, directory.store);
  if (since === undefined) return horizon;
  if (since >= horizon || horizon <= directory.image.root.record.created) return since;
  throw new DirectoryError(
    'unwilling',
    `history goes back to ${isoTime(horizon)}, so nothing is known of ${isoTime(since)}`,
  );
}

export async function entitiesNamed(
  directory: Directory,
  caller: Caller,
  name: string | undefined,
): Promise<Set<Id> | undefined> {
  if (name === undefined) return undefined;
  const access = directory.read(caller).overHistory;
  const present = presentHolder(access, name);
  const ids = new Set(access.readsAll ? await formerHolders(directory.store, name) : []);
  if (present !== undefined) ids.add(present.id);
  if (ids.size === 0) throw noSuchEntity(name);
  return ids;
}

function only(ids: ReadonlySet<Id>, step: Step): Step {
  const keys = step.keys.filter((key) => !key.startsWith(GROUP_PREFIX) && ids.has(idInKey(key)));
  const notes = notesAbout(ids, step.notes);
  return { ...step, keys, notes, erased: step.erased?.filter((id) => ids.has(id)) };
}

/** Matches the group that has the path today, and whatever had that path at the time. */
export function groupTest(
  access: Access,
  path?: string,
): (raw: Recalled, shown: LogEvent) => boolean {
  if (path === undefined || path === '/') return () => true;
  const group = access.image.groupByPath(path);
  const id = group && access.canReadGroup(group) ? group.id : undefined;
  const fold = (text: string): string => `${text.split('/').map(foldCase).join('/')}/`;
  const prefix = fold(path);
  return ({ lineage = [], formerLineage }, shown) => {
    const paths = [shown.group, formerLineage && shown.from];
    if (paths.some((each) => each !== undefined && fold(each).startsWith(prefix))) return true;
    return [...lineage, ...(formerLineage ?? [])].some((ancestor) => ancestor.id === id);
  };
}

/** From a snapshot, or pruning and erasure could leave an edit with half of its story. */
export async function recall(directory: Directory, steps: readonly Step[]): Promise<Recalled[]> {
  const snapshot = await directory.store.snapshot();
  try {
    const horizon = await horizonOf(directory, snapshot);
    const kept = steps.filter(({ moment }) => moment > horizon);
    return (await Promise.all(kept.map((step) => recallStep(directory, snapshot, step)))).flat();
  } finally {
    await snapshot.close();
  }
}

async function recallStep(
  directory: Directory,
  reader: StoreReader,
  step: Step,
): Promise<Recalled[]> {
  const { moment, author, erased = [], notes = [] } = step;
  const happenings = (await editsOf(reader, step))
    .flatMap((edit) => happeningsOf(edit, author, directory.vocabulary))
    .concat(
      erased.map((): Happening => ({ action: 'entity-erased' })),
      notes,
    );
  const then = new NamesThen(reader, directory.image, moment);
  const justBefore = new NamesThen(reader, directory.image, moment - 1);
  return Promise.all(
    happenings.map(async (happening) => {
      const { action, entity, group, grantee } = happening;
      const isPlaced = action === 'group-moved' || action === 'group-renamed';
      return {
        ...happening,
        moment,
        author,
        authorLabel: await then.label(author),
        label: entity === undefined ? undefined : await then.label(entity),
        lineage: group === undefined ? undefined : await then.lineage(group),
        formerLineage: isPlaced && group ? await justBefore.lineage(group) : undefined,
        granteeLabel: grantee === undefined ? undefined : await then.label(grantee),
        granteeLineage: grantee === undefined ? undefined : await then.lineage(grantee),
      };
    }),
  );
}
