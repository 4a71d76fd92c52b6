/**
 * The indexes that searches have shown the need for, and who may have how many. Each is charged to
 * the caller that asked first. None is ever given up to make room, so nobody can push out another's.
 */
import type { Link } from '../nodes.js';
import type { EntityRecord, GroupRecord, Id } from '../records.js';
import type { Steps } from '../steps.js';
import { AutoIndex, type IndexSpec, type Nodes } from './auto-index.js';

/** An entity, or a name that stands for several callers. */
export type Sponsor = Id | string;

const IN_ALL = { indexes: 48, bytesPerEntity: 300, leastBytes: 6 << 20 };
const SHARE_OF_ONE = 1 / 3;
/** An index that has not been used for this long goes, and a sponsor's tries are forgotten. */
const IDLE_MS = 6 * 60 * 60 * 1000;
const STEPS_BETWEEN_CHECKS = 4;

interface Kept {
  readonly index: AutoIndex;
  /** Undefined for a promised index. */
  readonly sponsor: Sponsor | undefined;
  usedAt: number;
}

export class AutoIndexes {
  /** Called when `work` has something to do again. */
  onWork: () => void = () => undefined;
  /** The time in milliseconds. */
  now = (): number => performance.now();
  /** How often a search would have had a new index, but for the budget. */
  refusals = 0;
  private readonly kept = new Map<string, Kept>();
  private readonly busy = new Set<Kept>();
  /** When each sponsor last had each index started. One that did not fit counts too. */
  private readonly tries = new Map<Sponsor, Map<string, number>>();

  constructor(private readonly nodes: Nodes) {}

  get all(): AutoIndex[] {
    return Array.from(this.kept.values(), ({ index }) => index);
  }

  get isBusy(): boolean {
    return this.busy.size > 0;
  }

  /** For the indexes that are not promised. */
  get budgetBytes(): number {
    return Math.max(IN_ALL.leastBytes, IN_ALL.bytesPerEntity * this.nodes.entityCount);
  }

  /** Ready or not. */
  has({ key }: IndexSpec): boolean {
    return this.kept.has(key);
  }

  /** Whether the index can be used. Asking counts as a use. */
  isReady({ key }: IndexSpec): boolean {
    const kept = this.kept.get(key);
    if (kept === undefined) return false;
    kept.usedAt = this.now();
    return kept.index.isReady;
  }

  /** No fewer than `find` gives. Infinity if the index cannot help. */
  count<Query>({ key }: IndexSpec<Query>, query: Query): number {
    return this.kept.get(key)?.index.count(query) ?? Infinity;
  }

  /** Undefined if the index is not ready, or if there may be more than `most`. */
  find<Query>({ key }: IndexSpec<Query>, query: Query, most: number): Id[] | undefined {
    return this.kept.get(key)?.index.find(query, most);
  }

  /** Starts those that the budget allows. */
  request(specs: Iterable<IndexSpec>, sponsor: Sponsor): void {
    this.forgetIdle();
    for (const spec of specs) {
      if (this.kept.has(spec.key)) continue;
      if (!spec.isPromised && !this.admits(spec, sponsor)) {
        this.refusals++;
        continue;
      }
      const index = new AutoIndex(spec, this.nodes);
      const kept = { index, sponsor: spec.isPromised ? undefined : sponsor, usedAt: this.now() };
      this.kept.set(spec.key, kept);
      this.wake(kept);
    }
  }

  /** For a copy of an image, once it is changed: builds the indexes that the original has. */
  *takeOver(original: AutoIndexes): Steps {
    this.now = original.now;
    this.refusals = original.refusals;
    for (const [sponsor, tries] of original.tries) this.tries.set(sponsor, new Map(tries));
    for (const [key, { index, sponsor, usedAt }] of original.kept) {
      const kept = { index: new AutoIndex(index.spec, this.nodes), sponsor, usedAt };
      this.kept.set(key, kept);
      this.busy.add(kept);
    }
    while (this.isBusy) {
      this.work(1);
      yield;
    }
  }

