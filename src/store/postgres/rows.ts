/** The table that holds the map, and the SQL that reads and changes it. */
import { restOf, type Operation, type Range, type Row, type StoreReader } from '../store.js';
import type { Session } from './connections.js';

type Queryable = Pick<Session, 'query'>;

const ROWS_IN_BATCH = 2000;

export const CREATE_STORE = `CREATE TABLE IF NOT EXISTS vodir_store (
  key text COLLATE "C" PRIMARY KEY, value text NOT NULL)`;

const GET = 'SELECT key, value FROM vodir_store WHERE key = ANY ($1)';
const IN_RANGE = 'SELECT key, value FROM vodir_store WHERE key > $1 AND key < $2 ORDER BY key';
const SCAN = `${IN_RANGE} LIMIT $3`;
const SCAN_BACKWARDS = `${IN_RANGE} DESC LIMIT $3`;
const APPLY = `
  WITH deleted AS (DELETE FROM vodir_store WHERE key = ANY ($1))
  INSERT INTO vodir_store SELECT * FROM json_each_text($2)
  ON CONFLICT (key) DO UPDATE SET value = excluded.value`;

export class RowReader implements StoreReader {
  private readonly source: Queryable;

  constructor(source: Queryable) {
    this.source = source;
  }

  async getMany(keys: readonly string[]): Promise<(string | undefined)[]> {
    const found = new Map<string, string>();
    for (let start = 0; start < keys.length; start += ROWS_IN_BATCH) {
      const some = keys.slice(start, start + ROWS_IN_BATCH);
      const rows = await this.source.query<[string, string]>(GET, [some]);
      for (const [key, value] of rows) found.set(key, value);
    }
    return keys.map((key) => found.get(key));
  }

  async *scan(range: Range): AsyncIterable<readonly Row[]> {
    const query = range.isBackwards ? SCAN_BACKWARDS : SCAN;
    for (let rest = range; rest.limit !== 0;) {
      const wanted = Math.min(rest.limit ?? Infinity, ROWS_IN_BATCH);
      const rows = await this.source.query<[string, string]>(query, [
        rest.after,
        rest.before,
        wanted,
      ]);
      if (rows.length > 0) yield rows;
      if (rows.length < wanted) return;
      rest = restOf(rest, rows);
    }
  }
}

export async function applyChunk(session: Session, chunk: readonly Operation[]): Promise<void> {
  // One statement may touch a row only once, so the last operation on a key stands for them all.
  const net = [...new Map(chunk.map(({ key, value }) => [key, value]))];
  const deleted = net.filter(([, value]) => value === undefined).map(([key]) => key);
  await session.query(APPLY, [deleted, JSON.stringify(Object.fromEntries(net))]);
}
