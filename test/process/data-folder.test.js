import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { mock } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import pg from 'pg';
import { examine } from '../../dist/cli/commands/verify.js';
import { connect, withClient } from '../../dist/cli/connect.js';
import { rememberCluster } from '../../dist/service/data-folder.js';
import { portableUrl } from '../../dist/service/store-url.js';
import { backUp } from '../../dist/tasks/backup.js';
import { Client } from '../../dist/tasks/client.js';
import { replaceFile } from '../../dist/tasks/replace-file.js';
import { restore } from '../../dist/tasks/restore.js';
import { commands } from '../support/cli.js';
import { fingerprintOf, newData, rowsIn, settingsFor } from '../support/damage.js';
import { importText } from '../support/data.js';
import { labels, SUFFIX } from '../support/ldap.js';
import { freePort } from '../support/ports.js';
import { spawnServer, startServer, temporaryFolder } from '../support/server.js';
import { rejectionOf } from '../support/store-conformance.js';
import { signalledAt } from '../support/signals.js';

const messageOf = async (promise) => (await rejectionOf(promise)).message;
const CREATES = { creates: true };

describe('a data folder', () => {
  let server, backup, store;
  before(async () => {
    server = await startServer({ demo: true });
    backup = join(temporaryFolder(), 'vo.backup');
    await backUp(new Client(server.admin, SUFFIX), backup);
    store = `postgres://vodir:hush@127.0.0.1:${await freePort()}/vodir`;
  });
  after(() => server.stop());

  it('is not used, though its server runs, when a database is named in any way', async () => {
    const config = join(temporaryFolder(), 'vodir.yaml');
    fs.writeFileSync(config, `store: ${store}\ndata: ${server.data}\n`);
    const env = { VODIR_STORE: store, VODIR_DATA: server.data };
    await commands([], { env }).fails('entity suspend Eve', 1, 'PostgreSQL');
    expect(await labels(server.admin, '(voSuspended=TRUE)')).to.eql([]);
    for (const options of [{ config }, { store, data: server.data }]) {
      expect(await messageOf(connect(options))).to.include('PostgreSQL');
    }
    const settings = { store, data: server.data };
    expect(await messageOf(restore(backup, settingsFor(settings)))).to.include('PostgreSQL');
    expect(await messageOf(startServer({ settings }))).to.include('serves another store');
    await commands([], { env: { ...env, VODIR_URL: server.url } }).fails('tree', 2, 'unset one');
  });

  it('gets no LevelDB once it belongs to a cluster', async () => {
    const [data, older] = [temporaryFolder(), temporaryFolder()];
    rememberCluster(data, store);
    expect(await messageOf(connect({ data }, CREATES))).to.match(/PostgreSQL.*CLUSTER/);
    expect(await messageOf(startServer({ settings: { data } }))).to.include("cluster's node");
    expect(await messageOf(restore(backup, settingsFor({ data })))).to.include("cluster's node");
    expect(fs.readdirSync(data)).to.eql(['CLUSTER']);
    fs.mkdirSync(join(older, 'run'));
    expect(await messageOf(connect({ data: older }, CREATES))).to.include("cluster's node");
  });

  it('remembers no password, wherever the URL has it', () => {
    const urls = {
      'postgres://u:p%40:s@s@h:5432/d?sslmode=require': 'postgres://u@h:5432/d?sslmode=require',
      'postgresql://h:5432/d?pass%77ord=x&sslpassword=y': 'postgres://@h:5432/d',
      'postgres://u:p@/d?host=/run': 'postgres://u@%2Frun:5432/d',
      'postgres://u@example.org:p@[::1]/d': 'postgres://u@example.org@[::1]:5432/d',
    };
    expect(Object.keys(urls).map((url) => portableUrl(url, {}))).to.eql(Object.values(urls));
  });

  it('remembers a URL that the driver reads alike with other variables, in another folder', () => {
    const variables = { PGUSER: 'a b', PGHOST: '/run/pg', PGPORT: '6543', PGDATABASE: 'vo' };
    const others = { PGUSER: 'x', PGHOST: 'x', PGPORT: '1', PGDATABASE: 'x' };
    const meaningOf = (connectionString, environment) => {
      const { env } = process;
      process.env = environment;
      try {
        const { user, host, port, database } = new pg.Client({ connectionString });
        return { user, host, port, database };
      } finally {
        process.env = env;
      }
    };
    const urls = ['//', '//u@h', '//u:p@[::1]:7/d', '//u@/d?host=/run', '//h/d?user=u%40x&port=7'];
    for (const url of urls.map((rest) => `postgres:${rest}`)) {
      for (const environment of [variables, { PGUSER: 'u' }]) {
        const portable = portableUrl(url, environment);
        expect(meaningOf(portable, others), portable).to.eql(meaningOf(url, environment));
        expect(portableUrl(portable, others)).to.equal(portable);
      }
    }
    const { searchParams } = new URL(portableUrl('postgres://u@h/d?sslrootcert=ca.pem'));
    expect(searchParams.get('sslrootcert')).to.equal(join(process.cwd(), 'ca.pem'));
  });

  it('takes no backup as an import, and writes none to a file called "-"', async () => {
    await commands(['--data', server.data]).fails(['import', backup], 2, 'vodir restore');
    expect(await messageOf(replaceFile('-', [], { mode: 0o600 }))).to.include('name a file');
  });

  it('takes no backup among the files of its store', async () => {
    const current = join(server.data, 'store', 'CURRENT');
    const before = fs.readFileSync(current, 'utf8');
    const message = await messageOf(backUp(new Client(server.admin, SUFFIX), current));
    expect(message).to.include('among the files of a store');
    expect(fs.readFileSync(current, 'utf8')).to.equal(before);
  });

  it('acknowledges no write once its store is deleted, and can still be exported', async () => {
    const doomed = await spawnServer({ args: ['--demo'] });
    try {
      fs.rmSync(join(doomed.data, 'store'), { recursive: true });
      const vodir = commands(['--data', doomed.data]);
      await vodir.fails(['entity', 'suspend', 'Eve'], 6, 'vodir export');
      const file = join(temporaryFolder(), 'saved.ldif');
      await vodir.ok(['export', '--with-passwords', '--output', file]);
      expect(fs.readFileSync(file, 'utf8'))
        .to.include('dn: uid=Eve,')
        .and.not.include('voSuspended');
    } finally {
      await doomed.stop();
    }
  });

  it('is not written to by another user', async () => {
    const parent = temporaryFolder();
    // Root gives the folder away; anyone else has to pass for root.
    const isRoot = process.getuid() === 0;
    if (isRoot) fs.chownSync(parent, 54321, 54321);
    const getuid = mock.method(process, 'getuid', () => 0);
    try {
      for (const data of [parent, join(parent, 'new')]) {
        const attempts = [
          () => startServer({ settings: { data } }),
          () => startServer({ settings: { data, store } }),
          () => restore(backup, settingsFor({ data })),
          () => connect({ data }, CREATES),
        ];
        for (const attempt of attempts)
          expect((await rejectionOf(attempt())).code).to.equal('not-owner');
      }
    } finally {
      getuid.mock.restore();
    }
    expect(fs.readdirSync(parent)).to.eql([]);
  });

  it('is not left behind by a refused import, command or start', async () => {
    const parent = temporaryFolder();
    const data = join(parent, 'new', 'data');
    const input = 'uid,mail\nBad,none\n';
    await commands(['--data', data], { input }).fails('import -', 2, 'nothing was imported');
    const refused = (client) => client.write({ dn: `uid=x,${SUFFIX}`, add: { sn: ['x'] } });
    expect((await rejectionOf(withClient({ data }, refused, CREATES))).resultCode).to.be.above(0);
    const settings = { data, listen: [server.url] };
    expect(await messageOf(startServer({ demo: true, settings }))).to.include('in use');
    expect(fs.readdirSync(parent)).to.eql([]);
  });

  it('is refused after a restore was killed, until a second one', async () => {
    const data = newData();
    const kill = {
      signal: 'SIGKILL',
      module: 'store/level/database.js',
      method: 'Database.commit',
    };
    expect(await signalledAt(kill, ['restore', backup, '--data', data])).to.equal('SIGKILL');
    expect(await messageOf(startServer({ settings: { data } }))).to.include('has not finished');
    expect(await messageOf(connect({ data }, CREATES))).to.include('has not finished');
    const count = await restore(backup, settingsFor({ data }));
    expect((await rowsIn(data)).size).to.equal(count);
    expect(fs.readdirSync(data)).to.have.members(['store', 'store.lock']);
  });

  it('and a backup file have nothing partial in them after a signal', async () => {
    const folder = dirname(backup);
    const before = fingerprintOf(folder);
    const at = { module: 'tasks/client.js', method: 'Client.ask' };
    const [people, restored] = [join(temporaryFolder(), 'people.csv'), newData()];
    fs.writeFileSync(people, 'uid,mail\nZoe,zoe@example.org\n');
    const inCommit = {
      signal: 'SIGTERM',
      module: 'store/level/database.js',
      method: 'Database.commit',
    };
    const signals = await Promise.all([
      signalledAt({ ...at, signal: 'SIGTERM' }, ['backup', backup, '--data', server.data]),
      signalledAt({ ...at, signal: 'SIGINT' }, ['import', people, '--data', join(folder, 'new')]),
      signalledAt(inCommit, ['restore', backup, '--data', restored]),
    ]);
    expect(signals).to.eql(['SIGTERM', 'SIGINT', 'SIGTERM']);
    expect(fingerprintOf(folder)).to.eql(before);
    expect(fs.readdirSync(restored)).to.eql(['RESTORING']);
  });

  it('is warned about at the start and by verify when a schema file that it uses is gone', async () => {
    const file = join(temporaryFolder(), 'site.schema');
    fs.writeFileSync(
      file,
      `attributetype ( 1.3.6.1.4.1.32473.1 NAME 'badgeColour' SUP name )
objectclass ( 1.3.6.1.4.1.32473.2 NAME 'badge' AUXILIARY MAY badgeColour )`,
    );
    let site = await startServer({ demo: true, settings: { schemaFiles: [file] } });
    const { data } = site;
    const expectWarnings = (texts) =>
      expect(texts.join()).to.match(/attribute \S+32473\.1 .*class \S+32473\.2 .*schemaFiles/);
    try {
      await importText(
        site.admin,
        'dn: uid=bob,o=x\nobjectClass: account\nobjectClass: badge\nuid: bob\nbadgeColour: red\n',
      );
      expect((await examine({ data })).warnings).to.eql([]);
      site = await site.restart({ schemaFiles: [] });
      expectWarnings((await examine({ data })).warnings.map(({ fault }) => fault));
      while (!site.logs.some(({ msg }) => msg.includes('schemaFiles'))) await sleep(5);
      expectWarnings(site.logs.map(({ msg }) => msg));
    } finally {
      await site.stop();
    }
    const { faults, warnings } = await examine({ data });
    expect(faults).to.eql([]);
    expectWarnings(warnings.map(({ fault }) => fault));
  });
});
