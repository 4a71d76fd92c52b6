/** Installs the package outside the checkout, in both ways that a user can, and serves the demo. */
import assert from 'node:assert';
import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { labels } from '../support/ldap.js';
import { spawnServer, temporaryFolder } from '../support/server.js';
import { Visitor } from '../support/web.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
const QUICKLY = ['--prefer-offline', '--no-audit', '--no-fund'];

async function run(cwd, program, ...args) {
  // `npm run` tells its children where the checkout is.
  const isOfCheckout = (name) => /^npm_(package|lifecycle|config_local_prefix)/.test(name);
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !isOfCheckout(name)),
  );
  return (await promisify(execFile)(program, args, { cwd, env })).stdout;
}

/** What a commit of the working tree would hold: nothing built and nothing installed. */
async function copyOfSources() {
  const copy = temporaryFolder();
  const list = await run(
    CHECKOUT,
    'git',
    '-c',
    'safe.directory=*',
    'ls-files',
    '-zco',
    '--exclude-standard',
  );
  for (const file of list.split('\0')) {
    if (file !== '' && existsSync(join(CHECKOUT, file)))
      cpSync(join(CHECKOUT, file), join(copy, file));
  }
  return copy;
}

async function expectDemoFrom(specifier) {
  const project = temporaryFolder();
  writeFileSync(join(project, 'package.json'), '{"private": true}');
  await run(project, 'npm', 'install', ...QUICKLY, specifier);
  const program = join(project, 'node_modules', '.bin', 'vodir');
  const server = await spawnServer({ vodir: program, args: ['--demo'] });
  try {
    const members = await labels(await server.connectAdmin(), '(isMemberOf=/QSAR-VO)');
    expect(members).to.have.members(['Eve', 'Ben2', 'Tom']);
    const visitor = await Visitor.signedIn(
      /^Console: (\S+)/m.exec(server.output.stdout)[1],
      'admin',
    );
    expect((await visitor.get('/group?path=/QSAR-VO')).words).to.include('Ben2');
    expect((await visitor.get('/assets/console.css')).status).to.equal(200);
    expect(await run(project, program, 'verify', '--data', server.data)).to.include('no faults');
  } finally {
    await server.stop();
  }
}

async function fromPack() {
  const folder = temporaryFolder();
  await run(CHECKOUT, 'npm', 'pack', '--pack-destination', folder);
  await expectDemoFrom(join(folder, readdirSync(folder)[0]));
}

/** Here nothing but the `prepare` script can have built it. */
async function fromGit() {
  const sources = await copyOfSources();
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.org'];
  await run(sources, 'git', 'init', '--quiet');
  await run(sources, 'git', 'add', '--all');
  await run(sources, 'git', ...author, 'commit', '--quiet', '--no-gpg-sign', '--message=Test');
  await expectDemoFrom(`git+${pathToFileURL(sources)}`);
}

describe('the installed package', () => {
  let packed, cloned;
  // Side by side, since each takes a while.
  before(async () => ([packed, cloned] = await Promise.allSettled([fromPack(), fromGit()])));

  it('serves the demo from npm pack', () => assert.ifError(packed.reason));
  it('serves the demo from a git URL', () => assert.ifError(cloned.reason));
});
