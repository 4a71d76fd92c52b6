/** How long a reader waits while a group of everybody is imported, read, changed and deleted. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { ADMIN, ADMIN_PASSWORD, groupDn, personDn, SUFFIX } from '../support/ldap.js';
import { succeed } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { cleanEnvironment, spawnServer, temporaryFolder, VODIR } from '../support/server.js';
import { vodirEntries, writeLdif } from './data.js';
import { residentMegabytes } from './servers.js';
import { NAMES } from './workloads.js';

const EVERYBODY = '/all';
const INDEXING_MS = 3000;
const EXPIRY_AHEAD_MS = 12_000;
const LOOK_UP = ldap.search(personDn('watched'), { scope: 'base' });

/** Other processes do the work, so that this one has nothing to do but look up. */
function run(program, args) {
  return promisify(execFile)(program, args, { env: cleanEnvironment(), maxBuffer: 2 ** 28 });
}

/** In milliseconds. */
export async function longestWait(reader, work) {
  let isOver = false;
  const ended = work.finally(() => (isOver = true));
  ended.catch(() => {});
  let longest = 0;
  while (!isOver) {
    const start = performance.now();
    await succeed(reader, LOOK_UP);
    longest = Math.max(longest, performance.now() - start);
  }
  await ended;
  return longest;
}

export async function measureWaits(entities) {
  const ldif = join(temporaryFolder(), 'data.ldif');
  writeLdif(ldif, vodirEntries(entities));
  const server = await spawnServer();
  const reader = await connectRaw(server.port, ADMIN, ADMIN_PASSWORD);
  await succeed(reader, ldap.add(personDn('watched'), { objectClass: 'voEntity' }));
  const vodir = (...args) => run(process.execPath, [VODIR, ...args, '--data', server.data]);
  const tool = (name, ...args) =>
    run(name, ['-x', '-H', server.url, '-D', ADMIN, '-w', ADMIN_PASSWORD, ...args]);
  /** With one value for each of the first half of the people. */
  const change = (operation, name, valueFor) => {
    const file = join(temporaryFolder(), 'change.ldif');
    const dns = Array.from({ length: entities / 2 }, (_, index) => personDn(`user${index}`));
    const values = { [operation]: name, [name]: dns.map(valueFor) };
    writeLdif(file, [[groupDn(EVERYBODY), { changetype: 'modify', ...values }]]);
    return tool('ldapmodify', '-f', file);
  };
  const works = {
    'an import into one group': () => vodir('import', ldif, '--into', EVERYBODY),
    "reading that group's entry": () => tool('ldapsearch', '-b', groupDn(EVERYBODY), '-s', 'base'),
    'building the indexes for parts of six names': async () => {
      const items = NAMES.map((name) => `(${name}=*mily99999*)`).join('');
      await tool('ldapsearch', '-b', SUFFIX, `(|${items})`);
      await sleep(INDEXING_MS);
    },
    'a dry run of the same import': () => vodir('import', ldif, '--into', EVERYBODY, '--dry-run'),
    'replacing its members with half of them': () => change('replace', 'member', (dn) => dn),
    'the expiry of those at one time': async () => {
      const end = Date.now() + EXPIRY_AHEAD_MS;
      const time = new Date(end).toISOString().replace(/[-:T]|\.\d+/g, '');
      await change('add', 'voMembershipExpiry', (dn) => `${time} ${dn}`);
      await sleep(Math.max(0, end - Date.now()));
      // A write waits until the expiries have been recorded.
      await vodir('group', 'add', '/after');
    },
    'deleting the group': () => vodir('group', 'delete', EVERYBODY, '--yes'),
  };
  for (const [name, work] of Object.entries(works)) {
    const start = performance.now();
    const wait = await longestWait(reader, work());
    const seconds = (performance.now() - start) / 1000;
    console.log(
      `A reader's longest wait during ${name}: ${Math.round(wait)} ms ` +
        `(in ${seconds.toFixed(1)} s; then ${Math.round(residentMegabytes(server))} MB resident)`,
    );
  }
  reader.close();
  await server.stop();
}
