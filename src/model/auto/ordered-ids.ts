/** Pairs of a number and an id, in order. They lie in short typed arrays, so an insertion is cheap. */
import type { Id } from '../records.js';

/** Both ends are included. */
export interface Interval {
  readonly from: number;
  readonly to: number;
}

const LEAF_SIZE = 512;
const BYTES_PER_LEAF = 12 * LEAF_SIZE + 400;

class Leaf {
  readonly keys = new Float64Array(LEAF_SIZE);
  readonly ids = new Uint32Array(LEAF_SIZE);
  length = 0;

  /** Where the pair is, or would go. */
  positionOf(key: number, id: Id): number {
    return countBefore(this, this.length, key, id);
  }

  holds(position: number, key: number, id: Id): boolean {
    return position < this.length && this.keys[position] === key && this.ids[position] === id;
  }
}

export class OrderedIds {
  size = 0;
  private readonly leaves = [new Leaf()];
  /** For each leaf but the last, the highest pair that belongs in it. */
  private readonly bounds = { keys: [] as number[], ids: [] as Id[] };

  get bytes(): number {
    return this.leaves.length * BYTES_PER_LEAF;
  }

  add(key: number, id: Id): void {
    const number = this.leafNumberOf(key, id);
    const leaf = this.leaves[number] as Leaf;
    const position = leaf.positionOf(key, id);
    if (leaf.holds(position, key, id)) return;
    if (leaf.length === LEAF_SIZE) {
      // Keys often come in order, and then leave full leaves behind.
      this.split(number, position === LEAF_SIZE ? LEAF_SIZE - 1 : LEAF_SIZE / 2);
      return this.add(key, id);
    }
    leaf.keys.copyWithin(position + 1, position, leaf.length)[position] = key;
    leaf.ids.copyWithin(position + 1, position, leaf.length)[position] = id;
    leaf.length++;
    this.size++;
  }

  remove(key: number, id: Id): void {
    const number = this.leafNumberOf(key, id);
    const leaf = this.leaves[number] as Leaf;
    const position = leaf.positionOf(key, id);
    if (!leaf.holds(position, key, id)) return;
    leaf.keys.copyWithin(position, position + 1, leaf.length);
    leaf.ids.copyWithin(position, position + 1, leaf.length);
    leaf.length--;
    this.size--;
    if (leaf.length > 0 || number === this.leaves.length - 1) return;
    for (const list of [this.leaves, this.bounds.keys, this.bounds.ids]) list.splice(number, 1);
  }

  count(interval: Interval): number {
    let count = 0;
    this.eachRun(interval, (_, start, end) => (count += end - start));
    return count;
  }

  /** Adds the ids to `found`. */
  find(interval: Interval, found: Id[]): void {
    this.eachRun(interval, ({ ids }, start, end) => {
      for (let position = start; position < end; position++) found.push(ids[position] ?? 0);
    });
  }

  private eachRun(
    { from, to }: Interval,
    take: (leaf: Leaf, start: number, end: number) => void,
  ): void {
    if (from > to) return;
    const first = this.leafNumberOf(from, -1);
    const last = this.leafNumberOf(to, Infinity);
    for (let number = first; number <= last; number++) {
      const leaf = this.leaves[number] as Leaf;
      const start = number === first ? leaf.positionOf(from, -1) : 0;
      take(leaf, start, number === last ? leaf.positionOf(to, Infinity) : leaf.length);
    }
  }

  private leafNumberOf(key: number, id: Id): number {
    return countBefore(this.bounds, this.leaves.length - 1, key, id);
  }

  private split(number: number, kept: number): void {
    const leaf = this.leaves[number] as Leaf;
    const next = new Leaf();
    next.keys.set(leaf.keys.subarray(kept));
    next.ids.set(leaf.ids.subarray(kept));
    next.length = leaf.length - kept;
    leaf.length = kept;
    this.leaves.splice(number + 1, 0, next);
    this.bounds.keys.splice(number, 0, leaf.keys[kept - 1] ?? 0);
    this.bounds.ids.splice(number, 0, leaf.ids[kept - 1] ?? 0);
  }
}

interface Pairs {
  readonly keys: ArrayLike<number>;
  readonly ids: ArrayLike<Id>;
}

/** How many of the first `length` pairs come before this one. */
function countBefore({ keys, ids }: Pairs, length: number, key: number, id: Id): number {
  let low = 0;
  for (let high = length; low < high;) {
    const middle = (low + high) >>> 1;
    const held = keys[middle] ?? 0;
    if (held < key || (held === key && (ids[middle] ?? 0) < id)) low = middle + 1;
    else high = middle;
  }
  return low;
}
