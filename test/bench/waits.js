/** How long a reader waits while a group of everybody is imported, read and deleted. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ADMIN, ADMIN_PASSWORD, groupDn, personDn } from '../support/ldap.js';
import { succeed } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { cleanEnvironment, spawnServer, temporaryFolder, VODIR } from '../support/server.js';
import { vodirEntries, writeLdif } from './data.js';
import { residentMegabytes } from './servers.js';

const EVERYBODY = '/all';
const LOOK_UP = ldap.search(personDn('watched'), { scope: 'base' });

/** Other processes do the work, so that this one has nothing to do but look up. */
function run(program, args) {
  return promisify(execFile)(program, args, { env: cleanEnvironment(), maxBuffer: 2 ** 28 });
}

/** In milliseconds. */
async function longestWait(reader, work) {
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
  const works = {
    'an import into one group': () => vodir('import', ldif, '--into', EVERYBODY),
    "reading that group's entry": () => tool('ldapsearch', '-b', groupDn(EVERYBODY), '-s', 'base'),
    'a dry run of the same import': () => vodir('import', ldif, '--into', EVERYBODY, '--dry-run'),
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
