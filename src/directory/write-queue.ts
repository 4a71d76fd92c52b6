/**
 * Puts writes in order and makes them durable. Those that wait together share one synced batch;
 * each is checked against the ones ahead of it, and none is seen or answered before the sync.
 * A long write has a commit to itself, and is drafted on a copy of the image while readers go on.
 */
import { DirectoryError } from '../errors.js';
import type { Draft } from '../model/draft.js';
import type { Image } from '../model/image.js';
import { momentOf, SERVER_ID, type Id } from '../model/records.js';
import { atOnce, inTurns, oneStep, type Steps } from '../model/steps.js';
import type { LockedReader, Operation, Store, WriteOptions } from '../store/store.js';
import type { Clock } from './clock/clock.js';
import { clockOperations } from './clock/dating.js';
import { formatHead, upgrade } from './format.js';
import { collectSoon } from './garbage.js';
import { erasureOf } from './history/erase.js';
import { FORMAT, HEAD_KEY, operationsOf } from './layout.js';
import type { Replica } from './replica.js';
import { TooLong, WritePlan, type Write } from './write-plan.js';

/** Planning holds the event loop, so a batch is bounded. */
const LARGEST_BATCH = 256;

export interface StepOptions extends WriteOptions {
  /**
   * Roughly how many steps the work has. Unless this is given, work that turns out to be long is
   * taken back and begun again, so it must bear that.
   */
  readonly steps?: number;
}

interface Waiting extends Write, WriteOptions {
  steps: number | undefined;
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;
}

/** The writes of one commit, and what has come of them so far. */
interface Round {
  readonly writes: Waiting[];
  /** Those that are left for the next commit. */
  readonly later: Waiting[];
  plan?: WritePlan;
  /** The writes that have something to commit. */
  readonly effective: Set<Waiting>;
  /** Even a refusal waits for the commit, since it may rest on a write ahead of it. */
  readonly answers: (() => void)[];
}

export interface QueueOptions {
  readonly store: Store;
  readonly replica: Replica;
  readonly clock: Clock;
  readonly onFailure: (error: unknown) => void;
}

export class WriteQueue {
  /** A commit failed, and may have reached the store all the same. */
  isUnsure = false;
  /** Set where one command is the only client. Nobody can see a batch early, so it stays applied. */
  hasOneClient = false;
  /** A write that is submitted now may wait for seconds. */
  isBusyForLong = false;
  private readonly options: QueueOptions;
  private readonly waiting: Waiting[] = [];
  private last: Promise<unknown> = Promise.resolve();
  private isScheduled = false;

  constructor(options: QueueOptions) {
    this.options = options;
  }

  /** `work` must not wait for anything. If it throws, nothing that it did is kept. */
  submit<T>(author: Id, work: (draft: Draft) => T): Promise<T> {
    return this.submitSteps(author, (draft) => oneStep(() => work(draft)), { steps: 1 });
  }

  /** As `submit`, for work that may be long. */
  submitSteps<T>(author: Id, work: (draft: Draft) => Steps<T>, options: StepOptions): Promise<T> {
    const { isLarge, steps } = options;
    return new Promise<T>((resolve, reject) => {
      this.waiting.push({ author, work, resolve, reject, isLarge, steps });
      this.schedule();
    });
  }

  /** Runs `task` between batches: for whatever else writes to the store or updates the replica. */
  exclusively<T>(task: () => Promise<T>): Promise<T> {
    const result = this.last.then(task);
    this.last = result.catch(() => undefined);
    return result;
  }

  /** Resolves when every write submitted so far has been answered. */
  async settled(): Promise<void> {
    const batches = Math.ceil(this.waiting.length / LARGEST_BATCH);
    for (let batch = 0; batch <= batches; batch++) await this.last;
  }

  private schedule(): void {
    if (this.isScheduled || this.waiting.length === 0) return;
    this.isScheduled = true;
    void this.exclusively(async () => {
      // Lets the requests that have already arrived join the batch.
      await new Promise(setImmediate);
      let batch = this.waiting.splice(0, LARGEST_BATCH);
      this.isScheduled = false;
      this.schedule();
      while (batch.length > 0) batch = await this.commit(batch);
    });
  }

  /** Commits the first write if that is long, or all up to the first that is. Returns the rest. */
  private async commit(writes: Waiting[]): Promise<Waiting[]> {
    const { store, replica } = this.options;
    const hasManyLapses = this.isLong({ steps: this.countLapses() });
    const firstLong = hasManyLapses ? 0 : writes.findIndex((write) => this.isLong(write));
    const isLong = firstLong === 0;
    const later = firstLong < 0 ? [] : writes.splice(Math.max(1, firstLong));
    const round: Round = { writes, later, effective: new Set(), answers: [] };
    const isLarge = isLong || writes.some((write) => write.isLarge);
    const askedAt = performance.now();
    this.isBusyForLong = isLong;
    try {
      await store.write(
        async (reader) => {
          if (store.isShared || this.isUnsure) await replica.catchUp(reader, askedAt);
          this.isUnsure = false;
          const plan = isLong ? await inTurns(this.draftOnCopy(round)) : this.draftInPlace(round);
          return this.operationsFor(plan, reader);
        },
        { isLarge },
      );
    } catch (error) {
      this.fail(round, error);
      return later;
    } finally {
      this.isBusyForLong = false;
      if (isLong) collectSoon();
    }
    this.publish(round.plan as WritePlan);
    for (const answer of round.answers) answer();
    if (isLong && round.effective.size > 0) await store.relax?.();
    return later;
  }

