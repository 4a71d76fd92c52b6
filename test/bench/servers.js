/** Loads and starts the two servers, and reads what they cost from /proc. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Client } from 'ldapts';
import {
  ADMIN,
  ADMIN_PASSWORD,
  find,
  groupDn,
  modify,
  PEOPLE,
  search,
  SUFFIX,
} from '../support/ldap.js';
import { cleanEnvironment, spawnServer, temporaryFolder, VODIR } from '../support/server.js';
import {
  APPLICATIONS,
  READER,
  slapdContextEntries,
  slapdEntries,
  vodirEntries,
  writeLdif,
} from './data.js';
import { freePort } from '../support/ports.js';

const SCHEMA = fileURLToPath(new URL('slapd.schema', import.meta.url));
const CLOCK_TICKS_IN_SECOND = 100;
const env = cleanEnvironment({ PATH: `${process.env.PATH}:/usr/sbin` });

export function cpuSeconds({ child }) {
  const fields = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / CLOCK_TICKS_IN_SECOND;
}

export function residentMegabytes({ child }) {
  return /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024;
}

function secondsToRun(command, args) {
  const start = performance.now();
  execFileSync(command, args, { env, stdio: ['ignore', 'ignore', 'inherit'] });
  return (performance.now() - start) / 1000;
}

/** slapd's files are gigabytes of holes, which `fs.cp` would fill in. */
function copy(from, to) {
  mkdirSync(to, { recursive: true });
  execFileSync('cp', ['-a', '--sparse=always', `${from}/.`, to]);
}

/**
 * Has `load` fill a folder, and resolves to that and to the seconds that `load` reports. What is
 * under `keep` from an earlier run is copied instead, since the runs change their data.
 */
async function loaded(name, keep, load) {
  const folder = temporaryFolder();
  const kept = keep && join(keep, name);
  const note = kept && `${kept}.seconds`;
  if (kept && existsSync(note)) {
    copy(kept, folder);
    return { folder, importSeconds: Number(readFileSync(note, 'utf8')) };
  }
  const ldif = join(folder, 'data.ldif');
  const importSeconds = await load(folder, ldif);
  rmSync(ldif);
  if (kept) {
    copy(folder, kept);
    writeFileSync(note, String(importSeconds));
  }
  return { folder, importSeconds };
}

/** Resolves to the data folder and the time that `vodir import` took. */
export async function loadVodir(count, keep) {
  const { folder, importSeconds } = await loaded(`vodir-${count}`, keep, async (folder, ldif) => {
    const data = join(folder, 'data');
    writeLdif(ldif, vodirEntries(count));
    const seconds = secondsToRun(process.execPath, [VODIR, 'import', ldif, '--data', data]);
    const server = await spawnServer({ data });
    const admin = await server.connectAdmin();
    await modify(admin, SUFFIX, [['add', 'voReader', READER]]);
    for (const [vo, dn] of APPLICATIONS.entries()) {
      await modify(admin, groupDn(`/vo${vo}`), [['add', 'voReader', dn]]);
    }
    await server.stop();
    return seconds;
  });
  return { data: join(folder, 'data'), importSeconds };
}

/** With default settings. `startSeconds` runs from the spawn to the first answered look-up. */
export async function startVodir(data) {
  const start = performance.now();
  const server = await spawnServer({ data });
  const secondsSoFar = () => (performance.now() - start) / 1000;
  await find(await server.connectAdmin(), '(uid=user1)', PEOPLE);
  const startSeconds = secondsSoFar();
  // This scans while the attribute indexes fill, and so outlasts that.
  await search(await server.connectAdmin(), PEOPLE, { filter: '(uidNumber=0)', timeLimit: 0 });
  return { ...server, name: 'vodir', startSeconds, indexedSeconds: secondsSoFar() };
}

/**
 * Writes pay for every index, so they are timed without those that only some searches need. The
 * indexes left out fall behind, so a database may go down this list and never up.
 */
const SLAPD_INDEXES = {
  all: `
index objectClass,entryUUID,voPersonCertificateDN,uidNumber,gidNumber,xlogin eq
index member,memberOf,homeDirectory,modifyTimestamp eq
index uid,mail,cn,sn,givenName,displayName eq,sub`,
  usual: `
index objectClass,entryUUID,uid,mail,voPersonCertificateDN,uidNumber,gidNumber,xlogin eq
index member,memberOf eq
index cn,sn,givenName eq,subinitial`,
  few: `
index objectClass,uid,mail eq`,
};

/** Returns the file's path. */
function writeSlapdConfig(folder, indexes) {
  writeFileSync(join(folder, 'slapd.conf'), slapdConfig(folder, indexes));
  return join(folder, 'slapd.conf');
}

function slapdConfig(folder, indexes) {
  const database = (suffix, name) => `
database mdb
suffix "${suffix}"
rootdn "${ADMIN}"
directory ${join(folder, name)}
maxsize 34359738368${SLAPD_INDEXES[indexes]}`;
  const schemas = ['core', 'cosine', 'inetorgperson', 'nis'];
  return `${schemas.map((name) => `include /etc/ldap/schema/${name}.schema`).join('\n')}
include ${SCHEMA}
modulepath /usr/lib/ldap
moduleload back_mdb
loglevel 0
sizelimit unlimited
sortvals member voDirectMember
access to attrs=userPassword by anonymous auth
access to * by users read
${database(SUFFIX, 'main')}
rootpw "${ADMIN_PASSWORD}"
${database('o=contexts', 'contexts')}
`;
}

/** `importSeconds` is for the tree under the suffix alone, with the usual indexes. */
export function loadSlapd(count, keep) {
  return loaded(`slapd-${count}`, keep, (folder, ldif) => {
    const add = (suffix, name, indexes) => {
      rmSync(join(folder, name), { recursive: true });
      mkdirSync(join(folder, name));
      const config = writeSlapdConfig(folder, indexes);
      return secondsToRun('slapadd', ['-q', '-f', config, '-b', suffix, '-l', ldif]);
    };
    for (const name of ['main', 'contexts']) mkdirSync(join(folder, name));
    writeLdif(ldif, slapdContextEntries(count));
    add('o=contexts', 'contexts', 'all');
    writeLdif(ldif, slapdEntries(count));
    const seconds = add(SUFFIX, 'main', 'usual');
    add(SUFFIX, 'main', 'all');
    return seconds;
  });
}

export async function startSlapd(folder, indexes) {
  const config = writeSlapdConfig(folder, indexes);
  const port = await freePort();
  const url = `ldap://127.0.0.1:${port}`;
  const child = spawn('slapd', ['-d', '0', '-f', config, '-h', url], { env, stdio: 'inherit' });
  process.on('exit', () => child.kill());
  const client = new Client({ url });
  while (await client.bind('', '').catch(() => true)) {
    if (child.exitCode !== null) throw new Error('slapd did not start');
    await sleep(50);
  }
  await client.unbind();
  const stop = () => child.kill() && once(child, 'exit');
  return { name: 'slapd', indexes, child, port, url, stop };
}
