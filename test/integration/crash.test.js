/** CRASH_ROUNDS sets the number of kills, and CRASH_SEED their moments. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { examine } from '../../dist/cli/commands/verify.js';
import { connect } from '../../dist/cli/connect.js';
import { prepare, WORKLOADS } from '../support/crash-workloads.js';
import { ADMIN, ADMIN_PASSWORD } from '../support/ldap.js';
import { seededRandom, until } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import { spawnServer } from '../support/server.js';

const ROUNDS = Number(process.env.CRASH_ROUNDS ?? 3);
/** Then a new folder is begun, so that late rounds cost no more than early ones. */
const ROUNDS_IN_FOLDER = 10;
const LATEST_KILL_MS = 200;

const random = seededRandom(Number(process.env.CRASH_SEED ?? 1));
const connectAdmin = ({ port }) => connectRaw(port, ADMIN, ADMIN_PASSWORD);

/** Runs every workload from the step in `reached`, which it keeps at the last one acknowledged. */
async function writeUntilKilled(server, reached) {
  const link = await connect({ data: server.data });
  const before = { ...reached };
  let isKilled = false;
  const writing = Promise.all(
    Object.entries(WORKLOADS).map(async ([name, { step }]) => {
      try {
        const clients = { client: await connectAdmin(server), commandLine: link.client };
        for (;;) {
          await step(clients, reached[name] + 1);
          reached[name]++;
        }
      } catch (error) {
        if (!isKilled) throw error;
      }
    }),
  );
  const isUnderWay = () => Object.keys(WORKLOADS).every((name) => reached[name] > before[name]);
  await Promise.race([writing, until(isUnderWay).then(() => sleep(random(LATEST_KILL_MS)))]);
  isKilled = true;
  await server.stop('SIGKILL');
  await writing;
  await link.close();
}

/** The step that was under way may have been kept too, but then whole. */
async function checkAndCatchUp(server, reached) {
  const client = await connectAdmin(server);
  for (const [name, { check }] of Object.entries(WORKLOADS)) {
    const found = await check(client);
    expect(found, name).to.be.within(reached[name], reached[name] + 1);
    reached[name] = found;
  }
  client.close();
}

describe('a server that is killed while it writes', () => {
  for (let first = 1; first <= ROUNDS; first += ROUNDS_IN_FOLDER) {
    const last = Math.min(ROUNDS, first + ROUNDS_IN_FOLDER - 1);
    it(`keeps what it acknowledged, and nothing in part: kills ${first} to ${last}`, async () => {
      let server = await spawnServer();
      const { data } = server;
      const reached = Object.fromEntries(Object.keys(WORKLOADS).map((name) => [name, 0]));
      try {
        await prepare(await connectAdmin(server));
        for (let round = first; round <= last; round++) {
          await writeUntilKilled(server, reached);
          server = await spawnServer({ data });
          await checkAndCatchUp(server, reached);
          // `vodir verify`, without the cost of a process.
          expect((await examine({ data })).faults).to.eql([]);
        }
      } finally {
        await server.stop();
      }
    }).timeout(120_000);
  }
});
