/** The plans for substrings and ranges, which only the indexes that come by themselves serve. */
import type { IndexSpec } from '../../model/auto/auto-index.js';
import { piecesFor } from '../../model/auto/grams.js';
import { momentOf } from '../../model/records.js';
import { preparePattern } from '../../schema/comparisons.js';
import type { AttributeType, SubstringPattern } from '../../schema/schema.js';
import { rangeSpec, sizeOf, substringSpec } from './index-specs.js';
import { planChanges } from './plan-changes.js';
import { whereTypeShows } from './plan-items.js';
import type { Plan, Planning } from './planning.js';

/** Of a longer pattern, this much is enough to find candidates by. */
const MOST_PIECES = 8;
const LONGEST_PIECE = 64;
const MOST_GROUPS_LISTED = 5000;

/** The values asserted by `>=` and `<=` on one type, in items that must all hold. */
export interface Bounds {
  atLeast?: string;
  atMost?: string;
}

export function planSubstrings(
  planning: Planning,
  type: AttributeType,
  pattern: SubstringPattern,
): Plan {
  const searchable = type.substrings?.searchable;
  const prepared = searchable && preparePattern(searchable, pattern);
  const all = prepared ? piecesFor(prepared.initial, prepared.inner, prepared.final) : [];
  if (all.length === 0 || planning.isPartial) return whereTypeShows(planning.tree, type);
  const pieces = all.slice(0, MOST_PIECES).map((piece) => piece.slice(0, LONGEST_PIECE));
  return planBy(planning, type, substringSpec, pieces);
}

export function planRange(planning: Planning, type: AttributeType, bounds: Bounds): Plan {
  const shown = whereTypeShows(planning.tree, type);
  if (planning.isPartial) return shown;
  const from = bounds.atLeast === undefined ? undefined : sizeOf(type, bounds.atLeast);
  const to = bounds.atMost === undefined ? undefined : sizeOf(type, bounds.atMost);
  if (type.name === 'modifyTimestamp') {
    return (from === undefined ? undefined : planChanges(planning, momentOf(from))) ?? shown;
  }
  if (from === undefined && to === undefined) return shown;
  return planBy(planning, type, rangeSpec, { from: from ?? -Infinity, to: to ?? Infinity });
}

function planBy<Query>(
  planning: Planning,
  type: AttributeType,
  specFor: (...of: Parameters<typeof rangeSpec>) => IndexSpec<Query> | undefined,
  query: Query,
): Plan {
  const shown = whereTypeShows(planning.tree, type);
  let { entities, groups } = shown;
  if (entities === undefined && planning.reachesPeople) {
    const index = specFor(planning, type, 'entities');
    if (index && planning.mayUse(index)) {
      entities = [{ via: 'auto', index, query, scope: planning.scope?.id }];
    }
  }
  if (groups === undefined && planning.reachesGroups) {
    const index = specFor(planning, type, 'groups');
    if (index && planning.mayUse(index)) {
      groups = planning.image.autoIndexes.find(index, query, MOST_GROUPS_LISTED);
    }
  }
  return { entities, groups, assignments: shown.assignments, containers: shown.containers };
}
