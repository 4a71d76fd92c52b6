/** The driver's client, and what it takes to tell whether one has a session to itself. */
import pg from 'pg';

const PROBES = 5;

/**
 * The driver reads the URL's TLS files in its constructor, which a pool also calls from its
 * callbacks. There a missing file would end the process, so this one fails in `connect`.
 */
export class Client extends pg.Client {
  private readonly failure: Error | undefined;

  constructor(config?: pg.ClientConfig) {
    const failure = failureToMake(config);
    super(failure === undefined ? config : {});
    this.failure = failure;
  }

  override connect(): Promise<pg.Client>;
  override connect(callback: (error: Error) => void): void;
  override connect(callback?: (error: Error) => void): Promise<pg.Client> | void {
    const { failure } = this;
    if (callback === undefined) return failure ? Promise.reject(failure) : super.connect();
    if (failure === undefined) super.connect(callback);
    else process.nextTick(callback, failure);
  }
}

function failureToMake(config: pg.ClientConfig | undefined): Error | undefined {
  try {
    new pg.Client(config);
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

/**
 * Whether a pooler lends the client's session to others between transactions. Nothing is set to
 * find out, since that would stay behind for them.
 */
export async function sharesSession(client: pg.Client, config: pg.ClientConfig): Promise<boolean> {
  const backend = await backendOf(client, config);
  // A pooler greets its clients with a number of its own making.
  if (backend === (client as { processID?: number }).processID) return false;
  const other = new Client(config).on('error', () => undefined);
  try {
    await other.connect();
    // One that lends sessions in turn fails the first test, and one that lends the last, the second.
    for (let probe = 0; probe < PROBES; probe++) {
      if ((await backendOf(client, config)) !== backend) return true;
      if ((await backendOf(other, config)) === backend) return true;
    }
    return false;
  } finally {
    void other.end();
  }
}

async function backendOf(client: pg.Client, config: pg.ClientConfig): Promise<number | undefined> {
  const query = {
    text: 'SELECT pg_backend_pid() AS pid',
    query_timeout: config.connectionTimeoutMillis,
  };
  return (await client.query<{ pid: number }>(query)).rows[0]?.pid;
}
