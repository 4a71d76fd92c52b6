import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { readSettings } from '../../dist/service/settings.js';
import { addPerson, ADMIN, ADMIN_PASSWORD, codeOf, labels, read } from '../support/ldap.js';
import { cleanEnvironment, spawnServer, temporaryFolder, VODIR } from '../support/server.js';

const WITH_PASSWORD = { VODIR_ADMIN_PASSWORD: ADMIN_PASSWORD };

function fileWith(text) {
  const path = join(temporaryFolder(), 'file');
  writeFileSync(path, text);
  return path;
}

describe('vodir serve', function () {
  this.timeout(120_000);
  const running = [];
  afterEach(() => Promise.all(running.splice(0).map((server) => server.stop())));

  async function start(options) {
    running.push(await spawnServer(options));
    return running.at(-1);
  }

  /** The one line with which it refuses to start. */
  async function refusal(options) {
    const { code, stdout, stderr } = await start(options).catch((error) => error);
    expect({ code, stdout }).to.deep.equal({ code: 1, stdout: '' });
    expect(stderr).to.match(/^vodir: [^\n]+\n$/);
    return stderr;
  }

  /** The greeting may arrive in pieces, so this waits for the end of the process. */
  async function everythingPrintedBy(server) {
    expect(await server.stop()).to.equal(0);
    return server.output;
  }

  it('keeps its data in ./data, under dc=example,dc=org', async () => {
    const cwd = temporaryFolder();
    const args = [VODIR, 'serve', '--listen', 'ldap://127.0.0.1:0'];
    const child = spawn(process.execPath, args, { cwd, env: cleanEnvironment(WITH_PASSWORD) });
    const closed = once(child, 'close');
    const [greeting] = await Promise.race([once(child.stdout, 'data'), closed]);
    child.kill();
    await closed;
    expect(String(greeting)).to.include('serving dc=example,dc=org on ldap://127.0.0.1:');
    expect(readdirSync(cwd)).to.deep.equal(['data']);
  });

  // Not through a process, because a developer's own server may be on that port.
  it('listens on loopback, port 1389, unless told otherwise', () => {
    expect(readSettings({}).listen).to.deep.equal(['ldap://127.0.0.1:1389']);
  });

  it('takes flags over variables, and variables over the file', async () => {
    const config = ['--config', fileWith('suffix: o=file\n')];
    const env = { ...WITH_PASSWORD, VODIR_SUFFIX: 'o=variable' };
    for (const [suffix, options] of [
      ['o=file', { args: config }],
      ['o=variable', { args: config, env }],
      ['o=flag', { args: [...config, '--suffix', 'o=flag'], env }],
    ]) {
      const client = await (await start(options)).connect();
      expect((await read(client, '', ['+'])).defaultNamingContext).to.deep.equal([suffix]);
    }
  });

  it('refuses a wrong setting by name, and makes no data folder', async () => {
    const data = join(temporaryFolder(), 'data');
    const withFile = (text) => ({ data, args: ['--config', fileWith(text)] });
    expect(await refusal(withFile('sufix: o=x\n'))).to.include('sufix');
    expect(await refusal(withFile('limits:\n  filterDepth: x\n'))).to.include('limits.filterDepth');
    const env = { VODIR_HISTORY_RETENTION: 'long' };
    expect(await refusal({ data, env })).to.include('VODIR_HISTORY_RETENTION');
    expect(existsSync(data)).to.equal(false);
  });

  it('makes up a password, shows it once and keeps it', async () => {
    const first = await start({ env: {} });
    const { stdout, stderr } = await everythingPrintedBy(first);
    const [, password] = /^Password: (\S{20,})$/m.exec(stdout);
    expect(stderr).to.not.include(password);

    const second = await start({ env: {}, data: first.data });
    await second.connect(ADMIN, password);
    expect(await codeOf(second.connect(ADMIN, ADMIN_PASSWORD))).to.equal(49);
    expect(JSON.stringify(await everythingPrintedBy(second)))
      .to.not.include(password)
      .and.not.include('Password:');
  });

  it('reads the password from a file, and never prints it', async () => {
    const env = { VODIR_ADMIN_PASSWORD_FILE: fileWith('\uFEFFfrom a file\r\n') };
    const server = await start({ env, args: ['--demo'] });
    await server.connect(ADMIN, 'from a file');
    expect(JSON.stringify(await everythingPrintedBy(server))).to.not.include('from a file');
  });

  it('never loads the example over data', async () => {
    const first = await start();
    await addPerson(await first.connectAdmin(), 'Zoe');
    await first.stop();
    const second = await start({ data: first.data, args: ['--demo'] });
    expect(await labels(await second.connectAdmin(), '(uid=*)')).to.deep.equal(['Zoe']);
    expect((await everythingPrintedBy(second)).stdout).to.include('was not loaded');
  });

  it('loads the example under another suffix, and holds the folder to that suffix', async () => {
    const server = await start({ args: ['--demo', '--suffix', 'o=Grid'] });
    const client = await server.connect('cn=admin,o=Grid', ADMIN_PASSWORD);
    const members = await labels(client, '(isMemberOf=/QSAR-VO)', 'o=Grid');
    expect(members).to.have.members(['Eve', 'Ben2', 'Tom']);
    await server.stop();
    const args = ['--suffix', 'o=Other'];
    expect(await refusal({ data: server.data, args })).to.include('o=Grid');
  });

  it('says in one line that a port is in use, or that a folder is', async () => {
    const server = await start();
    const portInUse = await refusal({ args: ['--listen', server.url] });
    expect(portInUse).to.include(server.url).and.include('in use');
    const folderInUse = await refusal({ data: server.data });
    expect(folderInUse).to.include(server.data).and.include('in use');
    await server.connectAdmin();
  });
});
