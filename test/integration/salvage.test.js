import fs from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { examine } from '../../dist/cli/commands/verify.js';
import { backUp } from '../../dist/tasks/backup.js';
import { Client } from '../../dist/tasks/client.js';
import { restore } from '../../dist/tasks/restore.js';
import { isWhole, salvage } from '../../dist/tasks/salvage.js';
import { encodeBackup } from '../../dist/transfer/formats/backup.js';
import { commands } from '../support/cli.js';
import {
  copyOfData,
  fingerprintOf,
  flipByte,
  newData,
  rowsIn,
  settingsFor,
  storeFiles,
  withStore,
} from '../support/damage.js';
import { exportText, importText } from '../support/data.js';
import { addPerson, groupDn, labels, modify, personDn, SUFFIX } from '../support/ldap.js';
import { startServer, temporaryFolder } from '../support/server.js';
import { put, rejectionOf, write } from '../support/store-conformance.js';

const [TABLE, LOG, MANIFEST] = [/\.ldb$/, /\.log$/, /^MANIFEST/];
const cut = (path, lengthOf) => fs.truncateSync(path, lengthOf(fs.statSync(path).size));
const asOf = (time) => `(voAsOf=${new Date(time).toISOString().replace(/[-:T]/g, '')})`;

describe('salvage', () => {
  // The first table has the example. The second takes access away, and the log adds Zoe.
  let sound, truth, beforeZoe, afterAmy;
  before(async () => {
    let server = await (await startServer({ demo: true })).restart();
    await modify(server.admin, personDn('Amy'), [['add', 'voSuspended', 'TRUE']]);
    afterAmy = Date.now() + 1;
    await modify(server.admin, groupDn('/QSAR-VO'), [['delete', 'member', personDn('Tom')]]);
    server = await server.restart();
    beforeZoe = copyOfData(server.data);
    await addPerson(server.admin, 'Zoe');
    await server.stop();
    sound = server.data;
    truth = await rowsIn(copyOfData(sound));
  });

  async function salvageAfter(harm) {
    const [data, into] = [copyOfData(sound), newData()];
    await harm(data);
    const before = fingerprintOf(data);
    const result = await salvage(settingsFor({ data }), into);
    expect(fingerprintOf(data)).to.eql(before);
    expect((await examine({ data: into })).faults).to.eql([]);
    return { ...result, data, into };
  }

  const HARMLESS = {
    'a torn manifest': (data) => cut(storeFiles(data, MANIFEST)[0], (size) => size - 3),
    'a flipped last byte of the manifest': (data) =>
      flipByte(storeFiles(data, MANIFEST)[0], (size) => size - 1),
    'a lost manifest': (data) => fs.rmSync(storeFiles(data, MANIFEST)[0]),
    'a lost CURRENT': (data) => fs.rmSync(join(data, 'store', 'CURRENT')),
    'a table without its index': (data) => cut(storeFiles(data, TABLE)[0], (size) => size - 60),
  };
  for (const [name, harm] of Object.entries(HARMLESS)) {
    it(`is advised for ${name}, and recovers every row`, async () => {
      const result = await salvageAfter(harm);
      expect([isWhole(result), result.damage.length > 0]).to.eql([true, true]);
      expect(await rowsIn(result.into)).to.eql(truth);
      const refusal = await rejectionOf(startServer({ settings: { data: result.data } }));
      expect(refusal.message).to.include('vodir salvage');
    });
  }

  it("is advised when LevelDB itself refuses the manifest's last record", async () => {
    const data = copyOfData(sound);
    fs.appendFileSync(storeFiles(data, MANIFEST)[0], Buffer.from('0102030402000109ff', 'hex'));
    const refusal = await rejectionOf(startServer({ settings: { data } }));
    expect(refusal.message).to.match(/LevelDB reports .*vodir salvage/);
    expect(isWhole(await salvage(settingsFor({ data }), newData()))).to.equal(true);
  });

  it('keeps the history after a damaged row, and refuses questions about the rest', async () => {
    const amy = [...truth.keys()].findLast((key) => key.startsWith('past/e/00000002/'));
    const result = await salvageAfter((data) =>
      withStore(data, (store) => write(store, [put(amy, '{')])),
    );
    expect(result).to.deep.include({ checksum: 'matches', laterChanges: 'none', records: [] });
    const damaged = await startServer({ settings: { data: result.data } });
    const failure = await rejectionOf(
      labels(damaged.admin, asOf(Date.parse(result.historyLostUntil) - 1)),
    );
    await damaged.stop({ verify: false });
    expect(failure.message).to.include('vodir verify');
    const { admin, stop } = await startServer({ settings: { data: result.into } });
    try {
      const horizon = Date.parse(result.historyLostUntil);
      expect(horizon).to.be.below(afterAmy);
      expect((await rejectionOf(labels(admin, asOf(horizon - 1)))).code).to.equal(53);
      expect(await labels(admin, asOf(horizon + 1)))
        .to.include('Tom')
        .and.not.include('Zoe');
    } finally {
      await stop();
    }
  });

  it('names the records that a lost table may have changed, and keeps no history', async () => {
    const result = await salvageAfter((data) => fs.rmSync(storeFiles(data, TABLE)[1]));
    expect(result).to.include({ checksum: 'differs', laterChanges: 'none', mayLackMore: true });
    const doubted = result.records.map(({ entity, group = '' }) => entity + group);
    expect(doubted).to.include.members(['Amy', 'Tom/QSAR-VO']).and.not.include('Zoe');
    expect([...(await rowsIn(result.into)).keys()].join()).not.to.match(/log\/|past\//);
  });

  it('suspends an entity whose latest version is lost', async () => {
    const stale = truth.get(
      [...truth.keys()].findLast((key) => key.startsWith('past/e/00000002/')),
    );
    const result = await salvageAfter((data) =>
      withStore(data, (store) => write(store, [put('fact/e/00000002', stale)])),
    );
    expect(result.records).to.eql([{ key: 'fact/e/00000002', fate: 'outdated', entity: 'Amy' }]);
    expect(JSON.parse((await rowsIn(result.into)).get('fact/e/00000002')).suspended).to.equal(true);
  });

  it('lets no erased person back in from a table that was out of use', async () => {
    const result = await salvageAfter(async (data) => {
      const server = await startServer({ settings: { data } });
      await new Client(server.admin, SUFFIX).ask('erase', { name: 'Tom' });
      await addPerson(server.admin, 'Ann');
      await server.stop();
      for (const path of storeFiles(sound, TABLE))
        fs.cpSync(path, join(data, 'store', basename(path)));
      fs.rmSync(storeFiles(data, MANIFEST)[0]);
    });
    expect(isWhole(result)).to.equal(true);
    expect([...(await rowsIn(result.into)).values()].join()).not.to.include('Tom');
  });

  it('says that changes are lost from a lost log, or a copy made under load', async () => {
    const copiedEarlier = (data) =>
      fs.cpSync(storeFiles(beforeZoe, LOG)[0], storeFiles(data, LOG)[0]);
    for (const harm of [copiedEarlier, (data) => fs.rmSync(storeFiles(data, LOG)[0])]) {
      expect(await salvageAfter(harm)).to.include({
        checksum: 'matches',
        laterChanges: 'lost',
        entities: 7,
      });
    }
    const { data, into, lastChange } = await salvageAfter(copiedEarlier);
    const { admin, stop } = await startServer({ settings: { data: into } });
    try {
      const last = Date.parse(lastChange);
      expect(await labels(admin, asOf(last - 1))).to.include('Tom');
      expect((await rejectionOf(labels(admin, asOf(last + 1)))).message).to.include(
        'lost to damage',
      );
    } finally {
      await stop();
    }
    const { code, stdout, stderr } = await commands(['--data', data]).run([
      'salvage',
      '--into',
      newData(),
    ]);
    expect(code).to.equal(8);
    expect(stdout).to.include('Changes after that time ARE lost').and.include('facts match');
    expect(stderr).to.include('do not serve');
  });

  it('takes a store of format 1, and so does a restore', async () => {
    const old = copyOfData(fileURLToPath(new URL('../fixtures/format-1', import.meta.url)));
    const [rows, into, restored] = [await rowsIn(copyOfData(old)), newData(), newData()];
    fs.rmSync(join(old, 'store', 'CURRENT'));
    expect(isWhole(await salvage(settingsFor({ data: old }), into))).to.equal(true);
    const file = join(temporaryFolder(), 'vo.backup');
    await fs.promises.writeFile(file, encodeBackup([[...rows]]));
    await restore(file, settingsFor({ data: restored }));
    expect([await rowsIn(into), await rowsIn(restored)]).to.eql([rows, rows]);
  });

  it('refuses to write into the damaged folder or over a directory, and leaves nothing', async () => {
    const [data, into] = [copyOfData(sound), newData()];
    const refusal = async (target) =>
      (await rejectionOf(salvage(settingsFor({ data }), target))).message;
    expect(await refusal(join(data, 'new'))).to.include('must be outside');
    expect(await refusal(copyOfData(sound))).to.include('already');
    for (const path of storeFiles(data, /\.(ldb|log)$/)) fs.truncateSync(path);
    expect(await refusal(into)).to.include('no fact is left');
    expect(fs.existsSync(into)).to.equal(false);
  });

  it('keeps a good backup from a table that is damaged under a server, and exports the present', async () => {
    const server = await startServer({ settings: { data: copyOfData(sound) } });
    const copy = await startServer();
    try {
      const [client, folder] = [new Client(server.admin, SUFFIX), temporaryFolder()];
      expect(await backUp(client, join(folder, 'vo.backup'))).to.equal(truth.size);
      const [good, present] = [fingerprintOf(folder), await exportText(server.admin)];
      flipByte(storeFiles(server.data, TABLE)[0], () => 200);
      const failure = await rejectionOf(backUp(client, join(folder, 'vo.backup')));
      expect(failure.message).to.match(/fails its checksum.*vodir export/);
      expect(fingerprintOf(folder)).to.eql(good);
      expect((await examine({ data: server.data })).faults[0].check).to.equal('files');
      expect(
        (await rejectionOf(salvage(settingsFor({ data: server.data }), newData()))).message,
      ).to.include('vodir export');
      await importText(copy.admin, await exportText(server.admin));
      expect(await exportText(copy.admin)).to.equal(present);
    } finally {
      await Promise.all([server.stop({ verify: false }), copy.stop()]);
    }
  });

  it('neither backs up nor exports a fact that has changed in a sound file', async () => {
    const server = await startServer({ demo: true });
    try {
      const present = await exportText(server.admin);
      const { store } = server.service.services.directory;
      await write(store, [put('fact/e/00000002', truth.get('fact/e/00000002'))]);
      const folder = temporaryFolder();
      const failure = await rejectionOf(
        backUp(new Client(server.admin, SUFFIX), join(folder, 'f')),
      );
      expect(failure.message).to.match(/checksum.*vodir export/);
      expect(fs.readdirSync(folder)).to.eql([]);
      expect(await exportText(server.admin)).to.equal(present);
    } finally {
      await server.stop({ verify: false });
    }
  });
});
