/** The writes that nobody asks for: recording expiries and wrong dates, and deleting old papers and history. */
import { dropPaper } from '../model/edit-papers.js';
import type { Image } from '../model/image.js';
import type { Paper } from '../model/papers.js';
import { momentOf, SERVER_ID, type Moment } from '../model/records.js';
import type { Dating } from './clock/dating.js';
import type { FailureLog } from './failure-log.js';
import { pruneSome, type Retained } from './history/retention.js';

const CHECK_EVERY_MS = 250;
const RETRY_AFTER_MS = 5000;
const PRUNE_EVERY_MS = 3_600_000;
const SWEEP_EVERY_MS = 60_000;
const PAPERS_IN_SWEEP = 500;

/** The parts of a directory that need its care. */
interface Kept extends Retained {
  readonly isStale: boolean;
  readonly image: Image;
  readonly dating: Dating;
}

export class Housekeeping {
  private readonly directory: Kept;
  private readonly failures: FailureLog;
  private timer: NodeJS.Timeout | undefined;
  private round: Promise<void> = Promise.resolve();
  private lastPruned = -Infinity;
  private lastSwept = -Infinity;

  constructor(directory: Kept, failures: FailureLog) {
    this.directory = directory;
    this.failures = failures;
    this.schedule(CHECK_EVERY_MS);
  }

  async stop(): Promise<void> {
    await this.round;
    clearTimeout(this.timer);
  }

  private schedule(delay: number): void {
    this.timer = setTimeout(() => {
      this.round = this.run();
    }, delay).unref();
  }

  private async run(): Promise<void> {
    const { directory } = this;
    if (directory.isStale) return this.schedule(CHECK_EVERY_MS);
    const { certain } = directory.clock.read();
    try {
      await directory.dating.review();
      // Readers need not wait for this. The queue records what has lapsed ahead of any write,
      // and first learns what other nodes, or a commit of unknown outcome, have done.
      const ended = directory.image.expiries.lapsedBy(momentOf(certain));
      if (ended.length > 0 || directory.queue.isUnsure) {
        await directory.queue.submit(SERVER_ID, () => undefined);
      }
      if (Math.abs(certain - this.lastSwept) >= SWEEP_EVERY_MS) await this.sweep(certain);
      const isDue = Math.abs(certain - this.lastPruned) >= PRUNE_EVERY_MS;
      const isMoreToPrune = isDue && (await pruneSome(directory));
      if (isDue && !isMoreToPrune) this.lastPruned = certain;
      this.schedule(isMoreToPrune ? 0 : CHECK_EVERY_MS);
    } catch (error) {
      this.failures.report('housekeeping failed and will be tried again', error);
      this.schedule(RETRY_AFTER_MS);
    }
  }

  private async sweep(now: number): Promise<void> {
    const { image, queue } = this.directory;
    if (expiredPapers(image, momentOf(now)).length === 0) {
      this.lastSwept = now;
      return;
    }
    await queue.submit(SERVER_ID, (draft) => {
      for (const paper of expiredPapers(draft.image, momentOf(now))) dropPaper(draft, paper);
    });
  }
}

function expiredPapers({ papers }: Image, now: Moment): Paper[] {
  return [...papers.all].filter(({ record }) => record.expires <= now).slice(0, PAPERS_IN_SWEEP);
}
