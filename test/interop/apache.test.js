/** Apache httpd's mod_authnz_ldap, configured by its recipe. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { addGroup, codeOf, groupDn, modify, personDn } from '../support/ldap.js';
import { startSite } from './programs/site.js';
import { freePort } from '../support/ports.js';

const MODULES = 'mpm_event authn_core authz_core authz_user auth_basic ldap authnz_ldap'.split(' ');
const PAGES = ['home', 'staff', 'admin', 'topology'];

function writeConfiguration(site, port) {
  const pages = join(site.folder, 'pages');
  mkdirSync(pages);
  chmodSync(pages, 0o755);
  for (const page of PAGES) chmodSync(site.write(`pages/${page}`, page), 0o644);
  const lines = [
    ...MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`),
    `Listen 127.0.0.1:${port}`,
    'ServerName localhost',
    'User nobody',
    'Group nogroup',
    'PidFile httpd.pid',
    'DefaultRuntimeDir .',
    'ErrorLog "|/bin/cat"',
    'DocumentRoot pages',
    site.recipe('Apache httpd', 'apache'),
  ];
  return site.write('httpd.conf', lines.join('\n'));
}

async function startApache(site) {
  const port = await freePort();
  const args = ['-d', site.folder, '-f', writeConfiguration(site, port), '-DFOREGROUND'];
  // In a process group of its own, because httpd signals its whole group when it stops.
  const child = spawn('/usr/sbin/apache2', args, { cwd: site.folder, detached: true });
  const kill = () => child.kill();
  process.once('exit', kill);
  const exited = once(child, 'exit').finally(() => process.off('exit', kill));
  let log = '';
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        log += text;
        if (log.includes('resuming normal operations')) resolve();
      });
    }
    exited.then(() => reject(new Error(log)), reject);
  });
  const stop = async () => {
    kill();
    await exited;
  };
  return { url: `http://127.0.0.1:${port}`, stop };
}

describe('Apache httpd', () => {
  let site, apache;

  async function statusOf(page, user, password = `password of ${user}`) {
    const authorization = `Basic ${btoa(`${user}:${password}`)}`;
    const headers = { authorization, connection: 'close' };
    const response = await fetch(`${apache.url}/${page}`, { headers });
    await response.text();
    return response.status;
  }

  before(async () => {
    site = await startSite();
    for (const user of ['Eve', 'Amy', 'Chris', 'Tom']) {
      await modify(site.admin, personDn(user), [['add', 'userPassword', `password of ${user}`]]);
    }
    apache = await startApache(site);
  });
  after(async () => {
    await apache?.stop();
    await site?.stop();
  });

  it('signs a member in', async () => {
    expect(await statusOf('home', 'Chris')).to.equal(200);
  });

  it('refuses a wrong or empty password, a wildcard, and a member of another VO', async () => {
    expect(await statusOf('home', 'Chris', 'password of Eve')).to.equal(401);
    expect(await statusOf('home', 'Chris', '')).to.equal(401);
    expect(await statusOf('home', 'Chr*', 'password of Chris')).to.equal(401);
    expect(await statusOf('home', 'Tom')).to.equal(401);
  });

  it('admits direct and implied members by Require ldap-group, and no others', async () => {
    expect(await statusOf('staff', 'Amy')).to.equal(200);
    expect(await statusOf('staff', 'Eve')).to.equal(200);
    expect(await statusOf('staff', 'Chris')).to.equal(403);
  });

  it('does not take another group with the same cn for it', async () => {
    await addGroup(site.admin, '/Math-VO/Scientists/Staff', { member: personDn('Chris') });
    expect(await statusOf('staff', 'Chris')).to.equal(403);
  });

  it('decides by voEffective in a filter', async () => {
    expect(await statusOf('admin', 'Eve')).to.equal(200);
    expect(await statusOf('admin', 'Amy')).to.equal(403);
  });

  it("keeps a subgroup's manager from forging /admin, once the VO is sealed and closed", async () => {
    const scientists = groupDn('/Math-VO/Scientists');
    await modify(site.admin, scientists, [['add', 'voManager', personDn('Chris')]]);
    const chris = await site.connect(personDn('Chris'), 'password of Chris');
    const role = 'urn:unicore:attrType:role=administrator';
    await modify(chris, scientists, [['add', 'voAttribute', role]]);
    expect(await statusOf('admin', 'Chris')).to.equal(200);

    await site.applyLdif(site.recipe('Before you delegate', 'ldif'));
    expect(await statusOf('admin', 'Chris')).to.equal(403);
    expect(await statusOf('admin', 'Eve')).to.equal(200);
    const addingTom = modify(chris, scientists, [['add', 'member', personDn('Tom')]]);
    expect(await codeOf(addingTom)).to.equal(50);
    expect(await statusOf('home', 'Tom')).to.equal(401);
  });

  it('decides by voEffective in a compare', async () => {
    expect(await statusOf('topology', 'Chris')).to.equal(200);
    expect(await statusOf('topology', 'Eve')).to.equal(403);
  });

  it('follows a change of membership at the next request', async () => {
    const admins = groupDn('/Math-VO/Staff/Admins');
    await modify(site.admin, admins, [['add', 'member', personDn('Chris')]]);
    expect(await statusOf('staff', 'Chris')).to.equal(200);
    await modify(site.admin, admins, [['delete', 'member', personDn('Chris')]]);
    expect(await statusOf('staff', 'Chris')).to.equal(403);
  });
});
