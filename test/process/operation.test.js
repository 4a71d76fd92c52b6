import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { DirectoryError } from '../../dist/errors.js';
import { describeError } from '../../dist/service/log.js';
import { startCommand } from '../support/cli.js';
import { ADMIN, ADMIN_PASSWORD, labels, PEOPLE, personDn } from '../support/ldap.js';
import { newPerson, range, succeed, succeedAll, WHO_AM_I } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { spawnServer, startServer, temporaryFolder } from '../support/server.js';

const connectAdmin = ({ port }) => connectRaw(port, ADMIN, ADMIN_PASSWORD);
const withDebugLog = (more = {}) =>
  spawnServer({ env: { VODIR_ADMIN_PASSWORD: ADMIN_PASSWORD, VODIR_LOG_LEVEL: 'debug', ...more } });

describe('the log', () => {
  async function logOfSomeWork(format) {
    const server = await withDebugLog({ VODIR_LOG_FORMAT: format });
    const client = await connectAdmin(server);
    await succeed(client, newPerson('kim', { userPassword: 'secret one' }));
    await client.send(ldap.remove('cn=a\u001b[2J\u009b\u202e\nforged'));
    await client.send(ldap.bind('cn=secret two', 'secret three'));
    expect(await server.stop()).to.equal(0);
    const log = server.output.stderr;
    expect(log).to.not.include('secret').and.not.include(ADMIN_PASSWORD);
    expect(log).to.not.match(/[^\n -~]|^forged/m);
    return log;
  }

  it('has binds and writes with their ids, and no secret', async () => {
    const lines = (await logOfSomeWork('json')).trimEnd().split('\n');
    const answers = lines.map((line) => JSON.parse(line)).filter(({ msg }) => msg === 'answered');
    const connection = 1;
    expect(answers[0]).to.include({ connection, message: 1, operation: 'bind', dn: ADMIN });
    expect(answers[1]).to.include({ connection, message: 2, dn: personDn('kim'), code: 0 });
    expect(answers[3]).to.include({ connection, message: 4, operation: 'bind', code: 49 });
  });

  it('is as safe as text', async () => {
    expect(await logOfSomeWork('text')).to.match(/DEBUG: answered .*"operation":"add"/);
  });

  it('has a stack for a bug only, and nothing that hangs on an error', () => {
    const cause = Object.assign(new Error('no space'), { client: { password: 'secret' } });
    const expected = new DirectoryError('unavailable', 'the disk is full', { cause });
    expect(describeError(expected)).to.eql({ message: 'the disk is full: no space' });
    expect(describeError(cause)).to.have.all.keys('message', 'stack');
  });

  it('drops records while nobody reads, and may be closed', async () => {
    const server = await withDebugLog();
    const client = await connectAdmin(server);
    server.child.stderr.pause();
    const request = ldap.search(`cn=${'x'.repeat(500)}`);
    await Promise.all(client.together(() => range(8000, () => client.send(request))));
    server.child.stderr.resume();
    while (!server.output.stderr.includes('dropped log')) await once(server.child.stderr, 'data');

    server.child.stderr.destroy();
    server.child.stdout.destroy();
    for (let n = 0; n < 5; n++) await succeed(client, WHO_AM_I);
    expect(await server.stop()).to.equal(0);
  });
});

describe('SIGTERM', () => {
  it('answers every write that it makes, though another client does not read', async () => {
    const server = await spawnServer({ data: join(temporaryFolder(), 'data') });
    const [writer, stuck] = [await connectAdmin(server), await connectAdmin(server)];
    await succeedAll(writer, [newPerson('large', { description: 'x'.repeat(500_000) })]);
    stuck.socket.pause();
    range(100, () => stuck.send(ldap.search(PEOPLE)));
    const writes = writer.together(() => range(1000, (n) => writer.send(newPerson(`w${n}`))));
    await writes[0];
    expect(await server.stop()).to.equal(0);
    stuck.close();
    expect((await writer.closed).map(({ code }) => code)).to.eql([52]);

    const files = ['', ...readdirSync(server.data, { recursive: true })];
    expect(files.filter((file) => statSync(join(server.data, file)).mode & 0o077)).to.eql([]);

    const results = await Promise.allSettled(writes);
    const acknowledged = results.flatMap(({ value }, n) => (value?.code === 0 ? [`w${n}`] : []));
    const again = await startServer({ settings: { data: server.data } });
    const found = await labels(again.admin, '(uid=w*)');
    await again.stop();
    expect(found.sort()).to.eql(acknowledged.sort());
  });

  it('does not wait for a start that is slow', async () => {
    const silentDatabase = createServer().listen(0, '127.0.0.1');
    await once(silentDatabase, 'listening');
    const store = `postgres://vodir@127.0.0.1:${silentDatabase.address().port}/vodir`;
    const args = ['--data', temporaryFolder(), '--store', store, '--listen', 'ldap://127.0.0.1:0'];
    const { child, exited } = startCommand(['serve', ...args]);
    const [socket] = await once(silentDatabase, 'connection');
    socket.on('error', () => {}).resume();
    child.kill('SIGTERM');
    const { code, stderr } = await exited;
    silentDatabase.close();
    expect(code, stderr).to.equal(0);
    expect(stderr).to.include('stopped while loading');
  });
});
