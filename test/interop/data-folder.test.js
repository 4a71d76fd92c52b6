/** The data folder of a cluster's node, with a real database. */
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import pg from 'pg';
import { connect } from '../../dist/cli/connect.js';
import { commands } from '../support/cli.js';
import { labels } from '../support/ldap.js';
import { freePort } from '../support/ports.js';
import { DATABASE_PASSWORD, Postgres, storeUrl } from '../support/postgres.js';
import { startServer, temporaryFolder } from '../support/server.js';
import { signalledAt } from '../support/signals.js';
import { rejectionOf } from '../support/store-conformance.js';

describe('a data folder and a database', () => {
  let postgres, server, store, backup;
  before(async () => (postgres = await Postgres.create()));
  after(() => postgres.crash());
  beforeEach(async () => {
    store = storeUrl(postgres.port, await postgres.newDatabase());
    server = await startServer({ demo: true });
    backup = join(temporaryFolder(), 'vo.backup');
    await commands(['--data', server.data]).ok(['backup', backup]);
  });
  afterEach(() => server.stop());

  it('are told apart through a move to PostgreSQL and back', async () => {
    const { data } = server;
    const suspended = () => labels(server.admin, '(voSuspended=TRUE)');
    const database = commands([], { env: { VODIR_STORE: store, VODIR_DATA: data } });
    await database.ok(['restore', backup]);
    expect((await database.run('entity suspend Eve')).stderr).to.include('using the database');
    expect(await suspended()).to.eql([]);

    server = await server.restart({ store });
    expect(readFileSync(join(data, 'CLUSTER'), 'utf8')).not.to.include(DATABASE_PASSWORD);
    await server.stop();
    const folder = commands(['--data', data], { env: { PGPASSWORD: DATABASE_PASSWORD } });
    await folder.fails('entity add X', 6, 'PGPASSWORD', { env: { PGPASSWORD: '' } });
    await folder.ok('entity suspend Amy');
    await folder.ok(['backup', backup]);

    for (const name of ['CLUSTER', 'store']) rmSync(join(data, name), { recursive: true });
    await folder.ok(['restore', backup]);
    server = await startServer({ settings: { data } });
    expect(await suspended()).to.have.members(['Eve', 'Amy']);
  });

  it('stay together when variables named a part of the database', async () => {
    const { port, pathname } = new URL(store);
    const data = temporaryFolder();
    const partial = store.replace(`:${port}${pathname}`, '');
    const env = { PGPORT: port, PGDATABASE: pathname.slice(1) };
    const listen = ['--listen', 'ldap://127.0.0.1:0'];
    const node = commands(['--data', data, '--store', partial], { env }).start([
      'serve',
      '--demo',
      ...listen,
    ]);
    await node.printed('is serving');
    node.child.kill();
    await node.exited;
    const shell = {
      PGPASSWORD: DATABASE_PASSWORD,
      PGPORT: String(await freePort()),
      PGDATABASE: 'other',
    };
    await commands(['--data', data], { env: shell }).ok('entity show Eve');
  });

  it('hold no directory after a refused import, a dry run or a failed start', async () => {
    const database = commands(['--store', store]);
    await database.fails('import -', 2, 'nothing was imported', { input: 'uid,mail\nBad,none\n' });
    await database.ok('import - --dry-run', { input: 'uid,mail\nZoe,zoe@example.org\n' });
    const settings = { store, listen: [server.url] };
    expect((await rejectionOf(startServer({ settings }))).message).to.include('in use');
    await database.ok(['restore', backup]);
  });

  it('keep a new directory that another has begun to serve, or has written to', async () => {
    let link = await connect({ store }, { creates: true });
    const node = await startServer({ settings: { store } });
    await link.close();
    await node.stop();
    await commands(['--store', store]).ok('tree');

    store = storeUrl(postgres.port, await postgres.newDatabase());
    link = await connect({ store }, { creates: true });
    await commands(['--store', store]).ok('entity add Zoe');
    await link.close();
    await commands(['--store', store]).ok('entity show Zoe');
  });

  it('get advice that works when the database is damaged', async () => {
    await commands(['--store', store]).ok(['restore', backup]);
    server = await server.restart({ store });
    const client = new pg.Client(store);
    await client.connect();
    await client.query("UPDATE vodir_store SET value = replace(value, 'Tom', 'Tim')");
    await client.end();
    const node = commands(['--data', server.data]);
    await node.fails(['backup', backup], 1, 'on PostgreSQL, import FILE into an empty database');
    const input = await node.ok('export --with-passwords');
    const fresh = commands(['--store', storeUrl(postgres.port, await postgres.newDatabase())]);
    await fresh.ok('import -', { input });
    await fresh.ok('entity show Tom');
    await server.stop({ verify: false });
  });

  it('refuse to serve after a restore was killed, until a second one', async () => {
    const data = temporaryFolder();
    const kill = {
      signal: 'SIGKILL',
      module: 'cli/output.js',
      method: 'Progress.announce',
      call: 2,
    };
    expect(await signalledAt(kill, ['restore', backup, '--store', store])).to.equal('SIGKILL');
    const refusal = await rejectionOf(startServer({ settings: { store, data } }));
    expect(refusal.message).to.include('has not finished');
    expect(readdirSync(data)).to.eql([]);
    await commands(['--store', store]).ok(['restore', backup]);
    server = await server.restart({ store, data });
    expect(await labels(server.admin, '(uid=Eve)')).to.eql(['Eve']);
  });
});
