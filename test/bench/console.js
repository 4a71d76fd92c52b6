/** The console's pages with 100,000 people, and how long an LDAP client waits meanwhile. */
import { ok } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { ask } from '../support/erasure.js';
import { ADMIN, ADMIN_PASSWORD, groupDn, personDn } from '../support/ldap.js';
import { range, succeed } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { spawnServer } from '../support/server.js';
import { Visitor } from '../support/web.js';
import { APPLICATIONS, LARGE_GROUP, READER_PASSWORD } from './data.js';
import { median } from './generator.js';
import { loadVodir } from './servers.js';
import { longestWait } from './waits.js';

const ENTITIES = 100_000;
const ROUNDS = 5;
const MUST_MS = 200;
const SETTLING_MS = 5000;

const PAGES = {
  Home: '/',
  Groups: '/groups',
  People: '/people',
  'Search for a name': '/search?q=family4242',
  'Search for one letter': '/search?q=e',
  'Members of 50,000': `/group?path=${LARGE_GROUP}`,
  'A late page of them': `/group?path=${LARGE_GROUP}&after=user9000`,
  'Those with part of a name': `/group?path=${LARGE_GROUP}&q=given42`,
  'Those with a role that a fifth have': `/group?path=${LARGE_GROUP}&with=unicoreRole%3Doperator`,
  'Those with a rare value': `/group?path=${LARGE_GROUP}&with=urn:example:quota%3D10`,
  'Those with a role that all have': `/group?path=${LARGE_GROUP}&with=unicoreRole%3Duser`,
  Joining: `/group/joining?path=${LARGE_GROUP}`,
  'Who has not accepted the policy': `/group/policy?path=${LARGE_GROUP}`,
  Attributes: `/group/attributes?path=${LARGE_GROUP}`,
  Rights: `/group/rights?path=${LARGE_GROUP}`,
  History: `/group/history?path=${LARGE_GROUP}`,
  'History of a small group': '/group/history?path=/vo0/g1/g4/g13/g40',
  Settings: `/group/settings?path=${LARGE_GROUP}`,
  Person: '/person?name=user4240',
  "A person's history": '/person/history?name=user4240',
  'What holds here?': '/holds?person=user4240',
};
const DOWNLOAD = `/group/members.csv?path=${LARGE_GROUP}`;

async function timeOf(visitor, address) {
  const start = performance.now();
  const { status } = await visitor.get(address);
  ok(status === 200, `${address} gave ${status}`);
  return performance.now() - start;
}

/** Every member of the large group gets an end, a tenth of them soon. */
async function prepare(admin) {
  const timeOf = (days) =>
    new Date(Date.now() + days * 86_400_000).toISOString().replace(/[-:T]|\.\d+/g, '');
  const expiries = range(
    ENTITIES / 2,
    (n) => `${timeOf(1 + (n % 300))} ${personDn(`user${2 * n}`)}`,
  );
  const changes = [
    ['add', 'voMembershipExpiry', ...expiries],
    ['add', 'voManager', APPLICATIONS[0]],
  ];
  await succeed(admin, ldap.modify(groupDn(LARGE_GROUP), ...changes));
  await succeed(admin, ldap.add(personDn('watched'), { objectClass: 'voEntity' }));
}

const { values } = parseArgs({ options: { keep: { type: 'string' } } });
const { data } = await loadVodir(ENTITIES, values.keep);
const env = { VODIR_ADMIN_PASSWORD: ADMIN_PASSWORD, VODIR_WEB_LISTEN: 'http://127.0.0.1:0' };
const server = await spawnServer({ data, env });
await ask(await server.connectAdmin(), 'publishPolicy', { group: LARGE_GROUP, text: 'Be kind.' });
const reader = await connectRaw(server.port, ADMIN, ADMIN_PASSWORD);
await prepare(reader);
await sleep(SETTLING_MS);

const [, url] = /^Console: (\S+)/m.exec(server.output.stdout);
const visitors = [
  await Visitor.signedIn(url, 'admin'),
  await Visitor.signedIn(url, 'app0', READER_PASSWORD),
];
console.log(
  "| Page | Administrator, ms: first, median | The VO's manager | An LDAP client's longest wait |",
);
console.log('|---|--:|--:|--:|');
for (const [name, address] of Object.entries(PAGES)) {
  const times = visitors.map(() => []);
  for (const [index, visitor] of visitors.entries()) {
    for (let round = 0; round < ROUNDS; round++) times[index].push(await timeOf(visitor, address));
  }
  const wait = await longestWait(reader, timeOf(visitors[0], address));
  const cells = times.map((own) => `${Math.round(own[0])}, ${Math.round(median(own))}`);
  const isSlow = times.some((own) => median(own) > MUST_MS);
  console.log(
    `| ${name} | ${cells.join(' | ')} | ${Math.round(wait)} |${isSlow ? ` over ${MUST_MS}` : ''}`,
  );
}
const download = timeOf(visitors[0], DOWNLOAD);
const wait = await longestWait(reader, download);
console.log(
  `Downloading 50,000 members: ${Math.round(await download)} ms, and a wait of ${Math.round(wait)} ms`,
);
reader.close();
await server.stop();
