import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { mock } from 'node:test';
import { expect } from 'chai';
import { Client } from '../../dist/tasks/client.js';
import { backUp } from '../../dist/tasks/backup.js';
import { connect } from '../../dist/cli/connect.js';
import { restore } from '../../dist/tasks/restore.js';
import { encodeBackup } from '../../dist/transfer/formats/backup.js';
import { Transport } from '../../dist/ldap/transport.js';
import { commands } from '../support/cli.js';
import { settingsFor } from '../support/damage.js';
import { exportText, importText, rowsOf } from '../support/data.js';
import { ADMIN_PASSWORD, labels, modify, personDn, SUFFIX } from '../support/ldap.js';
import { startServer, temporaryFolder } from '../support/server.js';

const failureOf = (promise) => promise.then(expect.fail, (error) => error);

describe('the commands that move data', () => {
  let server, folder, backup;
  before(async () => {
    server = await startServer({ demo: true });
    await modify(server.admin, personDn('Amy'), [['add', 'userPassword', 'amy secret']]);
    await server.admin.del(personDn('Tom'));
    folder = temporaryFolder();
    backup = join(folder, 'sound.backup');
    await backUp(new Client(server.admin, SUFFIX), backup);
  });
  after(() => server.stop());

  it("export hashes only for the folder's owner, and import them offline", async () => {
    const vodir = commands(['--data', server.data]);
    const [plain, full] = await Promise.all([
      vodir.run('export'),
      vodir.ok('export --with-passwords'),
    ]);
    expect(plain.stdout).to.equal(full.replace(/^userPassword: \{ARGON2\}.*\n/m, ''));
    expect(plain.stderr).to.include('left out the passwords of 1 entity');
    const refusal = await failureOf(exportText(server.admin, { withPasswords: true }));
    expect(refusal.resultCode).to.equal(50);

    const data = join(folder, 'imported');
    const offline = commands(['--data', data], { input: full });
    expect(await offline.ok('import - --dry-run')).to.include('6 added');
    expect(existsSync(data)).to.equal(false);
    expect(await offline.ok('import -')).to.include('6 added');
    const copy = await startServer({ settings: { data } });
    await copy.connect(personDn('Amy'), 'amy secret').finally(() => copy.stop());
  });

  it('name the file and line of a problem, and read a code page when told which', async () => {
    const file = join(folder, 'people.csv');
    writeFileSync(file, Buffer.from('uid\tmail\nZo\xe8\tzoe@example.org\nBad\tnone\n', 'latin1'));
    const env = { VODIR_PASSWORD: ADMIN_PASSWORD };
    const vodir = commands([file, '--url', server.url], { env });
    await Promise.all([
      commands(['--data', server.data]).fails('import -', 2, 'is empty'),
      vodir.fails('import', 1, '--encoding windows-1252'),
      vodir.fails('import --encoding windows-1252', 2, `${file}:3: "none" is not an email`),
    ]);
    expect(await labels(server.admin, '(mail=zoe@example.org)')).to.eql([]);
    expect((await vodir.run('import --encoding windows-1252 --skip-invalid')).code).to.equal(8);
    expect(await labels(server.admin, '(mail=zoe@example.org)')).to.eql(['Zoè']);
  });

  it('say first who is not imported, skip no doubt about a lock, and show an update', async () => {
    const run = (flags, input) =>
      commands(['--data', server.data]).run(`import - ${flags}`, { input });
    const odd = 'dn: uid=odd,o=Old\nobjectClass: uidObject\nuid: odd\n';
    const doubtful = 'dn: uid=a,o=Old\nobjectClass: account\nuid: a\nacmeStatus: X7\n';
    const [lost, stopped, update] = await Promise.all([
      run('--dry-run', odd),
      run('--skip-invalid', doubtful),
      run('--update --dry-run', 'uid,title\nAmy,Dr\n'),
    ]);
    expect(lost.code).to.equal(8);
    expect(lost.stdout).to.match(/^Nobody would be imported.\n1 entry that looks like a person/);
    expect(stopped.code).to.equal(2);
    expect(stopped.stdout).not.to.include('added');
    expect(stopped.stderr).to.match(/--map 'acmeStatus='\n.*nothing was imported\n$/);
    expect(update.stdout).to.include('Amy: title + "Dr"');
  });

  it('back up every row of a running server, privately, and restore them', async () => {
    const [file, data] = [join(folder, 'vo.backup'), join(folder, 'restored')];
    writeFileSync(file, 'older', { mode: 0o644 });
    await commands(['--data', server.data]).ok(['backup', file]);
    expect(statSync(file).mode & 0o777).to.equal(0o600);
    const suffix = 'dc=other';
    expect((await failureOf(restore(file, settingsFor({ data, suffix })))).message).to.include(
      'not "dc=other"',
    );
    const onServer = await failureOf(connect({ data: server.data, suffix }));
    expect(onServer.message).to.include('not "dc=other"');
    await commands(['--data', data]).ok(['restore', file]);
    expect((await failureOf(restore(file, settingsFor({ data })))).code).to.equal('not-empty');
    const copy = await startServer({ settings: { data } });
    try {
      expect(await rowsOf(copy)).to.eql(await rowsOf(server));
      expect((await failureOf(restore(file, settingsFor({ data })))).code).to.equal('not-empty');
    } finally {
      await copy.stop();
    }
  });

  it('back up and verify for a manager of everything only', async () => {
    await modify(server.admin, SUFFIX, [['add', 'voReader', personDn('Amy')]]);
    const amy = new Client(await server.connect(personDn('Amy'), 'amy secret'), SUFFIX);
    const file = join(folder, 'refused.backup');
    expect((await failureOf(backUp(amy, file))).resultCode).to.equal(50);
    expect((await failureOf(amy.ask('verify', {}))).resultCode).to.equal(50);
    expect(existsSync(file)).to.equal(false);
  });

  it('neither send nor take a password where the network could be overheard', async () => {
    // Loopback counts as private, so the connection has to be made to look like another.
    const isPrivate = mock.getter(Transport.prototype, 'isPrivate', () => false);
    try {
      const client = new Client(server.admin, SUFFIX);
      expect((await failureOf(backUp(client, join(folder, 'overheard')))).resultCode).to.equal(13);
      const table = 'uid,password\nNew,secret\n';
      expect((await failureOf(importText(server.admin, table))).resultCode).to.equal(13);
    } finally {
      isPrivate.mock.restore();
    }
  });

  it('refuse a backup that is cut, damaged or newer, and make nothing', async () => {
    const bytes = readFileSync(backup);
    const flipped = (at) => bytes.map((byte, index) => (index === at ? byte ^ 1 : byte));
    const rows = await rowsOf(server);
    const backupOf = (changed) => buffer(Readable.from(encodeBackup([changed])));
    const cuts = [0, 5, 17, 500, bytes.length - 80, bytes.length - 1];
    const cases = [
      ...cuts.map((length) => [bytes.subarray(0, length), 'cut short']),
      ...[16, 500, bytes.length - 3].map((at) => [flipped(at), 'damaged']),
      [Buffer.concat([bytes, bytes]), 'damaged'],
      [Buffer.concat([Buffer.from('vodir backup 2'), bytes.subarray(14)]), 'newer version'],
      [await backupOf([...rows, ['meta', '{"format":99}']]), 'format 99'],
      [await backupOf(rows.slice(1)), 'damaged store'],
      ['version: 1\n\ndn: o=LDIF\n', 'vodir import'],
    ];
    const [file, data] = [join(folder, 'bad.backup'), join(folder, 'never')];
    for (const [content, words] of cases) {
      writeFileSync(file, content);
      expect((await failureOf(restore(file, settingsFor({ data })))).message).to.include(words);
    }
    expect(existsSync(data)).to.equal(false);
  });
});
