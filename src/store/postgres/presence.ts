/** Every session shares an advisory lock, by which one of them can tell that it is the only one. */

/** "vodp" in ASCII. */
const LOCK = 0x766f6470;

/** An expression. The lock lasts as long as the session. */
export const BE_PRESENT = `pg_advisory_lock_shared(${LOCK}, 0)`;

/** Waits until every other session has ended, and keeps new ones out until the transaction has. */
export const BE_ALONE = `SELECT pg_advisory_xact_lock(${LOCK}, 0)`;
