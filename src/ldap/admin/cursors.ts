/** Long results, which a client reads a page at a time. A cursor belongs to one session. */
import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { DirectoryError } from '../../errors.js';
import type { Right } from '../admission.js';
import type { Hold } from '../budget.js';
import type { Call } from '../call.js';
import type { Session } from '../session.js';
import { operation, type JsonOperation } from './operation.js';

const CURSORS_IN_SESSION = 4;
const LONGEST_IDLE_MS = 3_600_000;
const LONGEST_EMPTY_PAGE_MS = 1000;
/** A snapshot with its iterator, and a page. */
const BYTES_PER_CURSOR = 1024 * 1024;
/** However large the directory, a few listings of it must fit. */
const LARGEST_PART_OF_BUDGET = 1 / 4;

export interface Page<Item> {
  readonly items: readonly Item[];
  /** For `nextPage`. Absent on the last page. */
  readonly cursor?: string;
}

export interface Listing<Request, Item> {
  /** Throws unless the caller may go on. It runs before and after each page is made. */
  readonly authorise: Right;
  /** The memory that it keeps for each entity in the directory, if any. */
  readonly bytesPerEntity?: number;
  /**
   * Yields small batches, and an empty one whenever it has worked a while with nothing to show.
   * Its `finally` blocks run however the cursor ends.
   */
  readonly open: (request: Request, call: Call) => AsyncGenerator<readonly Item[], void>;
}

const cursorsBySession = new WeakMap<Session, Map<string, Cursor<unknown>>>();

export function listing<Schema extends z.ZodType, Item>(
  schema: Schema,
  { authorise, open, bytesPerEntity = 0 }: Listing<z.output<Schema>, Item>,
): JsonOperation<z.input<Schema>, Page<Item>> {
  return operation({ right: authorise }, schema, (request, call) => {
    if (cursorsOf(call.session).size >= CURSORS_IN_SESSION) {
      throw new DirectoryError(
        'limit-exceeded',
        `a connection may have ${CURSORS_IN_SESSION} listings open; read one to its end first`,
      );
    }
    const { directory } = call.services;
    const { budget } = call.connection;
    const weight = BYTES_PER_CURSOR + bytesPerEntity * directory.image.entityCount;
    call.hold(Math.min(weight, Math.floor(budget.bytes * LARGEST_PART_OF_BUDGET)));
    return new Cursor(call, authorise, open(request, call)).nextPage(call);
  });
}

export const nextPage = operation(
  { right: 'anyone' },
  z.strictObject({ cursor: z.string() }),
  (request, call) => {
    const cursor = cursorsOf(call.session).get(request.cursor);
    if (cursor !== undefined) return cursor.nextPage(call);
    throw ended();
  },
);

function ended(): DirectoryError {
  return new DirectoryError(
    'unwilling',
    'that listing has ended or was idle too long; start again',
  );
}

function cursorsOf(session: Session): Map<string, Cursor<unknown>> {
  const cursors = cursorsBySession.get(session) ?? new Map<string, Cursor<unknown>>();
  cursorsBySession.set(session, cursors);
  return cursors;
}

class Cursor<Item> {
  private readonly id = randomUUID();
  private readonly opener: Call;
  private readonly authorise: Right;
  private readonly batches: AsyncGenerator<readonly Item[], void>;
  private readonly hold: Hold;
  private readonly idleTimer = setTimeout(() => this.close(), LONGEST_IDLE_MS).unref();
  private isMakingPage = false;

  constructor(opener: Call, authorise: Right, batches: Cursor<Item>['batches']) {
    this.opener = opener;
    this.authorise = authorise;
    this.batches = batches;
    this.hold = opener.takeHold();
    cursorsOf(opener.session).set(this.id, this);
    opener.session.keep(this);
  }

  async nextPage(call: Call): Promise<Page<Item>> {
    if (this.isMakingPage) {
      throw new DirectoryError('busy', 'wait for one page before asking for the next');
    }
    this.isMakingPage = true;
    this.idleTimer.refresh();
    try {
      const items = await this.nextItems(call);
      this.isMakingPage = false;
      if (items !== undefined) return { items, cursor: this.id };
      this.close();
      return { items: [] };
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** A batch that is being made is finished first, so its memory counts until then. */
  release(): void {
    clearTimeout(this.idleTimer);
    cursorsOf(this.opener.session).delete(this.id);
    void this.batches
      .return()
      .catch((error: unknown) => {
        this.opener.services.log.warn({ err: error }, 'a listing could not be closed');
      })
      .finally(() => this.hold.release());
  }

  private async nextItems(call: Call): Promise<readonly Item[] | undefined> {
    const deadline = performance.now() + LONGEST_EMPTY_PAGE_MS;
    for (;;) {
      this.authorise(call.view().access);
      const batch = await this.batches.next();
      this.authorise(call.view().access);
      // A listing that was cut off must not look complete.
      if (!cursorsOf(call.session).has(this.id)) throw ended();
      if (batch.done === true) return undefined;
      const isDue = call.isAbandoned || performance.now() > deadline;
      if (batch.value.length > 0 || isDue) return batch.value;
      await new Promise(setImmediate);
    }
  }

  private close(): void {
    this.opener.session.drop(this);
  }
}
