/**
 * Works out from a filter where its matches can be. The filter is still tested on every candidate,
 * so a plan may hold too many, and must never hold too few.
 */
import type { Image } from '../../model/image.js';
import type { AttributeType } from '../../schema/schema.js';
import type { Filter } from '../requests.js';
import { plainEqualityType } from './filter.js';
import { isOneName, mostSelective } from './lookups.js';
import { planRange, planSubstrings, type Bounds } from './plan-auto.js';
import { planEquality, whereTypeShows } from './plan-items.js';
import type { Plan, Planning } from './planning.js';

export type { Plan };

const ANYWHERE: Plan = {
  entities: undefined,
  groups: undefined,
  assignments: undefined,
  containers: true,
};
const NOWHERE: Plan = { entities: [], groups: [], assignments: [], containers: false };

export function planFilter(planning: Planning, filter: Filter): Plan {
  const { tree } = planning;
  switch (filter.kind) {
    case 'and':
      return planAll(planning, filter.filters);
    case 'or':
      return union(filter.filters.map((item) => planFilter(planning, item)));
    case 'not':
      return ANYWHERE;
    case 'extensible': {
      const type = filter.inDn ? undefined : plainEqualityType(tree, filter);
      return type === undefined ? ANYWHERE : planEquality(planning, type, filter.value);
    }
    default: {
      // Options only narrow an item down, and the indexes take no notice of them.
      const type = tree.describe(filter.attribute)?.type;
      if (type === undefined) return NOWHERE;
      if (filter.kind === 'equal' || filter.kind === 'approximate') {
        return planEquality(planning, type, filter.value);
      }
      if (filter.kind === 'substrings') return planSubstrings(planning, type, filter.pattern);
      if (filter.kind === 'present') return whereTypeShows(tree, type);
      return planRange(planning, type, { [filter.kind]: filter.value });
    }
  }
}

/** Equalities go first, since one name leaves nothing to narrow. The two ends of a range go as one. */
function planAll(planning: Planning, items: readonly Filter[]): Plan {
  const { tree, image } = planning;
  const plans: Plan[] = [];
  const others: Filter[] = [];
  for (const item of conjuncts(items)) {
    if (item.kind === 'equal') plans.push(planFilter(planning, item));
    else others.push(item);
  }
  const settled = plans.find(isSettled);
  if (settled !== undefined && plans.length === 1) return settled;
  if (settled !== undefined || others.length === 0) return intersection(image, plans);

  const ranges = new Map<AttributeType, Bounds>();
  for (const item of others) {
    const isBound = item.kind === 'atLeast' || item.kind === 'atMost';
    const type = isBound ? tree.describe(item.attribute)?.type : undefined;
    if (isBound && type) ranges.set(type, { ...ranges.get(type), [item.kind]: item.value });
    else plans.push(planFilter(planning, item));
  }
  for (const [type, bounds] of ranges) plans.push(planRange(planning, type, bounds));
  return intersection(image, plans);
}

/** The items, with those of nested ANDs in their place. */
function conjuncts(items: readonly Filter[], all: Filter[] = []): Filter[] {
  for (const item of items) {
    if (item.kind === 'and') conjuncts(item.filters, all);
    else all.push(item);
  }
  return all;
}

function isSettled({ entities, groups, assignments }: Plan): boolean {
  if (groups?.length !== 0 || assignments?.length !== 0) return false;
  return entities !== undefined && isOneName(entities);
}

function intersection(image: Image, plans: readonly Plan[]): Plan {
  const groupLists = narrowed(plans.map((plan) => plan.groups));
  return {
    entities: mostSelective(image, narrowed(plans.map((plan) => plan.entities))),
    groups: groupLists.sort((a, b) => a.length - b.length)[0],
    assignments: mostSelective(image, narrowed(plans.map((plan) => plan.assignments))),
    containers: plans.every((plan) => plan.containers),
  };
}

/** The lists that narrow anything down. An empty one settles it. */
function narrowed<T>(lists: readonly (readonly T[] | undefined)[]): (readonly T[])[] {
  const known = lists.filter((list) => list !== undefined);
  return known.some((list) => list.length === 0) ? [[]] : known;
}

function union(plans: readonly Plan[]): Plan {
  return {
    entities: joined(plans.map((plan) => plan.entities)),
    groups: joined(plans.map((plan) => plan.groups)),
    assignments: joined(plans.map((plan) => plan.assignments)),
    containers: plans.some((plan) => plan.containers),
  };
}

function joined<T>(lists: readonly (readonly T[] | undefined)[]): T[] | undefined {
  const all: T[] = [];
  for (const list of lists) {
    if (list === undefined) return undefined;
    for (const item of list) all.push(item);
  }
  return all;
}
