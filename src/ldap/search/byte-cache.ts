/**
 * A cache of byte strings in a fixed block of memory, outside the garbage-collected heap. New items
 * overwrite the oldest, and an item is found by two numbers: its variant and its id.
 */
import type { Bytes } from '../wire/ber.js';

/** Each item starts with four doubles: variant, id, tick and length. */
const HEADER_WORDS = 4;
const WORD = Float64Array.BYTES_PER_ELEMENT;
const BYTES_PER_PAIR_OF_SLOTS = 384;
const LARGEST_SHARE = 1 / 8;
/** Spreads the variants over the slots. Consecutive ids of one variant never collide. */
const VARIANT_STRIDE = 104_729;

export class ByteCache {
  private readonly bytes: Buffer;
  private readonly words: Float64Array;
  /** Where an item may be: a count of words written, which never wraps. Zero is none. */
  private readonly slots: Float64Array;
  private written = 1;

  constructor(capacityInBytes: number) {
    this.words = new Float64Array(Math.floor(capacityInBytes / WORD));
    this.bytes = Buffer.from(this.words.buffer);
    this.slots = new Float64Array(2 * Math.ceil(capacityInBytes / BYTES_PER_PAIR_OF_SLOTS));
  }

  get isFull(): boolean {
    return this.written > this.words.length;
  }

  /** The item, if it is there and was stored at the tick `since` or later. */
  get(variant: number, id: number, since: number): Bytes | undefined {
    const { words } = this;
    const slot = this.slotHolding(variant, id);
    if (slot === undefined) return undefined;
    const at = (this.slots[slot] ?? 0) % words.length;
    if ((words[at + 2] ?? 0) < since) return undefined;
    const start = (at + HEADER_WORDS) * WORD;
    return this.bytes.toString('latin1', start, start + (words[at + 3] ?? 0));
  }

  set(variant: number, id: number, tick: number, item: Bytes): void {
    const { words } = this;
    const size = HEADER_WORDS + Math.ceil(item.length / WORD);
    if (size > words.length * LARGEST_SHARE) return;

    const slot = this.slotHolding(variant, id) ?? this.olderSlot(variant, id);
    const room = words.length - (this.written % words.length);
    if (size > room) this.written += room;
    const at = this.written % words.length;
    words[at] = variant;
    words[at + 1] = id;
    words[at + 2] = tick;
    words[at + 3] = item.length;
    this.bytes.write(item, (at + HEADER_WORDS) * WORD, 'latin1');
    this.slots[slot] = this.written;
    this.written += size;
  }

  private slotHolding(variant: number, id: number): number | undefined {
    const { words } = this;
    const first = this.firstSlot(variant, id);
    for (let slot = first; slot <= first + 1; slot++) {
      const position = this.slots[slot] ?? 0;
      if (position === 0 || this.written - position > words.length) continue;
      const at = position % words.length;
      if (words[at] === variant && words[at + 1] === id) return slot;
    }
    return undefined;
  }

  private olderSlot(variant: number, id: number): number {
    const first = this.firstSlot(variant, id);
    return (this.slots[first] ?? 0) <= (this.slots[first + 1] ?? 0) ? first : first + 1;
  }

  /** An item may be in this slot or the next. */
  private firstSlot(variant: number, id: number): number {
    return 2 * ((variant * VARIANT_STRIDE + id) % (this.slots.length / 2));
  }
}
