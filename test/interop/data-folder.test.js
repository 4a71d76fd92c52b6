/** The data folder of a cluster's node, with a real database. */
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { commands } from '../support/cli.js';
import { labels } from '../support/ldap.js';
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
