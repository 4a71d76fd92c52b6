/** Lays out the picture of what holds: a row for each group and value, and lines that rise past them. */
import type { Origin } from '../../tasks/attribute-values.js';
import type { Answer } from '../../tasks/effective-attributes.js';
import { isWithin, namesIn } from '../../tasks/paths.js';
import { sortedBy } from '../../tasks/sorting.js';

export type Fate =
  | { readonly kind: 'holds' }
  | { readonly kind: 'stopped'; readonly by: string }
  | { readonly kind: 'overridden'; readonly by: Origin | undefined };

/** What a line does in one row. */
export type Mark = 'none' | 'pass' | 'cross' | 'start' | 'join' | 'block' | 'lost';

export interface Cell {
  readonly mark: Mark;
  readonly isGrey: boolean;
}

interface Heading {
  /** Null for the person's own values. */
  readonly group: string | null;
  readonly depth: number;
  readonly value?: undefined;
}

interface Given {
  readonly group: string | null;
  readonly depth: number;
  readonly value: Origin;
  readonly fate: Fate;
}

export type Row = (Heading | Given) & { readonly cells: Cell[] };

interface Line {
  readonly group: string | null;
  readonly fate: Fate;
  /** The rows of its values. */
  readonly starts: number[];
}

export function layOut(answer: Answer): Row[] {
  const rows = rowsOf(answer);
  const lines = linesFor(rows);
  return rows.map((row, index) => ({
    ...row,
    cells: lines.map((line) => ({
      mark: markOf(line, rows, index),
      isGrey: line.fate.kind !== 'holds',
    })),
  }));
}

/** The asked group, its subgroups that the person is in, and last the person's own values. */
function rowsOf({ group: top, groups, origins, stopped, overridden }: Answer): (Heading | Given)[] {
  const winnerOf = ({ name }: Origin): Origin | undefined =>
    origins.find((each) => each.name === name);
  const given: [Origin, Fate][] = [
    ...origins.map((each): [Origin, Fate] => [each, { kind: 'holds' }]),
    ...overridden.map((each): [Origin, Fate] => [each, { kind: 'overridden', by: winnerOf(each) }]),
    ...stopped.map((each): [Origin, Fate] => [each, { kind: 'stopped', by: each.by }]),
  ];
  const within =
    top === null ? [] : new Set([top, ...groups.filter((path) => isWithin(path, top))]);
  const inTreeOrder = sortedBy(within, (path) => path.replaceAll('/', '\x01'));
  return [...inTreeOrder, null].flatMap((group) => {
    const depth = group === null || top === null ? 0 : namesIn(group).length - namesIn(top).length;
    const own = given.filter(([value]) => value.group === group);
    return [{ group, depth }, ...own.map(([value, fate]) => ({ group, depth, value, fate }))];
  });
}

/** Values that go the same way share a line. */
function linesFor(rows: readonly (Heading | Given)[]): Line[] {
  const lines = new Map<string, Line>();
  for (const [index, row] of rows.entries()) {
    if (row.value === undefined) continue;
    const { group, fate } = row;
    const way = JSON.stringify([group, fate.kind, fate.kind === 'stopped' && fate.by]);
    const line = lines.get(way) ?? { group, fate, starts: [] };
    line.starts.push(index);
    lines.set(way, line);
  }
  return [...lines.values()];
}

function markOf(
  { group, fate, starts }: Line,
  rows: readonly (Heading | Given)[],
  index: number,
): Mark {
  const last = starts.at(-1) ?? 0;
  if (fate.kind === 'overridden') return starts.includes(index) ? 'lost' : 'none';
  if (starts.includes(index)) return index === last ? 'start' : 'join';
  const end = fate.kind === 'holds' ? -1 : rows.findIndex((row) => row.group === fate.by);
  if (index > last || index < end) return 'none';
  if (index === end) return 'block';
  const row = rows[index];
  const isOnItsWay = row?.value === undefined && row?.group && group && isWithin(group, row.group);
  return isOnItsWay ? 'cross' : 'pass';
}
