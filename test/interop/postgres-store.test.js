import { inspect } from 'node:util';
import { expect } from 'chai';
import { PostgresStore } from '../../dist/store/postgres-store.js';
import { DatabaseProxy } from '../support/database-proxy.js';
import { DATABASE_PASSWORD, eventually, Postgres, storeUrl } from '../support/postgres.js';
import { spawnServer } from '../support/server.js';
import { describeStore, put, rejectionOf } from '../support/store-conformance.js';

describe('PostgreSQL', () => {
  let postgres, proxy, database;
  const stores = [];
  before(async () => {
    postgres = await Postgres.create();
    proxy = await DatabaseProxy.start(postgres.port);
  });
  beforeEach(async () => {
    database = await postgres.newDatabase();
    proxy.become('open');
  });
  afterEach(() => Promise.all(stores.splice(0).map((store) => store.close())));
  after(async () => {
    proxy.close();
    await postgres.crash();
  });

  async function open({ port } = postgres) {
    const store = await PostgresStore.open(storeUrl(port, database));
    stores.push(store);
    return store;
  }

  function increment(store) {
    return store.write(async (reader) => {
      const [count = 0] = await reader.getMany(['count']);
      return [put('count', String(Number(count) + 1))];
    });
  }

  describeStore('PostgreSQL', () => open);

  it('makes its tables once, and lets one node write at a time', async () => {
    await postgres.query(
      `ALTER DATABASE ${database} SET default_transaction_isolation = 'repeatable read'`,
    );
    const nodes = await Promise.all([open(), open(), open(), open()]);
    await Promise.all(
      nodes.map(async (node) => {
        for (let round = 0; round < 10; round++) await increment(node);
      }),
    );
    expect(await nodes[0].getMany(['count'])).to.eql(['40']);
  });

  it("tells a node of another's writes", async () => {
    const [watcher, writer] = [await open(), await open()];
    let calls = 0;
    watcher.watch({ onWrite: () => calls++, onFailure: () => {} });
    await eventually(async () => {
      await increment(writer);
      expect(calls).to.be.above(0);
    });
  });

  it('takes the lock from a node that hangs, whose write then fails', async () => {
    const [hung, other] = [await open(), await open()];
    const stuck = hung.write(async () => {
      await increment(other);
      return [put('count', 'from the hung node')];
    });
    expect(await rejectionOf(stuck)).to.include({ code: 'unavailable' });
    expect(await hung.getMany(['count'])).to.eql(['1']);
  });

  it('finds out what became of a commit that got no answer', async () => {
    const store = await open(proxy);
    proxy.lostCommit = { isDelivered: false };
    expect(await rejectionOf(increment(store))).to.include({ code: 'unavailable' });
    expect(await store.getMany(['count'])).to.eql([undefined]);
    proxy.lostCommit = { isDelivered: true };
    await increment(store);
    expect(proxy.lostCommit).to.equal(undefined);
    expect(await store.getMany(['count'])).to.eql(['1']);
  });

  it('acknowledges nothing that the synchronous standby has not confirmed', async () => {
    await postgres.query(`ALTER DATABASE ${database} SET synchronous_commit = off`);
    const store = await open();
    const standby = await postgres.addSynchronousStandby();
    const onStandby = PostgresStore.open(storeUrl(standby.port, database));
    expect((await rejectionOf(onStandby)).message).to.include('read-only standby');
    await standby.crash();
    const cancelWaits =
      "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
    let outcome;
    increment(store).then(
      () => (outcome = 'acknowledged'),
      (error) => (outcome = error.code),
    );
    try {
      await eventually(async () => {
        await postgres.query(cancelWaits);
        expect(outcome).to.be.a('string');
      });
      expect(outcome).to.equal('outcome-unknown');
      expect(await store.getMany(['count'])).to.eql(['1']);
    } finally {
      await postgres.query('ALTER SYSTEM RESET synchronous_standby_names');
      await postgres.query('SELECT pg_reload_conf()');
    }
  });

  it('refuses a database that is not in UTF8', async () => {
    database = await postgres.newDatabase("ENCODING 'LATIN1'");
    expect((await rejectionOf(open())).message).to.match(/encoding is LATIN1.*createdb/);
  });

  it('keeps the password out of errors', async () => {
    const address = `127.0.0.1:${postgres.port}`;
    proxy.become('closed');
    for (const [url, reason] of [
      [storeUrl(postgres.port, 'missing'), /does not exist/],
      [storeUrl(proxy.port, database), /terminated|ECONNRESET/],
      [`postgres://vodir:x${DATABASE_PASSWORD}@${address}/${database}`, /authentication failed/],
      [`postgres://vodir:${DATABASE_PASSWORD}@127.0.0.1:port/${database}`, /Invalid URL/],
      [`postgres://${address}/${DATABASE_PASSWORD}@${address}/${database}`, /%2F/],
    ]) {
      const error = await rejectionOf(PostgresStore.open(url));
      expect(error.message).to.match(reason);
      expect(inspect(error)).not.to.include(DATABASE_PASSWORD);
    }
    const misspelt = storeUrl(postgres.port, database).replace('postgres', 'postgress');
    const { stderr } = await rejectionOf(spawnServer({ args: ['--store', misspelt] }));
    expect(stderr).to.include('postgres:// URL').and.not.include(DATABASE_PASSWORD);
  });
});
