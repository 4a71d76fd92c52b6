/**
 * Puts writes in order and makes them durable. Those that wait together share one synced batch;
 * each is checked against the ones ahead of it, and none is seen or answered before the sync.
 */
import { DirectoryError } from '../errors.js';
import { Draft, undo, type Change } from '../model/draft.js';
import { removeLapsed } from '../model/edit-links.js';
import { momentOf, SERVER_ID, type Id } from '../model/records.js';
import type { LockedReader, Operation, Store, WriteOptions } from '../store/store.js';
import { withEdits } from './checksum.js';
import type { Clock, Reading } from './clock/clock.js';
import { clockOperations } from './clock/dating.js';
import { formatHead, upgrade } from './format.js';
import { erasureOf } from './history/erase.js';
import { FORMAT, HEAD_KEY, operationsOf, type Head } from './layout.js';
import type { Replica } from './replica.js';

/** Planning holds the event loop, so a batch is bounded. */
const LARGEST_BATCH = 256;

interface Write {
  readonly author: Id;
  readonly work: (draft: Draft) => unknown;
}

const LAPSES: Write = { author: SERVER_ID, work: removeLapsed };

interface Waiting extends Write, WriteOptions {
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;
}

interface Plan {
  readonly changes: Change[];
  /** The head before each change. */
  readonly bases: Map<Change, Head>;
  /** The writes that have something to commit. */
  readonly effective: Set<Waiting>;
  /** Even a refusal waits for the commit, since it may rest on a write ahead of it. */
  readonly answers: (() => void)[];
  head: Head;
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
  private readonly options: QueueOptions;
  private readonly waiting: Waiting[] = [];
  private last: Promise<unknown> = Promise.resolve();
  private isScheduled = false;

  constructor(options: QueueOptions) {
    this.options = options;
  }

  /** `work` must not wait for anything. If it throws, nothing that it did is kept. */
  submit<T>(author: Id, work: (draft: Draft) => T, options?: WriteOptions): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.waiting.push({ author, work, resolve, reject, isLarge: options?.isLarge });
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
      const batch = this.waiting.splice(0, LARGEST_BATCH);
      this.isScheduled = false;
      this.schedule();
      await this.commit(batch);
    });
  }

  private async commit(batch: readonly Waiting[]): Promise<void> {
    const { store, replica } = this.options;
    const plan: Plan = {
      changes: [],
      bases: new Map(),
      effective: new Set(),
      answers: [],
      head: replica.head,
    };
    const isLarge = batch.some((write) => write.isLarge);
    const askedAt = performance.now();
    try {
      await store.write(
        async (reader) => {
          if (store.isShared || this.isUnsure) await replica.catchUp(reader, askedAt);
          this.isUnsure = false;
          this.draftAll(batch, plan);
          return this.operationsFor(plan, reader);
        },
        { isLarge },
      );
    } catch (error) {
      if (this.hasOneClient) this.takeBack(plan);
      this.isUnsure ||= isUnknownOutcome(error);
      this.options.onFailure(error);
      for (const write of batch) write.reject(plan.effective.has(write) ? error : asCertain(error));
      return;
    }
    if (!this.hasOneClient) {
      for (const change of plan.changes) replica.image.apply(change.edits);
    }
    replica.head = plan.head;
    for (const answer of plan.answers) answer();
  }

  private draftAll(batch: readonly Waiting[], plan: Plan): void {
    const { image, head } = this.options.replica;
    const { clock } = this.options;
    const time = clock.read();
    plan.head = head;
    image.advanceClock(momentOf(time.latest));
    try {
      if (image.expiries.lapsed.size > 0) this.draft(plan, time, LAPSES);
      for (const write of batch) {
        const { resolve, reject } = write;
        try {
          const before = plan.head;
          const result = this.draft(plan, time, write);
          if (plan.head !== before) plan.effective.add(write);
          plan.answers.push(() => resolve(result as never));
        } catch (error) {
          plan.answers.push(() => reject(error));
        }
      }
      if (plan.changes.length > 0) clock.noteChange(time);
    } finally {
      if (!this.hasOneClient) this.takeBack(plan);
    }
  }

  private takeBack({ changes }: Plan): void {
    for (const change of changes.toReversed()) undo(this.options.replica.image, change.edits);
  }

  private draft(plan: Plan, time: Reading, { author, work }: Write): unknown {
    const moment = Math.max(momentOf(time.now), plan.head.moment + 1);
    const certainty = { until: momentOf(time.certain), isDisputed: time.error !== 0 };
    const { image } = this.options.replica;
    const draft = new Draft(image, { moment, author, certainty, nextId: plan.head.nextId });
    let result: unknown;
    try {
      result = work(draft);
    } catch (error) {
      draft.rollBack(0);
      throw error;
    }
    const change = draft.toChange();
    if (change.edits.length > 0 || change.erased.length > 0) {
      plan.changes.push(change);
      plan.bases.set(change, plan.head);
      const checksum = withEdits(plan.head.checksum, change.edits);
      plan.head = { format: plan.head.format, moment, nextId: draft.nextId, checksum };
    }
    return result;
  }

  private async operationsFor(plan: Plan, reader: LockedReader): Promise<Iterable<Operation>> {
    const upgrading = this.isUpgradeDue(plan) ? await upgrade(reader) : [];
    if (upgrading.length > 0) plan.head = { ...plan.head, format: FORMAT };
    const { changes, bases, head } = plan;
    if (changes.length === 0 && upgrading.length === 0) return [];
    const erasure = await erasureOf(reader, changes);
    const belief = clockOperations(this.options.clock);
    return (function* () {
      for (const [change, base] of bases) yield* operationsOf(change, base);
      yield* erasure;
      yield* belief;
      yield* upgrading;
      yield { key: HEAD_KEY, value: formatHead(head) };
    })();
  }

  /** A command that changes nothing leaves the format alone, even if it records an expiry. */
  private isUpgradeDue({ head, changes }: Plan): boolean {
    if (head.format === FORMAT) return false;
    return !this.hasOneClient || changes.some(({ author }) => author !== SERVER_ID);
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
