/**
 * Lists the places that a search must look at, parents before children. It pauses between any two,
 * so it keeps ids and never nodes: whatever exists throughout is listed exactly once.
 */
import type { Image } from '../../model/image.js';
import { assignmentsIn, groupsOf } from '../../model/membership.js';
import type { Group } from '../../model/nodes.js';
import { ROOT_ID, type Id } from '../../model/records.js';
import { isSite } from '../../model/sites.js';
import type { Scope } from '../requests.js';
import { placeAt, type Place } from '../tree/place.js';
import type { View } from '../tree/view.js';
import {
  entityIdsFor,
  inOrder,
  inSite,
  mostSelective,
  type IdList,
  type Lookup,
} from './lookups.js';
import type { Plan } from './planning.js';

export interface WalkOptions {
  readonly plan: Plan;
  /** Its view is always the current one. */
  readonly viewer: { readonly view: View; listedBytes: number };
  /** For the past, whose image has no entities until they are loaded. */
  readonly entityIds?: Iterable<Id>;
  /** Called when so many entries must be looked at that an index would be worth having. */
  readonly onLongWalk?: () => void;
  /** Asked now and then on a long walk: a new plan, if an index has been built meanwhile. */
  readonly betterPlan?: () => Plan | undefined;
}

/** In a small directory, half of all counts as long too. */
const LONG_WALK = 200;
const BYTES_PER_ID = 16;
export const BYTES_PER_PLACE = 80;

export class Walk {
  private plan: Plan;
  private readonly options: WalkOptions;

  constructor(options: WalkOptions) {
    this.plan = options.plan;
    this.options = options;
  }

  *from(base: Place, scope: Scope): Generator<Place> {
    const isPlanned = this.plan.containers || !CONTAINERS.has(base.kind);
    if (scope === 'base' || (scope === 'subtree' && isPlanned)) yield base;
    if (scope === 'base') return;
    const isDeep = scope !== 'one';
    const { kind, context } = base;
    if (kind === 'people') {
      const ids = this.entityIds(context);
      const bytes = this.count(ids);
      let steps = 0;
      for (const id of ids) {
        yield placeAt('entity', context, id);
        const plan = ++steps % LONG_WALK === 0 ? this.options.betterPlan?.() : undefined;
        if (plan === undefined) continue;
        this.plan = plan;
        yield* this.peopleAfter(id, context);
        break;
      }
      this.options.viewer.listedBytes -= bytes;
    } else if (kind === 'groups' || kind === 'group') {
      yield* this.belowGroup(base, isDeep);
    } else if (kind === 'top' || kind === 'contexts') {
      const children = this.containersIn(base);
      this.count(children, BYTES_PER_PLACE);
      for (const child of children) {
        if (isDeep) yield* this.from(child, 'subtree');
        else yield child;
      }
    }
  }

  /** Any plan lists entities in the order of their ids, so one can take over from another. */
  private *peopleAfter(last: Id, context: Id): Generator<Place> {
    const listed = this.listedEntityIds(context);
    const ids = listed?.filter((id) => id > last) ?? idsBelow(this.image.entityIdLimit, last + 1);
    const bytes = this.count(ids);
    for (const id of ids) yield placeAt('entity', context, id);
    this.options.viewer.listedBytes -= bytes;
  }

  private get image(): Image {
    return this.options.viewer.view.image;
  }

  /** Tells the viewer of a list that is kept across pauses, and returns its size. */
  private count(list: Iterable<unknown>, bytesPerItem = BYTES_PER_ID): number {
    const length = Array.isArray(list) || list instanceof Uint32Array ? list.length : 0;
    this.options.viewer.listedBytes += length * bytesPerItem;
    return length * bytesPerItem;
  }

  private containersIn({ kind, context }: Place): Place[] {
    if (kind === 'top') return [placeAt('people', context), placeAt('groups', context)];
    const { readable, self } = this.options.viewer.view.access;
    const groups = [...readable.flatMap((top) => top.subtree()), ...(self ? groupsOf(self) : [])];
    const ids = idsInOrder(groups).filter((id) => id !== ROOT_ID);
    return ids.map((id) => placeAt('top', id));
  }

  private entityIds(context: Id): Iterable<Id> {
    if (this.options.entityIds !== undefined) return this.options.entityIds;
    const { entityCount, entityIdLimit } = this.image;
    const ids = this.listedEntityIds(context);
    this.noteLength(ids?.length ?? entityCount, entityCount);
    return ids ?? idsBelow(entityIdLimit);
  }

  private noteLength(length: number, ofAll: number): void {
    if (length >= Math.min(LONG_WALK, ofAll / 2)) this.options.onLongWalk?.();
  }

