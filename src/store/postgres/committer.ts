/**
 * Commits, and finds out what became of a commit that got no answer. Each commit leaves its serial
 * number in this process's row of `vodir_receipts`; a transaction id would not do, since a promoted
 * standby gives the lost ones out again.
 */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { outcomeUnknown } from '../store.js';
import { DatabaseFailure, type Pool, type Session } from './connections.js';
import { lockedSession } from './writer-lock.js';

export const CHANNEL = 'vodir';

export const CREATE_RECEIPTS = `CREATE TABLE IF NOT EXISTS vodir_receipts (
  node uuid PRIMARY KEY, serial bigint NOT NULL, written timestamptz NOT NULL DEFAULT now())`;
const DELETE_OLD_RECEIPTS = "DELETE FROM vodir_receipts WHERE written < now() - interval '7 days'";

/** Starts the id of every node that looks at the store's format before it writes. */
const NODE_MARK = '00000002';
/** Version 0.1.0 prunes history without a look at the head, but every commit needs a receipt. */
export const SHUT_OUT_FIRST_RELEASE = `ALTER TABLE vodir_receipts
  DROP CONSTRAINT IF EXISTS this_node_needs_a_newer_vodir,
  ADD CONSTRAINT this_node_needs_a_newer_vodir CHECK (node::text LIKE '${NODE_MARK}-%') NOT VALID`;

const ASK_FOR_MS = 10_000;
const ASK_EVERY_MS = 100;

export class Committer {
  readonly node = NODE_MARK + randomUUID().slice(NODE_MARK.length);
  private readonly pool: Pool;
  private serial = 0;

  constructor(pool: Pool) {
    this.pool = pool;
  }

  /** Ends the transaction of a locked session. The operations are never sent a second time. */
  async commit(session: Session, hasChanges: boolean): Promise<void> {
    const serial = ++this.serial;
    try {
      await this.commitWithReceipt(session, serial, hasChanges);
    } catch (error) {
      if (!hasChanges || !(await this.wasCommitted(serial, error))) throw error;
    }
  }

  /**
   * The receipt makes even an empty transaction wait for the synchronous standby, which thereby
   * confirms all that the transaction has read.
   */
  private async commitWithReceipt(
    session: Session,
    serial: number,
    notify: boolean,
  ): Promise<void> {
    // If its wait for the standby is cancelled, a commit succeeds with a mere warning.
    let warning: string | undefined;
    const onNotice = ({ message = 'a warning' }): void => void (warning = message);
    session.client.on('notice', onNotice);
    try {
      await session.query(`
        INSERT INTO vodir_receipts VALUES ('${this.node}', ${serial})
        ON CONFLICT (node) DO UPDATE SET serial = excluded.serial, written = now();
        ${serial === 1 ? `${DELETE_OLD_RECEIPTS};` : ''}
        ${notify ? `NOTIFY ${CHANNEL}, '${this.node}';` : ''}
        COMMIT`);
    } finally {
      session.client.off('notice', onNotice);
      session.release();
    }
    if (warning !== undefined) throw new DatabaseFailure(warning);
  }

  private async wasCommitted(serial: number, cause: unknown): Promise<boolean> {
    const giveUpAt = performance.now() + ASK_FOR_MS;
    while (performance.now() < giveUpAt) {
      try {
        // Once we have the lock, the transaction in doubt has ended one way or the other.
        const session = await lockedSession(this.pool);
        const receipt = 'SELECT serial FROM vodir_receipts WHERE node = $1';
        const [[last] = ['0']] = await session.query<[string]>(receipt, [this.node]);
        await this.commitWithReceipt(session, Number(last), true);
        return Number(last) === serial;
      } catch {
        await sleep(ASK_EVERY_MS);
      }
    }
    throw outcomeUnknown(cause);
  }
}
