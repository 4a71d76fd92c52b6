/** The server's CPU time to enable a site at two sizes, and to look an account up in the larger. */
import { contextDn, groupDn, personDn } from '../support/ldap.js';
import { newPerson, range, succeed, succeedAll, transact } from '../support/load.js';
import * as ldap from '../support/raw-requests.js';
import { watchedServer } from './watch.js';

const MEMBERS = 50_000;
const ROUNDS = 5;
const [SITE, PLAIN] = [`/site${MEMBERS}`, '/plain'];

const server = await watchedServer();
const { admin } = server;

async function timed(work) {
  const before = server.cpuTime();
  await work();
  return server.cpuTime() - before;
}

function addGroup(path, size) {
  const member = range(size, (n) => personDn(`Person ${n}`));
  return succeed(admin, ldap.add(groupDn(path), { objectClass: 'voGroup', member }));
}

for (const part of range(10)) {
  const size = MEMBERS / 10;
  await transact(
    admin,
    range(size, (n) => newPerson(`Person ${part * size + n}`)),
  );
}
await addGroup(PLAIN, MEMBERS);
for (const size of [MEMBERS / 10, MEMBERS]) {
  await addGroup(`/site${size}`, size);
  const enabling = ldap.modify(groupDn(`/site${size}`), ['add', 'voPosixRange', '100000-199999']);
  const time = await timed(() => succeed(admin, enabling));
  console.log(`Enabling a site of ${size}: ${time.toFixed(0)} ms`);
}

const LOOK_UPS = [
  ['By label, in a group that is no site', PLAIN, (n) => `(uid=Person ${n})`],
  ['By login', SITE, (n) => `(uid=person.${n})`],
  ['By number', SITE, (n) => `(uidNumber=${100_001 + n})`],
];
const times = LOOK_UPS.map(() => []);
for (let round = 0; round < ROUNDS; round++) {
  for (const [index, [name, path, filterFor]] of LOOK_UPS.entries()) {
    const requests = range(MEMBERS, (n) => {
      const filter = `(&(objectClass=person)${filterFor(n)})`;
      return ldap.search(contextDn(path), { filter, attributes: ['uid', 'uidNumber'] });
    });
    const { entries } = await succeed(admin, requests.at(-1));
    if (entries.length !== 1) throw new Error(`${name}: found ${entries.length} entries`);
    times[index].push(await timed(() => succeedAll(admin, requests)));
  }
}
for (const [index, [name]] of LOOK_UPS.entries()) {
  const median = times[index].sort((a, b) => a - b)[ROUNDS >> 1];
  console.log(`${name}: ${((median / MEMBERS) * 1000).toFixed(1)} µs`);
}
await server.stop();
