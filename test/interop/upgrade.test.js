/** Upgrades beside version 0.1.0 itself, which is built from the repository's history. */
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { FORMAT } from '../../dist/directory/layout.js';
import { commands } from '../support/cli.js';
import * as ldap from '../support/ldap.js';
import { eventually, Postgres, storeUrl } from '../support/postgres.js';
import * as servers from '../support/server.js';

const { addPerson, codeOf, labels, outcomeOf, personDn, ADMIN_PASSWORD } = ldap;
const { cleanEnvironment, spawnServer, startServer, temporaryFolder } = servers;
const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
const RELEASE = '4a78301';
const UNAVAILABLE = 52;
const OTHER = 80;

function buildRelease() {
  const folder = temporaryFolder();
  const files = ['src', 'schema', 'config', 'package.json', 'package-lock.json', 'tsconfig.json'];
  const archive = ['-c', 'safe.directory=*', 'archive', RELEASE, ...files];
  const input = execFileSync('git', archive, { cwd: CHECKOUT, maxBuffer: 1 << 26 });
  execFileSync('tar', ['-x'], { cwd: folder, input });
  execFileSync('npm', ['ci', '--omit=dev', '--ignore-scripts', '--prefer-offline'], {
    cwd: folder,
  });
  const types = ['--typeRoots', join(CHECKOUT, 'node_modules/@types')];
  execFileSync(join(CHECKOUT, 'node_modules/.bin/tsc'), ['--noCheck', ...types], { cwd: folder });
  return join(folder, 'dist/cli/main.js');
}

describe('an upgrade', () => {
  let released, postgres;
  before(async () => {
    released = buildRelease();
    postgres = await Postgres.create();
  });
  after(() => postgres.crash());

  function runReleased(...args) {
    const options = { encoding: 'utf8', env: cleanEnvironment() };
    return spawnSync(process.execPath, [released, ...args], options);
  }

  it('can be gone back on with the backup, and 0.1.0 refuses the rest', async () => {
    const [data, files] = [temporaryFolder(), temporaryFolder()];
    cpSync(join(CHECKOUT, 'test/fixtures/format-1'), data, { recursive: true });
    const vodir = commands(['--data', data]);
    await vodir.ok(['backup', join(files, 'before')]);
    await vodir.ok('entity add Zoe');
    await vodir.ok(['backup', join(files, 'after')]);

    expect(runReleased('entity', 'list', '--data', data).stderr).to.match(
      /install the newer vodir/,
    );
    const restore = (name) => runReleased('restore', join(files, name), '--data', join(files, 'd'));
    expect(restore('after').stderr).to.match(/store format \d+; install the vodir that wrote it/);
    expect(restore('before').status).to.equal(0);
    expect(runReleased('verify', '--data', join(files, 'd')).stdout).to.include('no faults');
  });

  it('stops a node of 0.1.0 from answering and from writing', async () => {
    const database = await postgres.newDatabase();
    const store = storeUrl(postgres.port, database);
    const backup = join(CHECKOUT, 'test/fixtures/format-1.backup');
    expect(runReleased('restore', backup, '--store', store).status).to.equal(0);
    const env = { VODIR_ADMIN_PASSWORD: ADMIN_PASSWORD, VODIR_STALE_READ_SECONDS: '2' };
    const old = await spawnServer({ vodir: released, args: ['--store', store], env });
    const admin = await old.connectAdmin();
    await commands(['--store', store]).ok('export');
    await addPerson(admin, 'Yann');

    const node = await startServer({ settings: { store } });
    expect(await codeOf(addPerson(admin, 'Zoe'))).to.equal(OTHER);
    await eventually(async () =>
      expect(await codeOf(labels(admin, '(uid=*)'))).to.equal(UNAVAILABLE),
    );
    expect(await labels(node.admin, '(|(uid=Yann)(uid=Zoe))')).to.eql(['Yann']);
    await node.connect(personDn('Amy'), 'amy in format 1');

    // Its pruning looks at no head, but like every commit it has to leave a receipt.
    const receipt = 'INSERT INTO vodir_receipts VALUES (gen_random_uuid(), 1)';
    const refusal = await postgres.query(receipt, database).catch((error) => error);
    expect(refusal.constraint).to.equal('this_node_needs_a_newer_vodir');
    await Promise.all([old.stop(), node.stop()]);
  });

  it('to a later format stops our own nodes at once', async () => {
    const database = await postgres.newDatabase();
    const store = storeUrl(postgres.port, database);
    const node = await startServer({ demo: true, settings: { store, staleReadSeconds: 3600 } });
    const later = `replace(value, '"format":${FORMAT}', '"format":${FORMAT + 1}')`;
    const upgrade = `UPDATE vodir_store SET value = ${later} WHERE key IN ('meta', 'head')`;
    await postgres.query(upgrade, database);
    expect(await codeOf(addPerson(node.admin, 'Zoe'))).to.equal(UNAVAILABLE);
    const { code, message } = await outcomeOf(labels(node.admin, '(uid=*)'));
    expect(code).to.equal(UNAVAILABLE);
    expect(message).to.include('install the newer vodir');
    await node.stop({ verify: false });
  });
});
