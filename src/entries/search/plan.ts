/**
 * Works out from a filter where its matches can be. The filter is still tested on every candidate,
 * so a plan may hold too many, and must never hold too few.
 */
import type { Image } from '../../model/image.js';
import type { Filter } from '../requests.js';
import { plainEqualityType } from './filter.js';
import { mostSelective } from './lookups.js';
import {
  planEquality,
  planPrefix,
  whereTypeShows,
  type Plan,
  type Planning,
} from './plan-items.js';

export type { Plan };

const ANYWHERE: Plan = {
  entities: undefined,
  groups: undefined,
  assignments: undefined,
  containers: true,
};
const NOWHERE: Plan = { entities: [], groups: [], assignments: [], containers: false };

export function planFilter(planning: Planning, filter: Filter): Plan {
  const { tree, image } = planning;
  switch (filter.kind) {
    case 'and':
      return intersection(
        image,
        filter.filters.map((item) => planFilter(planning, item)),
      );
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
      const initial = filter.kind === 'substrings' ? filter.pattern.initial : undefined;
      return initial ? planPrefix(planning, type, initial) : whereTypeShows(tree, type);
    }
  }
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
  return lists.includes(undefined) ? undefined : lists.flatMap((list) => list ?? []);
}