  /** Builds, and takes in writes, for about so long. Indexes go in step, and share the unpacking. */
  work(milliseconds: number): void {
    const end = performance.now() + milliseconds;
    const worked = [...this.kept.values()].filter((kept) => this.busy.has(kept));
    for (let steps = 1; this.isBusy; steps++) {
      for (const kept of this.busy) if (!kept.index.step()) this.busy.delete(kept);
      if (steps % STEPS_BETWEEN_CHECKS === 0 && performance.now() >= end) break;
    }
    // The newest go first, so that what has just outgrown the budget is what is given up.
    for (const kept of worked.reverse()) {
      if (kept.sponsor !== undefined && this.roomFor(kept.sponsor).bytes < 0) this.drop(kept);
    }
  }

  /** The same values are news to a range, since it matters which of them carry options. */
  noteEntity(id: Id, before: EntityRecord | undefined, after: EntityRecord): void {
    for (const kept of this.kept.values()) {
      const { entries, source, kind } = kept.index.spec;
      if (entries !== 'entities') continue;
      const known = kind === 'range' ? undefined : before;
      if (!source || hasNews(source.ofEntity, known, after)) this.note(kept, id);
    }
  }

  noteLink({ entity, record: { assignment } }: Link): void {
    for (const kept of this.kept.values()) {
      const { entries, source } = kept.index.spec;
      if (entries !== 'entities') continue;
      const isNews = !source || hasNews(source.ofAssignment, undefined, assignment?.attributes);
      if (isNews) this.note(kept, entity.id);
    }
  }

  noteGroup(id: Id, before: GroupRecord | undefined, after: GroupRecord): void {
    for (const kept of this.kept.values()) {
      const { source, kind } = kept.index.spec;
      const known = kind === 'range' ? undefined : before;
      if (source && hasNews(source.ofGroup, known, after)) this.note(kept, id);
    }
    this.noteTrace(id);
  }

  /** Something has changed that the group's timestamp follows. */
  noteTrace(id: Id): void {
    for (const kept of this.kept.values()) {
      const { entries, source } = kept.index.spec;
      if (!source && entries === 'groups') this.note(kept, id);
    }
  }

  private note(kept: Kept, id: Id): void {
    kept.index.note(id);
    this.wake(kept);
  }

  private wake(kept: Kept): void {
    const wasBusy = this.isBusy;
    this.busy.add(kept);
    if (!wasBusy) this.onWork();
  }

  private admits({ key }: IndexSpec, sponsor: Sponsor): boolean {
    const tries = this.tries.get(sponsor) ?? new Map<string, number>();
    if (tries.has(key) || tries.size >= IN_ALL.indexes * SHARE_OF_ONE) return false;
    const room = this.roomFor(sponsor);
    if (room.indexes < 1 || room.bytes <= 0) return false;
    this.tries.set(sponsor, tries.set(key, this.now()));
    return true;
  }

  /** What is left of the sponsor's share, or of the whole if that is less. */
  private roomFor(sponsor: Sponsor): { indexes: number; bytes: number } {
    const charged = [...this.kept.values()].filter((kept) => kept.sponsor !== undefined);
    const own = charged.filter((kept) => kept.sponsor === sponsor);
    const { budgetBytes } = this;
    return {
      indexes: Math.min(
        IN_ALL.indexes - charged.length,
        IN_ALL.indexes * SHARE_OF_ONE - own.length,
      ),
      bytes: Math.min(budgetBytes - bytesOf(charged), budgetBytes * SHARE_OF_ONE - bytesOf(own)),
    };
  }

  private forgetIdle(): void {
    const cutOff = this.now() - IDLE_MS;
    for (const kept of this.kept.values()) {
      if (kept.sponsor !== undefined && kept.usedAt < cutOff) this.drop(kept);
    }
    for (const [sponsor, tries] of this.tries) {
      for (const [key, startedAt] of tries) if (startedAt < cutOff) tries.delete(key);
      if (tries.size === 0) this.tries.delete(sponsor);
    }
  }

  private drop(kept: Kept): void {
    this.kept.delete(kept.index.spec.key);
    this.busy.delete(kept);
  }
}

function bytesOf(indexes: readonly Kept[]): number {
  return indexes.reduce((sum, { index }) => sum + index.lastingBytes, 0);
}

/** Whether there are values now, and they are not just those from before. */
function hasNews<Facts>(
  valuesOf: ((facts: Facts) => readonly string[]) | undefined,
  before: Facts | undefined,
  after: Facts | undefined,
): boolean {
  if (valuesOf === undefined || after === undefined) return false;
  const old = before === undefined ? [] : valuesOf(before);
  return valuesOf(after).some((value, position) => value !== old[position]);
}
