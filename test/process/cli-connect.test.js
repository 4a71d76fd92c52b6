import { chmodSync, existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { LdapServer } from '../../dist/ldap/server.js';
import { listenLocally, socketPath } from '../../dist/service/local-socket.js';
import { makeCa, writeTlsFiles } from '../support/certificates.js';
import { commands } from '../support/cli.js';
import { ADMIN_PASSWORD, labels, modify, personDn } from '../support/ldap.js';
import { spawnServer, startServer, temporaryFolder } from '../support/server.js';

describe('commands on a data folder', () => {
  it('create nothing where there is no directory to read', async () => {
    const data = join(temporaryFolder(), 'data');
    await commands(['--data', data]).fails('tree', 6, 'there is no directory in');
    expect(existsSync(data)).to.equal(false);
  });

  it('wait for each other, and can be followed, when no server runs', async () => {
    const data = join(temporaryFolder(), 'data');
    const vodir = commands(['--data', data, '--suffix', 'o=Grid']);
    await Promise.all(['/A', '/B'].map((path) => vodir.ok(`group add ${path}`)));
    const files = ['.', ...readdirSync(data, { recursive: true })];
    const modes = new Set(files.map((file) => statSync(join(data, file)).mode & 0o777));
    expect([...modes]).to.have.members([0o700, 0o600]);

    const follower = vodir.start('log --follow');
    try {
      await follower.printed('added the group /B');
      await vodir.ok('group mv /B /A');
      await follower.printed('moved /B to /A/B');
      expect(follower.output.stdout.trim().split('\n')).to.have.length(3);
    } finally {
      follower.child.kill();
    }
    expect((await vodir.json('group show /A/B')).dn).to.equal('cn=B,cn=A,ou=groups,o=Grid');
  });

  it('reach a server by a private socket, on a long path and after a crash', async () => {
    const data = join(temporaryFolder(), 'ż'.repeat(80));
    await (await spawnServer({ data })).stop('SIGKILL');
    expect(statSync(socketPath(data)).isSocket()).to.equal(true);
    for (const folder of [data, dirname(socketPath(data))]) chmodSync(folder, 0o777);
    const server = await startServer({ settings: { data } });
    try {
      expect(statSync(dirname(socketPath(data))).mode & 0o777).to.equal(0o700);
      await commands(['--data', data]).ok('entity add Zoe');
      expect(await labels(server.admin, '(uid=*)')).to.deep.equal(['Zoe']);
    } finally {
      await server.stop();
    }
  });
});

describe('a second server on a folder whose socket is live', () => {
  it('leaves the socket alone', async () => {
    const [first, other] = await Promise.all([startServer({ demo: true }), startServer()]);
    try {
      const second = new LdapServer(other.service.services);
      await listenLocally(second, first.data);
      await second.close();
      expect(await commands(['--data', first.data]).ok('group ls /QSAR-VO')).to.equal('/QSAR-VO\n');
    } finally {
      await Promise.all([first.stop(), other.stop()]);
    }
  });
});

describe('commands with --url', () => {
  let server, ca, files, folder, ldap, ldaps;
  before(async () => {
    folder = temporaryFolder();
    ca = await makeCa();
    files = await writeTlsFiles(folder, ca);
    const tls = Object.entries(files).map(([name, path]) => [`tls.${name}`, path]);
    const listen = ['ldap://127.0.0.1:0', 'ldaps://127.0.0.1:0'];
    server = await startServer({ demo: true, settings: { listen, ...Object.fromEntries(tls) } });
    [ldap, ldaps] = server.urls;
    await modify(server.admin, personDn('Amy'), [['add', 'userPassword', 'amy secret']]);
  });
  after(() => server.stop());

  it('refuse a server that they cannot verify, whatever the environment says', async () => {
    const stranger = join(folder, 'stranger.pem');
    writeFileSync(stranger, (await makeCa('CN=Stranger')).pem);
    const env = { VODIR_ADMIN_PASSWORD: ADMIN_PASSWORD, NODE_TLS_REJECT_UNAUTHORIZED: '0' };
    await Promise.all([
      commands(['--url', ldaps], { env }).fails('tree', 6, '--ca'),
      commands(['--url', ldap, '--ca', stranger], { env }).fails('tree', 6, 'certificate'),
    ]);
  });

  it('take no password as an argument, and say when one is wrong', async () => {
    const vodir = commands(['--url', ldap], { env: { VODIR_PASSWORD: 'wrong' } });
    const [stderr] = await Promise.all([
      vodir.fails('tree --password=hunter2', 2, 'unknown option'),
      vodir.fails('tree', 5, 'cannot sign in as "admin"'),
    ]);
    expect(stderr).not.to.include('hunter2');
  });

  it('let a delegated manager manage its subtree, and nothing else', async () => {
    const env = { VODIR_URL: ldaps, VODIR_CA: files.clientCa };
    const admin = commands([], { env: { ...env, VODIR_ADMIN_PASSWORD: ADMIN_PASSWORD } });
    const amy = commands(['--bind', 'Amy'], { env: { ...env, VODIR_PASSWORD: 'amy secret' } });
    await admin.ok('grant add manager /Math-VO/Staff Amy');
    await Promise.all([
      amy.ok(['member', 'add', '/Math-VO/Staff', 'tom', '/C=EU/O=Example Grid/CN=Ben']),
      amy.ok('attr add -e Chris -g /Math-VO/Staff xlogin=c'),
      amy.ok('group add -p /Math-VO/Staff/New/Deep'),
      amy.fails('member add /QSAR-V0 Amy', 3, '"vodir group list" shows them'),
      amy.fails('entity erase Ben --yes', 5, 'only a manager of the whole directory'),
    ]);
    const staff = await labels(server.admin, '(isMemberOf=/Math-VO/Staff)');
    expect(staff).to.have.members(['Eve', 'Amy', 'Ben', 'Ben2', 'Tom']);
    expect(await amy.json('grant list')).to.deep.equal([
      { group: '/Math-VO/Staff', right: 'manager', kind: 'entity', name: 'Amy' },
    ]);
  });

  it('sign in by certificate over StartTLS, to change their own password', async () => {
    const { pem, key } = await ca.issueClient('C=EU, O=Example Grid, CN=Tom');
    const file = join(folder, 'tom.pem');
    writeFileSync(file, pem + key);
    const tom = commands(['--url', ldap, '--ca', files.clientCa, '--cert', file]);
    await modify(server.admin, personDn('Tom'), [['replace', 'userPassword', 'first']]);
    await Promise.all([
      tom.fails('passwd --generate', 5, 'add --old'),
      tom.fails('passwd --old', 2, 'the old password on one line, then', { input: 'first\n' }),
      tom.fails('passwd --old --generate', 2, 'the old password is wrong', { input: 'guess\n' }),
    ]);
    const printed = await tom.ok('passwd --old', { input: '\ufefffirst\r\n{SSHA}hasło\r\n' });
    expect(printed).to.equal('Changed the password of Tom\n');
    await server.connect(personDn('Tom'), '{SSHA}hasło');
  });
});
