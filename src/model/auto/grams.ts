/**
 * Finds texts by their parts. Each run of four characters has a list of the ids that hold it. Runs
 * that share their first three lie side by side, in one row, so that three are enough to search by.
 */
import { randomInt } from 'node:crypto';
import type { Id } from '../records.js';
import { IdLists } from './id-lists.js';

const SHORTEST_PIECE = 3;
const LISTS_IN_ROW = 16;
const HOLDERS_PER_ROW = 32;
const FEWEST_ROWS = 64;
const LONGEST_LIST = { share: 1 / 8, atLeast: 1000 };
/** Reading this many ids of a list costs about as much as testing one entry. */
const IDS_PER_TEST = 100;
const MOST_LISTS_READ = 4;
/** Stands before and after a text. One inside a text can only add candidates. */
const EDGE = '\0\0';
/** Differs between processes, so that nobody can choose texts that collide. */
const SEED = randomInt(2 ** 31);

/** What a text must hold to start with `initial`, end with `final` and contain `inner`. */
export function piecesFor(initial: string, inner: readonly string[], final: string): string[] {
  const pieces = [initial && EDGE + initial, final && final + EDGE, ...inner];
  return pieces.filter((piece) => piece.length >= SHORTEST_PIECE);
}

/** Some lists side by side. Every match is in one of them. */
interface Clue {
  readonly first: number;
  readonly width: number;
  readonly length: number;
}

/** All zero between searches. */
let marks = new Uint8Array(0);

export class Grams {
  private readonly lists: IdLists;
  private readonly rows: number;
  private highestId = 0;
  /** A search counts before it finds. */
  private last: { pieces: readonly string[]; clues: Clue[] } | undefined;

  constructor(holders: number) {
    this.rows = Math.max(FEWEST_ROWS, Math.ceil(holders / HOLDERS_PER_ROW));
    const longest = Math.max(LONGEST_LIST.atLeast, holders * LONGEST_LIST.share);
    this.lists = new IdLists(this.rows * LISTS_IN_ROW, longest);
  }

  get size(): number {
    return this.lists.size;
  }

  get bytes(): number {
    return this.lists.bytes;
  }

  add(text: string, id: Id): void {
    const padded = `${EDGE}${text}${EDGE}\0`;
    for (let at = 0; at + SHORTEST_PIECE < padded.length; at++) {
      this.lists.add(this.listAt(padded, at), id);
    }
    this.highestId = Math.max(this.highestId, id);
    this.last = undefined;
  }

  /** No fewer than `find` gives. Infinity if the pieces are too common to search by. */
  count(pieces: readonly string[]): number {
    return this.bestClues(pieces)[0]?.length ?? Infinity;
  }

  /** Adds to `found` the ids that may hold all the pieces, whose `count` must be finite. */
  find(pieces: readonly string[], found: Id[]): void {
    const [best, ...others] = this.bestClues(pieces);
    let ids = this.read(best as Clue);
    if (marks.length <= this.highestId) marks = new Uint8Array(2 * (this.highestId + 1));
    for (const clue of others) {
      if (clue.length >= ids.length * IDS_PER_TEST) break;
      for (const id of ids) marks[id] = 1;
      const shared = this.read(clue, marks);
      for (const id of ids) marks[id] = 0;
      ids = shared;
    }
    for (const id of ids) found.push(id);
  }

  private read({ first, width }: Clue, only?: Uint8Array): Id[] {
    const ids: Id[] = [];
    for (let list = first; list < first + width; list++) this.lists.read(list, ids, only);
    return ids;
  }

  /** The shortest first. */
  private bestClues(pieces: readonly string[]): Clue[] {
    if (this.last?.pieces !== pieces) this.last = { pieces, clues: this.chooseClues(pieces) };
    return this.last.clues;
  }

  private chooseClues(pieces: readonly string[]): Clue[] {
    const best: Clue[] = [];
    for (const piece of pieces) {
      if (piece.length === SHORTEST_PIECE) {
        const list = this.listAt(`${piece}\0`, 0);
        this.rank(best, list - (list % LISTS_IN_ROW), LISTS_IN_ROW);
      }
      for (let at = 0; at + SHORTEST_PIECE < piece.length; at++) {
        this.rank(best, this.listAt(piece, at), 1);
        if (best[0]?.length === 0) return best;
      }
    }
    return best;
  }

  private rank(best: Clue[], first: number, width: number): void {
    let length = 0;
    for (let list = first; list < first + width; list++) length += this.lists.lengthOf(list);
    if (length >= (best[MOST_LISTS_READ - 1]?.length ?? Infinity)) return;
    let place = Math.min(best.length, MOST_LISTS_READ - 1);
    for (; place > 0 && (best[place - 1] as Clue).length > length; place--) {
      best[place] = best[place - 1] as Clue;
    }
    best[place] = { first, width, length };
  }

  private listAt(text: string, at: number): number {
    let hash = SEED;
    for (let index = at; index < at + SHORTEST_PIECE; index++) {
      hash = Math.imul(hash ^ text.charCodeAt(index), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    const column = ((hash >>> 24) + text.charCodeAt(at + SHORTEST_PIECE)) % LISTS_IN_ROW;
    return ((hash & 0xffffff) % this.rows) * LISTS_IN_ROW + column;
  }
}
