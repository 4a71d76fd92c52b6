/** From format 1 to ours. Version 0.1.0 made `format-1.backup`, of the store in `format-1/`. */
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { FORMAT } from '../../dist/directory/layout.js';
import { LevelStore } from '../../dist/store/level-store.js';
import { commands } from '../support/cli.js';
import { exportText } from '../support/data.js';
import { personDn } from '../support/ldap.js';
import { controlledClock, startServer, temporaryFolder } from '../support/server.js';

const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));
const { now } = controlledClock(Date.UTC(2026, 0, 10));

function copyOfFormat1() {
  const data = temporaryFolder();
  cpSync(fixture('format-1'), data, { recursive: true });
  return data;
}

/** Version 0.1.0 opens a store by `meta`, and goes on using it while the head has a `moment`. */
async function expectFormat(data, format) {
  const store = await LevelStore.open(join(data, 'store'));
  const rows = await store.getMany(['meta', 'head']).finally(() => store.close());
  const [meta, head] = rows.map((json) => JSON.parse(json));
  expect([meta.format, 'moment' in head]).to.eql([format, format === 1]);
}

describe('the upgrade from format 1', () => {
  it('is made by a start, alike for a store and for its backup', async () => {
    const restored = temporaryFolder();
    await commands(['--data', restored]).ok(['restore', fixture('format-1.backup')]);
    const exports = [];
    for (const data of [copyOfFormat1(), restored]) {
      const server = await startServer({ now, settings: { data } });
      expect(server.logs.filter(({ msg }) => msg.startsWith('upgraded'))).to.have.length(1);
      exports.push(await exportText(server.admin, { passwords: true }));
      await server.connect(personDn('Amy'), 'amy in format 1');
      await server.stop();
      await expectFormat(data, FORMAT);
    }
    expect(exports[0]).to.include('uid: Benjamin').and.equal(exports[1]);
  });

  it('is not made by a start that fails', async () => {
    const data = copyOfFormat1();
    const other = await startServer();
    const start = startServer({ now, settings: { data, listen: [other.url] } });
    expect(await start.catch((error) => error)).to.be.an('error');
    await other.stop();
    await expectFormat(data, 1);
  });

  it('is made by the first command that changes something', async () => {
    const data = copyOfFormat1();
    const vodir = commands(['--data', data]);
    const file = join(temporaryFolder(), 'people.csv');
    writeFileSync(file, 'uid\nZoe\n');
    // The dry run takes a turn as the writer, and so records the end of Tom's membership.
    for (const command of [['backup', `${file}.backup`], ['import', file, '--dry-run'], 'verify']) {
      await vodir.ok(command);
    }
    await expectFormat(data, 1);
    await vodir.ok(['import', file]);
    await expectFormat(data, FORMAT);
  });
});
