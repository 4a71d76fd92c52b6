/** Runs workloads on the servers in turn, and checks that they answer alike. */
import { deepStrictEqual, ok } from 'node:assert/strict';
import { Client } from 'ldapts';
import { search } from '../support/ldap.js';
import { person, READER, READER_PASSWORD } from './data.js';
import { median, randomBelow, runLoad, writeRequests } from './generator.js';

const CHECKED_ANSWERS = 200;
const WARM_UP_ROUNDS = 5;

/** Keys come from the whole data set, and the file is long enough not to favour a cache. */
export function requestsOf(workload, serverName, entities, count = workload.count) {
  const random = randomBelow(1);
  return Array.from({ length: count ?? Math.min(3 * entities, 1_000_000) }, (_, n) =>
    workload.request(person(random(entities), entities), serverName, n),
  );
}

/** Leaves out what must differ: where a precomputed entry is, and the fixed entries' classes. */
async function answerOf(client, request) {
  if (request.compare) return client.compare(request.compare, request.attribute, request.value);
  const { filter, attributes } = request;
  const options = { filter, attributes, timeLimit: 0, paged: { pageSize: 500 } };
  const entries = await search(client, request.search, options);
  const lines = entries.map(({ dn, objectClass = [], ...shownByName }) => {
    const values = Object.entries(shownByName).flatMap(([name, list]) =>
      list.map((value) => `${name}: ${name === 'memberOf' ? value.split(',ou=')[0] : value}`),
    );
    const isPerson = dn.startsWith('uid=user');
    const shown = values.filter((line) => !/^(voReader|(is)?MemberOf: (cn=|\/)small)/i.test(line));
    return [dn.split(',')[0], ...shown.sort(), ...(isPerson ? objectClass.sort() : [])].join('\n');
  });
  return lines.sort();
}

export async function checkAgreement(servers, workload, entities) {
  const count = workload.count === undefined ? CHECKED_ANSWERS : Math.min(workload.count, 3);
  const answers = [];
  for (const { name, url } of servers) {
    const client = new Client({ url });
    const { readers = [READER] } = workload;
    const own = [];
    for (const [n, request] of requestsOf(workload, name, entities, count).entries()) {
      await client.bind(readers[n % readers.length], READER_PASSWORD);
      own.push(await answerOf(client, request));
    }
    await client.unbind();
    answers.push(own);
  }
  ok(
    answers[0].every((answer) => answer.length !== 0),
    `${workload.name}: nothing was found`,
  );
  deepStrictEqual(answers[0], answers[1], `${workload.name}: the servers disagree`);
}

/** Medians for each server over the rounds, after a longer round that fills their caches. */
export async function measure(servers, workload, { entities, rounds, seconds }) {
  await workload.prepare?.(servers, entities);
  const load = { seconds, ...workload.load };
  const fileFor = ({ name }) =>
    writeRequests(requestsOf(workload, name, entities), workload.readers);
  const files = load.seconds === 0 ? [] : servers.map(fileFor);
  const runs = servers.map(() => []);
  const warmUps = [];
  for (let round = 0; round <= rounds; round++) {
    for (const [index, server] of servers.entries()) {
      const seconds =
        load.seconds * (round === 0 ? (workload.count === undefined ? WARM_UP_ROUNDS : 1) : 1);
      const result = await runLoad(server, files[index] ?? fileFor(server), { ...load, seconds });
      (round === 0 ? warmUps : runs[index]).push(result);
    }
  }
  const ratios = runs[0].map(({ rate }, round) => rate / runs.at(-1)[round].rate);
  const medians = runs.map((results) =>
    Object.fromEntries(
      Object.keys(results[0]).map((key) => [key, median(results.map((r) => r[key]))]),
    ),
  );
  return {
    ...workload,
    medians,
    ratio: median(ratios),
    ratios,
    slowUntil: warmUps[0].slowUntil,
    coldRatio: warmUps[0].rate / warmUps.at(-1).rate,
  };
}