  /** They are recorded ahead of any write. */
  private countLapses(): number {
    const { replica, clock } = this.options;
    const { certain, latest } = clock.read();
    replica.image.advanceClock(momentOf(latest));
    return replica.image.expiries.lapsedBy(momentOf(certain)).length;
  }

  private isLong({ steps = 1 }: Pick<Waiting, 'steps'>): boolean {
    return !this.hasOneClient && steps > this.options.replica.mostStepsInPlace;
  }

  private draftInPlace(round: Round): WritePlan {
    const { replica } = this.options;
    const plan = this.beginPlan(round, replica.image);
    try {
      atOnce(this.draftAll(round, plan));
    } finally {
      if (!this.hasOneClient) plan.takeBack();
    }
    return plan;
  }

  /** Nothing changes the image meanwhile: whatever could is waiting for its turn. */
  private *draftOnCopy(round: Round): Steps<WritePlan> {
    const { image } = this.options.replica;
    const copy = yield* image.copy();
    const plan = this.beginPlan(round, copy);
    yield* this.draftAll(round, plan);
    if (plan.changes.size > 0) yield* copy.autoIndexes.takeOver(image.autoIndexes);
    return plan;
  }

  private beginPlan(round: Round, image: Image): WritePlan {
    const { replica, clock } = this.options;
    const isCopy = image !== replica.image;
    return (round.plan = new WritePlan({ image, isCopy, head: replica.head, time: clock.read() }));
  }

  private *draftAll({ writes, later, effective, answers }: Round, plan: WritePlan): Steps {
    const { replica, clock } = this.options;
    yield* plan.recordLapses();
    for (const [index, write] of writes.entries()) {
      const isOnTrial = write.steps === undefined && !plan.ground.isCopy && !this.hasOneClient;
      try {
        const before = plan.changes.size;
        const result = yield* plan.add(write, isOnTrial ? replica.mostStepsInPlace : Infinity);
        if (plan.changes.size > before) effective.add(write);
        answers.push(() => write.resolve(result as never));
      } catch (error) {
        if (error instanceof TooLong) {
          write.steps = Infinity;
          later.unshift(...writes.splice(index));
        } else answers.push(() => write.reject(error));
      }
    }
    if (plan.changes.size > 0) clock.noteChange(plan.ground.time);
  }

  /** Shows readers what has been committed, all at once. */
  private publish({ ground, changes, head }: WritePlan): void {
    const { replica } = this.options;
    if (ground.isCopy) {
      if (changes.size > 0) replica.swap(ground.image);
    } else if (!this.hasOneClient) {
      for (const { edits } of changes.keys()) replica.image.apply(edits);
    }
    replica.head = head;
    if (changes.size > 0)
      replica.onChange(ground.isCopy ? [] : [...changes.keys()].flatMap(({ edits }) => edits));
  }

  private fail({ writes, plan, effective }: Round, error: unknown): void {
    if (this.hasOneClient) plan?.takeBack();
    this.isUnsure ||= isUnknownOutcome(error);
    this.options.onFailure(error);
    for (const write of writes) write.reject(effective.has(write) ? error : asCertain(error));
  }

  private async operationsFor(plan: WritePlan, reader: LockedReader): Promise<Iterable<Operation>> {
    const upgrading = this.isUpgradeDue(plan) ? await upgrade(reader) : [];
    if (upgrading.length > 0) plan.head = { ...plan.head, format: FORMAT };
    const { changes, head } = plan;
    if (changes.size === 0 && upgrading.length === 0) return [];
    const erasure = await erasureOf(reader, [...changes.keys()]);
    const belief = clockOperations(this.options.clock);
    return (function* () {
      for (const [change, base] of changes) yield* operationsOf(change, base);
      yield* erasure;
      yield* belief;
      yield* upgrading;
      yield { key: HEAD_KEY, value: formatHead(head) };
    })();
  }

  /** A command that changes nothing leaves the format alone, even if it records an expiry. */
  private isUpgradeDue({ head, changes }: WritePlan): boolean {
    if (head.format === FORMAT) return false;
    return !this.hasOneClient || [...changes.keys()].some(({ author }) => author !== SERVER_ID);
  }
}

function isUnknownOutcome(error: unknown): boolean {
  return error instanceof DirectoryError && error.code === 'outcome-unknown';
}

/** For a write that changed nothing: its own answer may rest on a change that was never made. */
function asCertain(error: unknown): unknown {
  if (!isUnknownOutcome(error)) return error;
  return new DirectoryError('unavailable', 'the store failed, and nothing was changed; try again');
}
