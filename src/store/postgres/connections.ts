/** Connections to PostgreSQL: checked, bounded in time, and silent about credentials and data. */
import { Socket } from 'node:net';
import pg from 'pg';
import { DirectoryError, messageOf, SetupError } from '../../errors.js';
import { Client, sharesSession } from './client.js';
import { BE_PRESENT } from './presence.js';

const CONNECT_WITHIN_MS = 5000;
const ANSWER_WITHIN_MS = 10_000;

/**
 * A weaker `synchronous_commit` acknowledges writes that a failover loses. The planner is held to
 * the index because a table that has just been filled has no statistics.
 */
const SET_UP = `
  SELECT pg_is_in_recovery() AS standby, current_setting('server_encoding') AS encoding,
    set_config('synchronous_commit', CASE current_setting('synchronous_commit')
      WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, false),
    set_config('client_min_messages', 'warning', false),
    set_config('statement_timeout', '0', false),
    set_config('idle_in_transaction_session_timeout', '10min', false),
    set_config('enable_seqscan', 'off', false),
    set_config('enable_bitmapscan', 'off', false),
    set_config('jit', 'off', false),
    ${BE_PRESENT}`;

export const LOCK_NOT_AVAILABLE = '55P03';
const UNKNOWN_ISSUER = /^(?:UNABLE_TO_(?:VERIFY_LEAF|GET_ISSUER)|(?:DEPTH_ZERO_)?SELF_SIGNED)/;

export type OnFailure = (failure: DatabaseFailure) => void;

/**
 * The driver's errors may hold the URL or rows, so only their message and code are kept. The reason
 * is for the operator: it is the cause, which the log shows and a client does not get.
 */
export class DatabaseFailure extends DirectoryError {
  readonly reason: string;
  readonly sqlState: string | undefined;

  constructor(error: unknown) {
    const reason = reasonOf(error);
    super('unavailable', 'the database is not available, so nothing was changed; try again later', {
      cause: new Error(reason),
    });
    this.sqlState = (error as { code?: string }).code;
    this.reason = reason;
  }
}

function reasonOf(error: unknown): string {
  const { code } = error as { code?: string };
  const reason = messageOf(error) || String(code);
  if (!UNKNOWN_ISSUER.test(String(code))) return reason;
  return `${reason}; name the file of the database's CA in the URL, with sslrootcert=`;
}

/** One connection, lent by a pool. Its queries run one after another. */
export class Session {
  readonly client: pg.PoolClient;
  private readonly onFailure: OnFailure;
  private last: Promise<unknown> = Promise.resolve();
  private isReleased = false;

  constructor(client: pg.PoolClient, onFailure: OnFailure) {
    this.client = client;
    this.onFailure = onFailure;
  }

  /** The rows as lists. Without `values`, `text` may be several statements, and gives no rows. */
  query<R extends unknown[]>(
    text: string,
    values?: unknown[],
    wait = ANSWER_WITHIN_MS,
  ): Promise<R[]> {
    const query = { text, values, rowMode: 'array' as const, query_timeout: wait };
    const result = this.last.then(async () => {
      try {
        if (this.isReleased) throw new Error('the connection has been closed');
        return (await this.client.query<R>(query)).rows;
      } catch (error) {
        // Closing is the one way to end a transaction that needs no answer.
        this.destroy();
        const failure = new DatabaseFailure(error);
        if (failure.sqlState !== LOCK_NOT_AVAILABLE) this.onFailure(failure);
        throw failure;
      }
    });
    this.last = result.catch(() => undefined);
    return result;
  }

  release(): void {
    if (!this.isReleased) this.client.release();
    this.isReleased = true;
  }

  destroy(): void {
    if (!this.isReleased) this.client.release(true);
    this.isReleased = true;
  }
}

export interface PoolOptions {
  readonly size: number;
  /** Told of each failure, besides whoever gets it. */
  readonly onFailure: OnFailure;
  /** Where clients can hold every connection: why one more is refused. */
  readonly whenFull?: string;
}

export class Pool {
  private readonly options: PoolOptions;
  private readonly config: pg.ClientConfig;
  private readonly pool: pg.Pool;
  private readonly checked = new WeakSet<pg.PoolClient>();
  private readonly sockets = new Set<Socket>();
  private lent = 0;

  constructor(url: string, options: PoolOptions) {
    this.options = options;
    this.config = {
      connectionString: url,
      fallback_application_name: 'vodir',
      connectionTimeoutMillis: CONNECT_WITHIN_MS,
      keepAlive: true,
      stream: () => this.newSocket(),
    };
    this.pool = new pg.Pool({ ...this.config, Client, max: options.size });
    this.pool.on('acquire', () => this.lent++).on('release', () => this.lent--);
    // A broken connection shows in the next query on it.
    this.pool.on('error', () => undefined);
    this.pool.on('connect', (client) => client.on('error', () => undefined));
  }

  /** A primary becomes a standby only through a restart, so one check lasts for a connection. */
  async connect(): Promise<Session> {
    const { size, whenFull, onFailure } = this.options;
    let client: pg.PoolClient | undefined;
    try {
      client = await this.pool.connect();
      if (!this.checked.has(client)) await this.requireFit(client);
      this.checked.add(client);
      return new Session(client, onFailure);
    } catch (error) {
      client?.release(true);
      if (whenFull !== undefined && this.lent >= size) throw new DirectoryError('busy', whenFull);
      const failure = new DatabaseFailure(error);
      onFailure(failure);
      throw failure;
    }
  }

  async query<R extends unknown[]>(text: string, values?: unknown[], wait?: number): Promise<R[]> {
    const session = await this.connect();
    try {
      return await session.query<R>(text, values, wait);
    } finally {
      session.release();
    }
  }

  /** Waits for no answer, as the database may be silent. */
  close(): void {
    if (!this.pool.ending) void this.pool.end();
    for (const socket of this.sockets) socket.destroy();
  }

  private async requireFit(client: pg.PoolClient): Promise<void> {
    if (await sharesSession(client, this.config)) {
      throw new Error(
        'a pooler lends its sessions to other clients; connect to the database itself, or set ' +
          'pool_mode = session',
      );
    }
    const query = { text: SET_UP, query_timeout: ANSWER_WITHIN_MS };
    const [row] = (await client.query<{ standby: boolean; encoding: string }>(query)).rows;
    if (row?.standby) throw new Error('it is a read-only standby; give the address of the primary');
    if (row?.encoding === 'UTF8') return;
    throw new Error(
      `its encoding is ${row?.encoding}; make one with "createdb --encoding=UTF8 --template=template0"`,
    );
  }

  private newSocket(): Socket {
    const socket = new Socket();
    this.sockets.add(socket);
    return socket.once('close', () => this.sockets.delete(socket));
  }
}

/** Part of such a password would be read as a host or a database, and be shown in errors. */
export function refuseAmbiguousUrl(url: string): void {
  const rest = url.slice(url.indexOf('//') + 2);
  const endOfHost = rest.search(/[/?#]/);
  if (endOfHost < 0 || !rest.includes('@', endOfHost)) return;
  throw new SetupError(
    'store: the URL has an @ after its host; in a name or a password, ' +
      'write / as %2F, ? as %3F, # as %23 and @ as %40',
  );
}
