/** Random harm to the files of a store. Whatever a salvage gets wrong, it must have said so. */
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import fc from 'fast-check';
import { recover } from '../../dist/directory/salvage/recover.js';
import { verifyStore } from '../../dist/directory/verify/verify.js';
import { readRemains } from '../../dist/store/level/remains.js';
import { MemoryReader } from '../../dist/store/memory-reader.js';
import { Client } from '../../dist/tasks/client.js';
import { copyOfData, flipByte, rowsIn, storeFiles } from '../support/damage.js';
import { addGroup, addPerson, groupDn, modify, personDn, SUFFIX } from '../support/ldap.js';
import { startServer } from '../support/server.js';

const RUNS = Number(process.env.SALVAGE_RUNS ?? 40);
const SEED = Number(process.env.SALVAGE_SEED ?? 1);

/** Each round adds people, and takes back some of what the one before gave. */
async function playRound({ admin }, round) {
  const person = (number, of = round) => personDn(`p${of}-${number}`);
  const group = (of = round) => groupDn(`/G${of}`);
  await addGroup(admin, `/G${round}`, round === 1 ? { voPosixRange: '2000-2999' } : {});
  await addGroup(admin, `/G${round}/Sub`);
  for (let number = 0; number < 8; number++) {
    await addPerson(admin, `p${round}-${number}`, { mail: `${round}.${number}@example.org` });
    await modify(admin, groupDn(`/G${round}/Sub`), [['add', 'member', person(number)]]);
  }
  await modify(admin, group(), [
    ['add', 'voManager', person(2)],
    ['add', 'voMembershipExpiry', `20990101000000Z ${person(5)}`],
  ]);
  if (round === 0) return;
  const last = round - 1;
  await modify(admin, groupDn(`/G${last}/Sub`), [['delete', 'member', person(0, last)]]);
  await modify(admin, person(1, last), [['add', 'voSuspended', 'TRUE']]);
  await admin.del(person(2, last));
  await admin.modifyDN(person(3, last), `uid=renamed${round}`);
  await addPerson(admin, `p${last}-3`);
  if (round === 1) await new Client(admin, SUFFIX).ask('erase', { name: 'p0-4' });
  if (round === 3) await admin.del(groupDn('/G1/Sub'));
}

const fraction = fc.integer({ min: 0, max: 999 }).map((number) => number / 1000);
const HARMS = {
  flip: (path, at) => flipByte(path, (size) => Math.floor(size * at)),
  cut: (path, at) => fs.truncateSync(path, Math.floor(fs.statSync(path).size * at)),
  zero: (path, at) => {
    const bytes = fs.readFileSync(path);
    const start = Math.floor(bytes.length * at);
    fs.writeFileSync(path, bytes.fill(0, start, Math.min(bytes.length, start + 512)));
  },
  lose: (path) => fs.rmSync(path),
};
const harms = fc.array(
  fc.record({ how: fc.constantFrom(...Object.keys(HARMS)), file: fraction, at: fraction }),
  { minLength: 1, maxLength: 3 },
);

const below = (rows, pattern) => new Map([...rows].filter(([key]) => pattern.test(key)));
const momentIn = (key) => Number.parseInt(/\/([0-9a-f]{15})(\/|$)/.exec(key)[1], 16);

describe('a salvage after random damage', () => {
  let sound, early, truth, erasure;
  before(async () => {
    let server = await startServer();
    for (let round = 0; round < 4; round++) {
      // A start turns the log into a table.
      if (round > 0) server = await server.restart();
      if (round === 1) early = copyOfData(server.data);
      await playRound(server, round);
    }
    await server.stop();
    sound = server.data;
    truth = await rowsIn(copyOfData(sound));
    erasure = momentIn([...truth].find(([, json]) => json.includes('"erased"'))[0]);
  });

  const salvaged = async (data) =>
    recover(await readRemains(join(data, 'store')), { suffix: SUFFIX, now: Date.now() * 1000 });

  it('gives back every row of a store that has none', async () => {
    const { rows, account } = await salvaged(sound);
    expect(rows).to.eql(truth);
    expect(account).to.deep.include({ damage: [], records: [], historyLostUntil: undefined });
  });

  function expectHonesty({ rows, account }) {
    const fates = new Map(account.records.map(({ key, fate }) => [key, fate]));
    const facts = below(rows, /^fact\//);
    const isExact = account.checksum === 'matches' && account.laterChanges === 'none';
    if (isExact) expect(facts).to.eql(below(truth, /^fact\//));
    if (account.laterChanges === 'none') {
      for (const [key, json] of facts)
        expect(json === truth.get(key) || fates.has(key), key).to.equal(true);
      for (const key of account.mayLackMore ? [] : below(truth, /^fact\//).keys()) {
        expect(facts.has(key) || fates.get(key) === 'lost', key).to.equal(true);
      }
    }
    for (const [key, fate] of fates) {
      if (fate === 'outdated' && key.startsWith('fact/e/'))
        expect(facts.get(key)).to.include('"suspended":true');
    }
    // All that the new store would tell of the past is what the old one would have.
    const horizon = Number(rows.get('horizon') ?? 0);
    const [last, trueLast] = [rows, truth].map((each) => JSON.parse(each.get('head')).last);
    const historyIn = (all) =>
      [...below(all, /^(log|past|freed)\//)].filter(
        ([key]) => momentIn(key) > horizon && momentIn(key) <= last,
      );
    const hasLostErasure = last < erasure && horizon < last;
    const history = new Map(historyIn(rows));
    for (const [key, value] of historyIn(truth)) expect(history.get(key), key).to.equal(value);
    if (!hasLostErasure) expect(history.size).to.equal(historyIn(truth).length);
    if (!isExact && horizon <= trueLast) {
      const [[after, until]] = JSON.parse(rows.get('misdated'));
      expect([after, until > trueLast, account.checksum]).to.eql([last, true, 'matches']);
    }
    expect(account.historyLostUntil !== undefined).to.equal(horizon > 0);
  }

  it('is sound, and wrong or short only where it says so', async () => {
    const outcomes = new Set();
    const property = fc.asyncProperty(harms, fc.boolean(), async (chosen, hasLeftovers) => {
      const data = copyOfData(sound);
      // A copy made under load may have files that the store has since let go of.
      for (const path of hasLeftovers ? storeFiles(early, /\.(ldb|log)$/) : []) {
        fs.cpSync(path, join(data, 'store', basename(path)), { force: false });
      }
      for (const { how, file, at } of chosen) {
        const files = storeFiles(data, /^(?!LO)/);
        HARMS[how](files[Math.floor(files.length * file)], at);
      }
      const recovery = await salvaged(data).catch((error) => {
        expect(error.message).to.include('no fact is left');
      });
      fs.rmSync(data, { recursive: true });
      if (recovery === undefined) return;
      const store = { snapshot: async () => new MemoryReader(recovery.rows) };
      for await (const faults of verifyStore(store)) expect(faults).to.eql([]);
      expectHonesty(recovery);
      const { checksum, laterChanges, records } = recovery.account;
      for (const each of [checksum, laterChanges, ...records.map(({ fate }) => fate)])
        outcomes.add(each);
    });
    await fc.assert(property, { numRuns: RUNS, seed: SEED });
    expect([...outcomes]).to.include.members([
      'matches',
      'differs',
      'none',
      'lost',
      'outdated',
      'unconfirmed',
    ]);
  });
});