  /** Undefined for all of them. */
  private listedEntityIds(context: Id): IdList | undefined {
    const { image, plan } = this;
    const top = image.group(context);
    const planned = plan.entities && top && isSite(top) ? inSite(plan.entities) : plan.entities;
    const choices: (readonly Lookup[])[] = planned === undefined ? [] : [planned];
    const { readsAll, readable, self } = this.options.viewer.view.access;
    if (context !== ROOT_ID) {
      choices.push([{ via: 'members', group: context }]);
    } else if (!readsAll && plan.entities === undefined) {
      const members = readable.map(({ id }): Lookup => ({ via: 'members', group: id }));
      const ids = entityIdsFor(image, members);
      if (ids !== undefined) return inOrder(self ? [...ids, self.id] : [...ids]);
    }
    const lookups = mostSelective(image, choices);
    const ids = lookups && entityIdsFor(image, lookups);
    // An index's count leaves out the members of the groups that it finds, so it may have misled.
    const other = ids === undefined ? choices.find((choice) => choice !== lookups) : undefined;
    return other ? entityIdsFor(image, other) : ids;
  }

  private *belowGroup({ kind, context, id }: Place, isDeep: boolean): Generator<Place> {
    const { plan } = this;
    const wantsAssignments = context === ROOT_ID && plan.assignments?.length !== 0;
    if (plan.groups?.length === 0 && !wantsAssignments) return;
    const top = this.image.group(kind === 'group' ? id : context);
    if (top === undefined) return;
    // A context's container holds that context's own group, and not that group's children.
    const includesTop = kind === 'groups' && context !== ROOT_ID;
    const isBelow = (group: Group): boolean => {
      if (group === top) return includesTop;
      return isDeep ? group.isWithin(top) : group.parent === top && !includesTop;
    };
    const listed = isDeep ? () => top.subtree() : () => [top, ...top.children.values()];
    const planned = plan.groups?.flatMap((groupId) => this.image.group(groupId) ?? []);
    const groupIds = idsInOrder((planned ?? listed()).filter(isBelow));
    this.noteLength(groupIds.length, this.image.groupCount);

    const bytes = this.count(groupIds);
    for (const groupId of groupIds) yield placeAt('group', context, groupId);
    this.options.viewer.listedBytes -= bytes;
    if (wantsAssignments) yield* this.assignmentsBelow(kind === 'group' ? id : context, isDeep);
  }

  private *assignmentsBelow(topId: Id, isDeep: boolean): Generator<Place> {
    const { image, plan } = this;
    const top = image.group(topId);
    if (top === undefined) return;
    const isPast = this.options.entityIds !== undefined;
    const holders = plan.assignments && !isPast ? entityIdsFor(image, plan.assignments) : undefined;
    const ids = holders ?? idsInOrder(isDeep ? top.subtree() : [top]);
    const bytes = this.count(ids);
    if (holders === undefined) yield* this.assignmentsIn(ids, isPast);
    else yield* this.assignmentsOf(holders, topId, isDeep);
    this.options.viewer.listedBytes -= bytes;
  }

  private *assignmentsOf(holders: IdList, topId: Id, isDeep: boolean): Generator<Place> {
    for (const holder of holders) {
      const top = this.image.group(topId);
      const groupIds: Id[] = [];
      for (const { group, record } of this.image.entity(holder)?.links ?? []) {
        const isBelow = top !== undefined && (isDeep ? group.isWithin(top) : group === top);
        if (isBelow && record.assignment !== undefined) groupIds.push(group.id);
      }
      // No entry is in the root group. It lets the search pause among many holders without any.
      if (groupIds.length === 0 && holders.length >= LONG_WALK) yield placeAt('assignment');
      const bytes = this.count(groupIds);
      for (const groupId of groupIds) yield placeAt('assignment', ROOT_ID, groupId, holder);
      this.options.viewer.listedBytes -= bytes;
    }
  }

  private *assignmentsIn(groupIds: IdList, isPast: boolean): Generator<Place> {
    for (const groupId of groupIds) {
      // No entry is here. It tells a search of the past to load the group's links.
      if (isPast) yield placeAt('assignment', ROOT_ID, groupId);
      const group = this.image.group(groupId);
      if (group === undefined) continue;
      const ids = assignmentsIn(group).map((link) => link.entity.id);
      const bytes = this.count(ids);
      for (const id of ids) yield placeAt('assignment', ROOT_ID, groupId, id);
      this.options.viewer.listedBytes -= bytes;
    }
  }
}

const CONTAINERS: ReadonlySet<Place['kind']> = new Set(['contexts', 'top', 'people', 'groups']);

export function* idsBelow(limit: Id, first: Id = 1): Generator<Id> {
  for (let id = first; id < limit; id++) yield id;
}

function idsInOrder(groups: readonly Group[]): Id[] {
  const distinct = [...new Set(groups)];
  return distinct.sort((a, b) => a.depth - b.depth || a.id - b.id).map(({ id }) => id);
}
