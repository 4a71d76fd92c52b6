/**
 * One table for each kind of search. A table never has to forget: what an entity no longer holds
 * only makes it find too many, until it is built afresh.
 */
import { randomInt } from 'node:crypto';
import type { Entity, Group } from '../nodes.js';
import type { Id, Moment } from '../records.js';
import { Grams } from './grams.js';
import { OrderedIds, type Interval } from './ordered-ids.js';
import { valuesOf, type Source } from './sources.js';

export type Node = Entity | Group;

export interface Table<Query> {
  readonly size: number;
  readonly bytes: number;
  /** Takes in what the node holds now. Returns false, and leaves it out, if that is too much. */
  add(node: Node): boolean;
  /** No fewer than `find` gives. */
  count(query: Query): number;
  find(query: Query, found: Id[]): void;
}

/** Undefined for a value that nothing matches. */
type KeyOf<Key> = (value: string) => Key | undefined;

/** More than this would hold other clients up. */
const MOST_VALUES = 500;
const MOST_CHARACTERS = 10_000;
const SEED = randomInt(2 ** 31);

function fewValuesOf(node: Node, source: Source): readonly string[] | undefined {
  const values = valuesOf(node, source);
  let characters = 0;
  for (const value of values) characters += value.length;
  return values.length > MOST_VALUES || characters > MOST_CHARACTERS ? undefined : values;
}

export class SubstringTable implements Table<readonly string[]> {
  private readonly grams: Grams;

  constructor(
    private readonly source: Source,
    private readonly keyOf: KeyOf<string>,
    holders: number,
  ) {
    this.grams = new Grams(holders);
  }

  get size(): number {
    return this.grams.size;
  }

  get bytes(): number {
    return this.grams.bytes;
  }

  add(node: Node): boolean {
    const values = fewValuesOf(node, this.source);
    for (const value of values ?? []) this.grams.add(this.keyOf(value) ?? '', node.id);
    return values !== undefined;
  }

  count(pieces: readonly string[]): number {
    return this.grams.count(pieces);
  }

  find(pieces: readonly string[], found: Id[]): void {
    this.grams.find(pieces, found);
  }
}

/** Finds by a number that is made from each value: its size, or for equality its `hashOf`. */
export class NumberTable implements Table<Interval> {
  protected readonly ids = new OrderedIds();

  constructor(
    private readonly source: Source,
    private readonly keyOf: KeyOf<number>,
  ) {}

  get size(): number {
    return this.ids.size;
  }

  get bytes(): number {
    return this.ids.bytes;
  }

  add(node: Node): boolean {
    const values = fewValuesOf(node, this.source);
    for (const value of values ?? []) {
      const key = this.keyOf(value);
      if (key !== undefined) this.ids.add(key, node.id);
    }
    return values !== undefined;
  }

  count(interval: Interval): number {
    return this.ids.count(interval);
  }

  find(interval: Interval, found: Id[]): void {
    this.ids.find(interval, found);
  }
}

const EVERYTHING: Interval = { from: -Infinity, to: Infinity };

/** An entry with several values can meet each end of a range with another, and have none inside. */
export class RangeTable extends NumberTable {
  private readonly several = new OrderedIds();

  constructor(
    source: Source,
    keyOf: KeyOf<number>,
    private readonly mayShowSeveral: (node: Node) => boolean,
  ) {
    super(source, keyOf);
  }

  override get bytes(): number {
    return super.bytes + this.several.bytes;
  }

  override add(node: Node): boolean {
    if (this.mayShowSeveral(node)) this.several.add(0, node.id);
    return super.add(node);
  }

  override count(interval: Interval): number {
    return super.count(interval) + (hasTwoEnds(interval) ? this.several.size : 0);
  }

  override find(interval: Interval, found: Id[]): void {
    super.find(interval, found);
    if (hasTwoEnds(interval)) this.several.find(EVERYTHING, found);
  }
}

function hasTwoEnds({ from, to }: Interval): boolean {
  return from > -Infinity && to < Infinity;
}

/** Finds what has changed since a moment. Every write moves a node, so this table does forget. */
export class ChangeTable implements Table<Moment> {
  private readonly ids = new OrderedIds();
  /** By id. */
  private moments = new Float64Array(0);

  constructor(private readonly momentOf: (node: Node) => Moment) {}

  get size(): number {
    return this.ids.size;
  }

  get bytes(): number {
    return this.ids.bytes + this.moments.byteLength;
  }

  add(node: Node): boolean {
    const { id } = node;
    if (id >= this.moments.length) {
      const longer = new Float64Array(Math.ceil(1.25 * (id + 1)));
      longer.set(this.moments);
      this.moments = longer;
    }
    this.ids.remove(this.moments[id] ?? 0, id);
    this.ids.add((this.moments[id] = this.momentOf(node)), id);
    return true;
  }

  count(since: Moment): number {
    return this.ids.count({ from: since, to: Infinity });
  }

  find(since: Moment, found: Id[]): void {
    this.ids.find({ from: since, to: Infinity }, found);
  }
}

/** FNV-1a, with a seed that differs between processes. */
export function hashOf(key: string): number {
  let hash = SEED;
  for (let index = 0; index < key.length; index++) {
    hash = Math.imul(hash ^ key.charCodeAt(index), 0x01000193);
  }
  return hash;
}
