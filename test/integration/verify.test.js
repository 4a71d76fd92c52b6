import { cpSync, readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { examine } from '../../dist/cli/commands/verify.js';
import { verifyStore } from '../../dist/directory/verify/verify.js';
import { LevelStore } from '../../dist/store/level-store.js';
import { commands } from '../support/cli.js';
import { rowsOf } from '../support/data.js';
import { addPerson, modify, personDn } from '../support/ldap.js';
import { faultsOf, startServer, temporaryFolder } from '../support/server.js';

const [EVE, AMY, MATH, STAFF, QSAR] = ['e/01', 'e/02', 'g/08', 'g/09', 'g/0f'].map(
  (key) => `fact/${key.replace('/', '/000000')}`,
);
const EVE_IN_QSAR = 'fact/l/00000001/0000000f';

const patch = (rows, key, fields) =>
  rows.set(key, JSON.stringify({ ...JSON.parse(rows.get(key)), ...fields }));
const keysBelow = (rows, prefix) => [...rows.keys()].filter((key) => key.startsWith(prefix));
const firstPast = (rows) => keysBelow(rows, 'past/')[0];

/** Each is the check, part of its message, and the damage. */
const DAMAGE = [
  ['checksum', 'checksum', (rows) => patch(rows, AMY, { label: 'Amelia' })],
  ['shape', 'not JSON', (rows) => rows.set(AMY, '{')],
  ['shape', 'emails', (rows) => patch(rows, AMY, { emails: 'a@example.org' })],
  ['shape', 'not a DN', (rows) => patch(rows, AMY, { subjects: ['ż'] })],
  ['shape', 'such a key', (rows) => rows.set('fact/x', '{}')],
  ['shape', 'missing', (rows) => rows.delete('head')],
  ['tree', 'lead to the root', (rows) => patch(rows, MATH, { parent: 9 })],
  ['tree', 'root group is missing', (rows) => rows.delete('fact/g/00000000')],
  ['unique', 'parent and name', (rows) => patch(rows, QSAR, { name: 'MATH-vo' })],
  ['unique', 'label', (rows) => patch(rows, AMY, { label: 'EVE' })],
  ['unique', 'email', (rows) => patch(rows, AMY, { emails: ['Eve@example.org'] })],
  ['unique', 'uuid', (rows) => patch(rows, STAFF, { uuid: JSON.parse(rows.get(EVE)).uuid })],
  ['reference', 'entity is missing', (rows) => rows.delete(EVE)],
  ['reference', 'group is missing', (rows) => rows.delete(QSAR)],
  ['reference', 'right', (rows) => patch(rows, MATH, { readers: [99] })],
  ['reference', 'root', (rows) => rows.set('fact/l/00000001/00000000', rows.get(EVE_IN_QSAR))],
  ['shape', 'and meta of 1', (rows) => patch(rows, 'meta', { format: 1 })],
  ['sequence', 'given out', (rows) => patch(rows, 'head', { nextId: 3 })],
  ['sequence', 'newer', (rows) => patch(rows, AMY, { rev: 2 ** 52 })],
  ['sequence', 'same id', (rows) => rows.set('fact/e/00000008', rows.get(AMY))],
  [
    'expiry',
    'no membership',
    (rows) => patch(rows, EVE_IN_QSAR, { direct: undefined, expires: 1 }),
  ],
  ['log', 'before it is missing', (rows) => rows.delete(keysBelow(rows, 'log/')[1])],
  ['log', 'does not end', (rows) => rows.delete(keysBelow(rows, 'log/').at(-1))],
  ['log', 'a part', (rows) => copyLastLogRow(rows)],
  ['history', 'no change', (rows) => rows.set('past/e/00000002/000000000000005', rows.get(AMY))],
  ['history', 'no change', (rows) => rows.set('freed/group/000000000000005/00000008', '')],
  ['history', 'password', (rows) => patch(rows, firstPast(rows), { passwords: ['{SHA}x'] })],
  ['history', 'does not fit', (rows) => patch(rows, firstPast(rows), { rev: 2 ** 52 })],
];

function copyLastLogRow(rows) {
  const key = keysBelow(rows, 'log/').at(-1);
  rows.set(key.replace(/0$/, '2'), rows.get(key));
}

async function fill(folder, rows) {
  const store = await LevelStore.open(join(folder, 'store'));
  await store.write(async () => [...rows].map(([key, value]) => ({ key, value })));
  return store;
}

describe('verification', () => {
  let server, sound;
  before(async () => {
    server = await startServer({ demo: true });
    for (const sn of ['One', 'Two']) {
      await modify(server.admin, personDn('Amy'), [['replace', 'sn', sn]]);
    }
    sound = await rowsOf(server);
  });
  after(() => server.stop());

  for (const [check, words, damage] of DAMAGE) {
    it(`finds a fault in ${check}: ${words}`, async () => {
      const rows = new Map(sound);
      damage(rows);
      const store = await fill(temporaryFolder(), rows);
      const faults = [];
      for await (const batch of verifyStore(store)) faults.push(...batch);
      await store.close();
      const messages = faults.filter((fault) => fault.check === check).map(({ fault }) => fault);
      expect(messages.join()).to.include(words);
    });
  }

  it('reports on a store that will not load, and on one that will not open', async () => {
    const [data, copy] = [temporaryFolder(), temporaryFolder()];
    await (await fill(data, new Map(sound).set(AMY, '{"passwords":["{SHA}hush'))).close();
    cpSync(data, copy, { recursive: true });
    const { code, stdout, stderr } = await commands(['--data', data]).run('verify');
    expect({ code, first: stdout.split('\n')[0] }).to.eql({
      code: 1,
      first: `shape ${AMY}: it is not JSON`,
    });
    expect(stdout + stderr).not.to.include('hush');
    const manifest = readdirSync(join(copy, 'store')).find((name) => name.startsWith('MANIFEST'));
    truncateSync(join(copy, 'store', manifest));
    expect((await examine({ data: copy })).faults.map(({ check }) => check)).to.eql(['files']);
  });

  it('finds memory that differs from the store', async () => {
    const broken = await startServer({ demo: true });
    const { image } = broken.service.services.directory;
    const [eve, amy] = [image.entity(1), image.entity(2)];
    image.apply([
      { key: EVE_IN_QSAR.slice('fact/'.length), after: undefined },
      { key: 'l/00000002/0000000f', after: '{"direct":true,"rev":1}' },
    ]);
    amy.suspended = true;
    image.indexes.entities.email.remove('eve@example.org', eve);
    image.indexes.entities.email.add('stale@example.org', amy);
    const faults = (await examine({ data: broken.data })).faults;
    expect(faults.map(({ check, key, fault }) => `${check} ${key}: ${fault}`)).to.have.members([
      `image ${EVE_IN_QSAR}: memory differs from the store`,
      'image fact/l/00000002/0000000f: memory differs from the store',
      `image ${AMY}: its place in memory does not follow from its record`,
      `index email: "eve@example.org" does not find ${EVE}`,
      `index email: "stale@example.org" wrongly finds ${AMY}`,
    ]);
    expect((await broken.stop().catch((error) => error)).message).to.include('verification');
  });

  it('finds nothing wrong while writes go on', async () => {
    let isDone = false;
    let writes = 0;
    const writing = (async () => {
      for (; !isDone; writes++) {
        await addPerson(server.admin, `p${writes}`, { mail: `p${writes}@example.org` });
        if (writes > 0) await server.admin.del(personDn(`p${writes - 1}`));
      }
    })();
    try {
      while (writes < 20) expect(await faultsOf(server.service)).to.eql([]);
    } finally {
      isDone = true;
      await writing;
    }
  });
});
