/** Snapshots are transactions that share an advisory lock, by which any node can find them all. */
import { setTimeout as sleep } from 'node:timers/promises';
import { SNAPSHOT_GRACE_MS } from '../erasure.js';
import type { Pool } from './connections.js';

/** "vods" in ASCII. The other half is the table's, as one database may hold several stores. */
const LOCK = 0x766f6473;
const TABLE = "'vodir_store'::regclass::oid";
const POLL_EVERY_MS = 25;
const GONE_WITHIN_MS = 10_000;

/** The first query fixes what the transaction sees. */
export const BEGIN_SNAPSHOT = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SELECT pg_advisory_xact_lock_shared(${LOCK}, ${TABLE}::int)`;

const SNAPSHOTS = `FROM pg_locks
  WHERE locktype = 'advisory' AND classid = ${LOCK} AND objid = ${TABLE}
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;
const AMONG = `${SNAPSHOTS} AND virtualtransaction = ANY ($1)`;

export async function endSnapshots(pool: Pool): Promise<void> {
  const open = (await pool.query<[string]>(`SELECT virtualtransaction ${SNAPSHOTS}`)).flat();
  if (await haveEnded(pool, open, SNAPSHOT_GRACE_MS)) return;
  await pool.query(`SELECT pg_terminate_backend(pid) ${AMONG}`, [open]);
  if (!(await haveEnded(pool, open, GONE_WITHIN_MS))) throw new Error('a snapshot does not end');
}

async function haveEnded(pool: Pool, transactions: string[], wait: number): Promise<boolean> {
  const giveUpAt = performance.now() + wait;
  while ((await pool.query(`SELECT 1 ${AMONG}`, [transactions])).length > 0) {
    if (performance.now() > giveUpAt) return false;
    await sleep(POLL_EVERY_MS);
  }
  return true;
}
