/**
 * A fixed number of lists of ids, which only grow. An id is kept as its distance from the one before,
 * which mostly takes a byte or two, in small chunks that are chained together.
 */
import type { Id } from '../records.js';

const PAGE_BITS = 13;
const PAGE_BYTES = 1 << PAGE_BITS;
const CHUNK_BYTES = 32;
/** The rest of a chunk is the address of the next. */
const DATA_BYTES = CHUNK_BYTES - Uint32Array.BYTES_PER_ELEMENT;

// The numbers that describe one list.
const LENGTH = 0;
const START = 1;
const END = 2;
const LAST_ID = 3;
const FIELDS = 4;

export class IdLists {
  /** In all the lists together. */
  size = 0;
  private readonly heads: Uint32Array;
  private readonly pages: DataView[] = [];
  private readonly longest: number;
  private used = 0;

  /** A list that reaches `longest` narrows a search too little to be worth its memory. */
  constructor(count: number, longest: number) {
    this.heads = new Uint32Array(count * FIELDS);
    this.longest = longest;
  }

  get bytes(): number {
    return this.heads.byteLength + this.pages.length * PAGE_BYTES;
  }

  /** Infinity for a list that has been given up. It must not be read. */
  lengthOf(list: number): number {
    const length = this.heads[list * FIELDS + LENGTH] ?? 0;
    return length < this.longest ? length : Infinity;
  }

  add(list: number, id: Id): void {
    const { heads } = this;
    const head = list * FIELDS;
    const length = heads[head + LENGTH] ?? 0;
    const distance = id - (heads[head + LAST_ID] ?? 0);
    if (length >= this.longest || (distance === 0 && length > 0)) return;
    let end = length === 0 ? (heads[head + START] = this.newChunk()) : (heads[head + END] ?? 0);
    // The lowest bit is the sign. Then seven bits to a byte, whose top bit says that more follow.
    let rest = distance < 0 ? -2 * distance - 1 : 2 * distance;
    for (; rest >= 0x80; rest >>>= 7) end = this.write(end, 0x80 | (rest & 0x7f));
    heads[head + END] = this.write(end, rest);
    heads[head + LAST_ID] = id;
    heads[head + LENGTH] = length + 1;
    this.size++;
  }

  /** Adds the list's ids to `found`. With `marks`, only those that have a mark there. */
  read(list: number, found: Id[], marks?: Uint8Array): void {
    let left = this.heads[list * FIELDS + LENGTH] ?? 0;
    let address = this.heads[list * FIELDS + START] ?? 0;
    let [id, code, shift] = [0, 0, 0];
    while (left > 0) {
      const page = this.pageOf(address);
      const start = address % PAGE_BYTES;
      for (let at = start; at < start + DATA_BYTES && left > 0; at++) {
        const byte = page.getUint8(at);
        code |= (byte & 0x7f) << shift;
        shift += 7;
        if (byte >= 0x80) continue;
        id += (code >>> 1) ^ -(code & 1);
        if (marks === undefined || marks[id] === 1) found.push(id);
        code = shift = 0;
        left--;
      }
      address = page.getUint32(start + DATA_BYTES);
    }
  }

  /** Returns the address for the next byte. */
  private write(address: number, byte: number): number {
    let target = address;
    if (address % CHUNK_BYTES === DATA_BYTES) {
      target = this.newChunk();
      this.pageOf(address).setUint32(address % PAGE_BYTES, target);
    }
    this.pageOf(target).setUint8(target % PAGE_BYTES, byte);
    return target + 1;
  }

  private newChunk(): number {
    if (this.used % PAGE_BYTES === 0) this.pages.push(new DataView(new ArrayBuffer(PAGE_BYTES)));
    this.used += CHUNK_BYTES;
    return this.used - CHUNK_BYTES;
  }

  private pageOf(address: number): DataView {
    return this.pages[address >>> PAGE_BITS] as DataView;
  }
}
