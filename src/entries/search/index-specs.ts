/** Which index would serve a filter item, and what goes into it. */
import type { IndexSpec } from '../../model/auto/auto-index.js';
import type { Interval } from '../../model/auto/ordered-ids.js';
import * as sources from '../../model/auto/sources.js';
import {
  hashOf,
  NumberTable,
  RangeTable,
  SubstringTable,
  type Node,
} from '../../model/auto/tables.js';
import { Entity } from '../../model/nodes.js';
import type { AttributeType } from '../../schema/schema.js';
import { showsLabel } from '../tree/entity-entry.js';
import type { Planning } from './planning.js';

type Entries = IndexSpec['entries'];
type Maker<Query> = (
  planning: Planning,
  type: AttributeType,
  entries: Entries,
) => IndexSpec<Query> | undefined;

/** Under these, keys are numbers and are ordered as numbers. */
const NUMERIC_ORDERINGS = ['integerOrderingMatch', 'generalizedTimeOrderingMatch'];

export function equalitySpec({ tree: { vocabulary } }: Planning, urn: string): IndexSpec<Interval> {
  const source = sources.assigned(urn);
  return {
    key: `equality ${urn}`,
    // Any other URN is the caller's own text.
    attribute: vocabulary.schema.attributeForUrn(urn)?.name ?? 'voAttribute',
    kind: 'equality',
    entries: 'entities',
    isPromised: false,
    source,
    newTable: () => new NumberTable(source, (value) => hashOf(vocabulary.indexKeyOf(urn, value))),
  };
}

export const substringSpec = remembered<readonly string[]>((planning, type, entries) => {
  const basis = basisOf(planning, type, entries);
  const keyOf = type.substrings?.searchable?.key;
  if (basis === undefined || keyOf === undefined) return undefined;
  return {
    ...basis,
    key: `substring ${entries} ${type.name}`,
    kind: 'substring',
    newTable: (nodes) => {
      const holders = entries === 'groups' ? nodes.groupCount : nodes.entityCount;
      return new SubstringTable(basis.source, keyOf, holders);
    },
  };
});

export const rangeSpec = remembered<Interval>((planning, type, entries) => {
  const basis = basisOf(planning, type, entries);
  if (basis === undefined || !NUMERIC_ORDERINGS.includes(type.ordering?.name ?? '')) return;
  const tagged = sources.assignedWithOptions(type.urn);
  const mayShowSeveral = (node: Node): boolean => {
    if (entries === 'groups') return false;
    if (type.singleValued) return sources.valuesOf(node, tagged).length > 0;
    // A group's value comes on top of its members' own.
    return sources.valuesOf(node, basis.source).length > (node instanceof Entity ? 1 : 0);
  };
  return {
    ...basis,
    key: `range ${entries} ${type.name}`,
    kind: 'range',
    newTable: () => new RangeTable(basis.source, (value) => sizeOf(type, value), mayShowSeveral),
  };
});

/** Very large integers are rounded, which keeps their order but for ties. */
export function sizeOf({ ordering }: AttributeType, value: string): number | undefined {
  const key = ordering?.key(value);
  if (key === undefined) return undefined;
  return Math.max(-Number.MAX_VALUE, Math.min(Number(key), Number.MAX_VALUE));
}

function basisOf(
  { tree: { vocabulary }, image }: Planning,
  type: AttributeType,
  entries: Entries,
):
  { attribute: string; entries: Entries; isPromised: boolean; source: sources.Source } | undefined {
  if (type.family.length > 1) return undefined;
  const attribute = type.name;
  const source = (entries === 'groups' ? sources.OF_GROUPS : sources.NAMES).get(attribute);
  if (source !== undefined) return { attribute, entries, isPromised: true, source };
  // Most entitlements come from membership, and are stored nowhere.
  const isStored = vocabulary.isAssignable(type) && type.urn !== vocabulary.entitlements.name;
  if (entries === 'groups' || !isStored) return undefined;
  const isPromised = image.indexes.attributes.has(type.urn);
  return { attribute, entries, isPromised, source: sources.assigned(type.urn, showsLabel(type)) };
}

/** A type belongs to one server, whose settings do not change. */
function remembered<Query>(make: Maker<Query>): Maker<Query> {
  const made = new WeakMap<AttributeType, Record<Entries, IndexSpec<Query> | undefined>>();
  return (planning, type, entries) => {
    let both = made.get(type);
    if (both === undefined) {
      both = { entities: make(planning, type, 'entities'), groups: make(planning, type, 'groups') };
      made.set(type, both);
    }
    return both[entries];
  };
}
