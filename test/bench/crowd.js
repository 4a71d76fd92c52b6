/**
 * Thousands of connections that all send the worst request they may, against a server whose heap is
 * capped at 1 GB. Fails unless it stays up, and a signed-in reader's look-ups stay quick.
 *
 *   node test/bench/crowd.js [--connections 8000] [--only REGEX]
 */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { makeCa, writeTlsFiles } from '../support/certificates.js';
import { groupDn, PEOPLE, personDn } from '../support/ldap.js';
import { newPerson, range, transact } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { temporaryFolder } from '../support/server.js';
import { watchedServer } from './watch.js';
import { ROLES, WORST_REQUESTS } from './worst-requests.js';

const ENTITIES = 20_000;
const GROUPS = 500;
const LOOK_UP_EVERY_MS = 5;
const WARM_UP_LOOK_UPS = 3000;
const HOLD_MS = 4000;
const LONGEST_P99_MS = 50;

const { values: flags } = parseArgs({
  options: { connections: { type: 'string', default: '8000' }, only: { type: 'string' } },
});

const data = temporaryFolder();
const { certificate, key } = await writeTlsFiles(temporaryFolder(), await makeCa());

function startServer(role) {
  const env = {
    VODIR_ANONYMOUS_READ: String(ROLES[role].anonymousRead === true),
    VODIR_TLS_CERTIFICATE: certificate,
    VODIR_TLS_KEY: key,
  };
  return watchedServer(env, { data, nodeOptions: '--max-old-space-size=1024' });
}

async function fillDirectory() {
  const server = await startServer('anonymous');
  const labels = range(ENTITIES, (n) => `p${n}`);
  const member = labels.map((label) => personDn(label));
  const group = (path, attributes) =>
    ldap.add(groupDn(path), { objectClass: 'voGroup', ...attributes });
  await transact(server.admin, [
    ...labels.map((label) => newPerson(label, { title: 'x' })),
    ...['app', 'nobody'].map((label) => newPerson(label, { userPassword: label })),
    group('/all', { member, voReader: personDn('app') }),
    ...range(GROUPS, (n) => group(`/all/g${n}`)),
  ]);
  await server.stop();
}

const lookUp = (reader, n) =>
  reader.send(ldap.search(PEOPLE, { filter: `(uid=p${n % ENTITIES})` }));

/** So that the compiler's work is not timed. It asks for other people than the timed look-ups do. */
async function warmUp(reader) {
  for (let n = 1; n <= WARM_UP_LOOK_UPS; n++) await lookUp(reader, ENTITIES - n);
}

/** Sent by the clock and not after each answer, so that a stall counts for all that it delays. */
async function lookUpsDuring(reader, work) {
  let isOver = false;
  const ended = work.finally(() => (isOver = true));
  const waits = [];
  for (let due = performance.now(); !isOver; due += LOOK_UP_EVERY_MS) {
    if (due > performance.now()) await sleep(due - performance.now());
    const sentAt = performance.now();
    const answer = lookUp(reader, waits.length);
    const timed = ({ entries }) => (entries.length === 1 ? performance.now() - sentAt : Infinity);
    waits.push(answer.then(timed, () => Infinity));
  }
  await ended;
  const sorted = (await Promise.all(waits)).sort((a, b) => a - b);
  return { p99: sorted[Math.floor(sorted.length * 0.99)], longest: sorted.at(-1) };
}

async function timeToSignIn(port) {
  const start = performance.now();
  (await connectRaw(port, personDn('app'), 'app')).close();
  return performance.now() - start;
}

async function measure(role, name) {
  const server = await startServer(role);
  const reader = await connectRaw(server.port, personDn('app'), 'app');
  const task = { port: server.port, role, name, connections: Number(flags.connections) };
  const senders = fork(new URL('crowd-senders.js', import.meta.url), [JSON.stringify(task)]);
  try {
    await once(senders, 'message');
    await warmUp(reader);
    senders.send('go');
    let signIn;
    const burst = async () => {
      await once(senders, 'message');
      await sleep(HOLD_MS);
      signIn = await timeToSignIn(server.port);
    };
    const waits = await lookUpsDuring(reader, burst());
    const status = readFileSync(`/proc/${server.child.pid}/status`, 'utf8');
    const peak = Number(/VmHWM:\s*(\d+)/.exec(status)[1]) / 1024;
    return { ...waits, signIn, peak };
  } finally {
    senders.kill('SIGKILL');
    await server.stop('SIGKILL');
  }
}

const row = (name, cells) =>
  console.log(name.padEnd(62) + cells.map((cell) => String(cell).padStart(12)).join(''));
await fillDirectory();
row('Each connection', ['p99 ms', 'longest ms', 'sign-in ms', 'peak MiB']);
for (const [name, { roles }] of Object.entries(WORST_REQUESTS)) {
  for (const role of roles) {
    const title = `${role}: ${name}`;
    if (flags.only && !new RegExp(flags.only).test(title)) continue;
    const { p99, longest, signIn, peak } = await measure(role, name);
    const cells = [p99, longest, signIn, peak].map((figure) => figure.toFixed(0));
    // Those whom the operator lets read everything can also ask for long work.
    const isTooSlow = p99 > LONGEST_P99_MS && role !== 'anonymousRead';
    if (isTooSlow) process.exitCode = 1;
    row(title, isTooSlow ? [...cells, 'TOO SLOW'] : cells);
  }
}
process.exit();
