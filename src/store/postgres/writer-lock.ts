/** The lock that makes nodes write one at a time. It lasts as long as its holder's transaction. */
import { DatabaseFailure, LOCK_NOT_AVAILABLE, type Pool, type Session } from './connections.js';

/** "vodi" and "r" in ASCII. */
const LOCK = { high: 0x766f6469, low: 0x72 };
const WAIT_AT_MOST_MS = 15_000;
const LARGE_WRITER = 'vodir: large write';

/** Under READ COMMITTED, each later statement sees all that the last holder committed. */
function begin(isLarge: boolean): string {
  const patience = isLarge
    ? `application_name = '${LARGE_WRITER}'`
    : "idle_in_transaction_session_timeout = '60s'";
  return `BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE;
    SET LOCAL lock_timeout = '2s';
    SET LOCAL ${patience};
    SELECT pg_advisory_xact_lock(${LOCK.high}, ${LOCK.low})`;
}

/**
 * Ends a holder whose node has said nothing for a while. A time-out would also end a slow write
 * that is in nobody's way, and would miss a node that hangs in the middle of a statement.
 */
const EVICT_SILENT_HOLDER = `
  SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
  WHERE locktype = 'advisory' AND granted AND classid = ${LOCK.high} AND objid = ${LOCK.low}
    AND datname = current_database() AND wait_event_type = 'Client'
    AND state_change < now() - CASE application_name
      WHEN '${LARGE_WRITER}' THEN interval '10 min' ELSE interval '5 s' END`;

/** A session in a transaction that holds the lock. */
export async function lockedSession(pool: Pool, isLarge = false): Promise<Session> {
  const giveUpAt = performance.now() + WAIT_AT_MOST_MS;
  for (;;) {
    const session = await pool.connect();
    try {
      await session.query(begin(isLarge));
      return session;
    } catch (error) {
      const isHeld = error instanceof DatabaseFailure && error.sqlState === LOCK_NOT_AVAILABLE;
      if (!isHeld || performance.now() > giveUpAt) throw error;
    }
    await pool.query(EVICT_SILENT_HOLDER);
  }
}
