/** Server-side sorting (RFC 2891). */
import { DirectoryError, quote } from '../../errors.js';
import type { Description } from '../../schema/description.js';
import type { MatchingRule } from '../../schema/schema.js';
import type { SortKey } from '../requests.js';
import type { Entry } from '../tree/entry.js';
import type { Place } from '../tree/place.js';
import type { Tree } from '../tree/tree.js';
import type { Cursor } from './cursor.js';
import { eachMatch, Pace, type Work } from './pace.js';
import { BYTES_PER_PLACE } from './walk.js';

export interface Ordering extends Description {
  readonly rule: MatchingRule;
  readonly direction: 1 | -1;
}

interface Item {
  readonly place: Place;
  readonly keys: readonly (string | undefined)[];
}

const ITEMS_IN_RUN = 512;
/** With its place, and its room in the lists of the merge. */
const BYTES_PER_ITEM = 200;
const BYTES_PER_KEY = 32;

/** An attribute with no ordering rule, such as `cn`, sorts by the keys of its equality rule. */
export function readOrderings(tree: Tree, keys: readonly SortKey[]): Ordering[] {
  const seen = new Set<string>();
  return keys.map(({ attribute, rule: ruleName, reverse }) => {
    const description = tree.describe(attribute);
    if (description === undefined) {
      throw new DirectoryError(
        'no-such-value',
        `there is no attribute ${quote(attribute)} to sort by`,
      );
    }
    const { type, options } = description;
    const name = type.name + options;
    if (seen.has(name)) throw new DirectoryError('unwilling', `${name} is a sort key twice`);
    seen.add(name);
    const named = ruleName === undefined ? undefined : tree.schema.matchingRule(ruleName);
    const fits = named?.kind === 'ordering' && named.appliesTo(type);
    const rule = ruleName === undefined ? (type.ordering ?? type.equality) : fits && named;
    if (!rule) throw new DirectoryError('no-matching-rule', `${type.name} cannot be ordered so`);
    return { type, options, rule, direction: reverse ? -1 : 1 };
  });
}

/**
 * The places of all matches, in order. Each is tested again when its turn comes to be sent. Past the
 * limit, these are just the first, unsorted, and the cursor has the rest.
 */
export function* sortedPlaces(
  cursor: Cursor,
  orderings: readonly Ordering[],
  limit: number,
): Work<{ places: Place[]; isSorted: boolean }> {
  const items: Item[] = [];
  const isComplete = yield* eachMatch(cursor, (entry) => {
    const keys = orderings.map((ordering) => leastKey(entry, ordering));
    cursor.listedBytes += BYTES_PER_ITEM;
    for (const key of keys) cursor.listedBytes += BYTES_PER_KEY + 2 * (key?.length ?? 0);
    return items.push({ place: cursor.place as Place, keys }) <= limit;
  });
  const listed = isComplete
    ? yield* mergeSort(items, (a, b) => compareItems(a, b, orderings))
    : items;
  cursor.listedBytes = listed.length * BYTES_PER_PLACE;
  return { places: listed.map(({ place }) => place), isSorted: isComplete };
}

function leastKey(entry: Entry, { type, options, rule }: Ordering): string | undefined {
  let least: string | undefined;
  for (const value of type.family.flatMap((member) => entry.valuesUnder(member, options))) {
    const key = rule.key(value);
    if (compareKeys(rule, key, least) < 0) least = key;
  }
  return least;
}

function compareItems(a: Item, b: Item, orderings: readonly Ordering[]): number {
  for (const [index, { rule, direction }] of orderings.entries()) {
    const order = compareKeys(rule, a.keys[index], b.keys[index]);
    if (order !== 0) return order * direction;
  }
  return 0;
}

/** A missing value is larger than any other. */
function compareKeys(rule: MatchingRule, a: string | undefined, b: string | undefined): number {
  if (a === b) return 0;
  if (a === undefined) return 1;
  if (b === undefined) return -1;
  return rule.compare?.(a, b) ?? (a < b ? -1 : 1);
}

/** The built-in sort cannot pause, so it gets short runs, and these are merged. */
function* mergeSort<T>(items: T[], compare: (a: T, b: T) => number, pace = new Pace()): Work<T[]> {
  if (items.length <= ITEMS_IN_RUN) return items.sort(compare);
  const middle = items.length >> 1;
  const left = yield* mergeSort(items.slice(0, middle), compare, pace);
  const right = yield* mergeSort(items.slice(middle), compare, pace);
  const merged: T[] = [];
  let [inLeft, inRight] = [0, 0];
  while (inLeft < left.length && inRight < right.length) {
    const takesLeft = compare(left[inLeft] as T, right[inRight] as T) <= 0;
    merged.push((takesLeft ? left[inLeft++] : right[inRight++]) as T);
    if (pace.isDue()) yield;
  }
  return merged.concat(left.slice(inLeft), right.slice(inRight));
}
