/** First binds: each person binds once, so no server can remember a password. */
import { hash } from '@node-rs/argon2';
import { ADMIN, ADMIN_PASSWORD, personDn } from '../support/ldap.js';
import { newPerson, range, succeed, succeedAll } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { spawnServer } from '../support/server.js';
import { startSlapd } from '../support/slapd.js';
import { median } from './generator.js';
import { cpuSeconds } from './servers.js';

const CONNECTIONS = 16;
const PEOPLE_IN_ROUND = 160;
/** What vodir itself stores. */
const COST = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };

async function makePerson(n) {
  const password = `password ${n}`;
  return { uid: `user${n}`, password, userPassword: `{ARGON2}${await hash(password, COST)}` };
}

async function startBoth(people) {
  const vodir = await spawnServer();
  const admin = await connectRaw(vodir.port, ADMIN, ADMIN_PASSWORD);
  await succeedAll(
    admin,
    people.map(({ uid, userPassword }) => newPerson(uid, { userPassword })),
  );
  admin.close();
  const entries = people.map(
    ({ uid, userPassword }) =>
      `dn: ${personDn(uid)}\nobjectClass: inetOrgPerson\ncn: ${uid}\nsn: ${uid}\n` +
      `userPassword: ${userPassword}\n`,
  );
  return [vodir, await startSlapd({ global: 'moduleload argon2', ldif: entries.join('\n') })];
}

async function bindAll(server, people) {
  const clients = await Promise.all(range(CONNECTIONS, () => connectRaw(server.port)));
  const waiting = people.values();
  const [start, cpuBefore] = [performance.now(), cpuSeconds(server)];
  await Promise.all(
    clients.map(async (client) => {
      for (const { uid, password } of waiting) {
        await succeed(client, ldap.bind(personDn(uid), password));
      }
      client.close();
    }),
  );
  return {
    rate: people.length / ((performance.now() - start) / 1000),
    cpuMs: ((cpuSeconds(server) - cpuBefore) * 1000) / people.length,
  };
}

export async function measureFirstBinds(rounds) {
  const people = await Promise.all(range(rounds * PEOPLE_IN_ROUND, makePerson));
  const servers = await startBoth(people);
  const runs = servers.map(() => []);
  while (people.length > 0) {
    const some = people.splice(0, PEOPLE_IN_ROUND);
    for (const [index, server] of servers.entries()) runs[index].push(await bindAll(server, some));
  }
  const [ours, theirs] = runs.map((results) => {
    const [rate, cpuMs] = ['rate', 'cpuMs'].map((key) => median(results.map((each) => each[key])));
    return `${Math.round(rate)} /s (${cpuMs.toFixed(1)} ms of CPU each)`;
  });
  const ratio = median(runs[0].map(({ rate }, round) => rate / runs[1][round].rate));
  console.log(`First binds: vodir ${ours}, slapd ${theirs}, ratio ${ratio.toFixed(2)}`);
  for (const server of servers) await server.stop();
}
