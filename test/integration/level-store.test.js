import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Level } from 'level';
import { checkFacts } from '../../dist/directory/replica.js';
import { LevelStore } from '../../dist/store/level-store.js';
import { spawnServer, startServer, temporaryFolder } from '../support/server.js';
import {
  describeStore,
  numbered,
  put,
  rejectionOf,
  remove,
  rowsOf,
  write,
} from '../support/store-conformance.js';

const newFolder = () => join(temporaryFolder(), 'store');

describeStore('LevelDB', () => {
  const folder = newFolder();
  return () => LevelStore.open(folder);
});

function copyOf(folder) {
  const copy = newFolder();
  fs.cpSync(folder, copy, { recursive: true });
  return copy;
}

function fileIn(folder, pattern) {
  return join(
    folder,
    fs.readdirSync(folder).find((name) => pattern.test(name)),
  );
}

function fingerprintOf(folder) {
  const digestOf = (name) => createHash('sha256').update(fs.readFileSync(join(folder, name)));
  return fs.readdirSync(folder).map((name) => [name, digestOf(name).digest('hex')]);
}

const flipAt = (positionIn) => (path) => {
  const bytes = fs.readFileSync(path);
  bytes[positionIn(bytes.length)] ^= 0x10;
  fs.writeFileSync(path, bytes);
};

const HARMS = {
  'a flipped first byte': flipAt(() => 0),
  'a flipped byte in the middle': flipAt((size) => size >> 1),
  'a flipped last byte': flipAt((size) => size - 1),
  'its last byte cut off': (path) => fs.truncateSync(path, fs.statSync(path).size - 1),
  'half cut off': (path) => fs.truncateSync(path, fs.statSync(path).size >> 1),
  'nothing in it': (path) => fs.truncateSync(path),
  'been deleted': (path) => fs.rmSync(path),
};
const FILES = { table: /\.ldb$/, log: /\.log$/, manifest: /^MANIFEST/, CURRENT: /^CURRENT$/ };

describe('a LevelDB folder', () => {
  let sound, witnessBeforeLastWrite;

  before(async () => {
    sound = newFolder();
    for (const start of [0, 1000]) {
      const store = await LevelStore.open(sound);
      for (let first = start; first < start + 1000; first += 100) {
        witnessBeforeLastWrite = fs.readFileSync(join(sound, 'VODIR'));
        const keys = Array.from({ length: 100 }, (_, offset) => numbered(first + offset));
        await write(
          store,
          keys.map((key) => put(key, key.repeat(10))),
        );
      }
      await store.close();
    }
  });

  async function rowCountOf(folder) {
    const store = await LevelStore.open(folder);
    return (await rowsOf(store).finally(() => store.close())).length;
  }

  async function expectRefusal(folder, message) {
    const before = fingerprintOf(folder);
    const error = await rejectionOf(LevelStore.open(folder));
    expect(error.name).to.equal('SetupError');
    expect(error.message).to.match(message);
    expect(fingerprintOf(folder)).to.eql(before);
  }

  for (const [file, pattern] of Object.entries(FILES)) {
    for (const [harm, inflict] of Object.entries(HARMS)) {
      it(`is refused untouched if its ${file} has ${harm}`, async () => {
        const folder = copyOf(sound);
        inflict(fileIn(folder, pattern));
        await expectRefusal(folder, /the store is damaged: .*vodir restore/);
      });
    }
  }

  it('opens without the last write if a crash tore that before it was acknowledged', async () => {
    for (const harm of ['its last byte cut off', 'a flipped last byte']) {
      const folder = copyOf(sound);
      fs.writeFileSync(join(folder, 'VODIR'), witnessBeforeLastWrite);
      HARMS[harm](fileIn(folder, FILES.log));
      expect(await rowCountOf(folder)).to.equal(1900);
    }
  });

  it('is refused for a bad record in the middle of its log even with no witness', async () => {
    const folder = copyOf(sound);
    fs.truncateSync(join(folder, 'VODIR'));
    HARMS['a flipped byte in the middle'](fileIn(folder, FILES.log));
    await expectRefusal(folder, /fails its checksum/);
  });

  it('opens whatever has become of the files that hold no data', async () => {
    const folder = copyOf(sound);
    HARMS['a flipped first byte'](join(folder, 'VODIR'));
    expect(await rowCountOf(folder)).to.equal(2000);
    fs.truncateSync(join(`${folder}.lock`, 'CURRENT'));
    expect(await rowCountOf(folder)).to.equal(2000);
  });

  it("is refused untouched if it is another program's", async () => {
    const folder = newFolder();
    const theirs = new Level(folder);
    await theirs.put('a', 'b');
    await theirs.close();
    await expectRefusal(folder, /is not a vodir store/);
  });

  it('is empty again after a crash in the middle of a restore', async () => {
    const folder = newFolder();
    const script = `
      import { LevelStore } from '${import.meta.resolve('../../dist/store/level-store.js')}';
      function* rows() {
        for (let number = 0; number < 20000; number++) yield { key: 'k' + number, value: 'v' };
        process.kill(process.pid, 'SIGKILL');
      }
      await (await LevelStore.open(process.argv[1])).write(async () => rows());`;
    const child = spawnSync(process.execPath, ['--input-type=module', '-e', script, folder]);
    expect(child.signal).to.equal('SIGKILL');
    expect(fs.statSync(fileIn(folder, FILES.log)).size).to.be.above(100_000);
    expect(await rowCountOf(folder)).to.equal(0);
  });

  it('holds no trace of a deleted value after a purge', async () => {
    const secret = 'zQ7#vK2@wX9%';
    const folder = newFolder();
    const hasSecret = () =>
      fs.readdirSync(folder).some((name) => fs.readFileSync(join(folder, name)).includes(secret));
    const store = await LevelStore.open(folder);
    await write(store, [put('a', secret), put('b')]);
    await write(store, [remove('a')]);
    expect(hasSecret()).to.equal(true);
    await Promise.all([store.purge(), write(store, [put('c')])]);
    await store.close();
    expect(hasSecret()).to.equal(false);
    expect(await rowCountOf(folder)).to.equal(2);
  });

  it('is held against this process and others', async () => {
    const server = await startServer();
    try {
      const errors = [await rejectionOf(LevelStore.open(join(server.data, 'store')))];
      errors.push(await rejectionOf(spawnServer({ data: server.data })));
      for (const { message } of errors) expect(message).to.include('in use by another vodir');
    } finally {
      await server.stop();
    }
  });
});

describe('a store whose files are sound', () => {
  let demo;
  before(async () => {
    const server = await startServer({ demo: true });
    await server.stop();
    demo = join(server.data, 'store');
  });

  const link = (rows) => rows.find(([key]) => key.startsWith('fact/l/'));
  const CASES = [
    ['a changed record', /checksum/, (rows) => put(link(rows)[0], '{"direct":true,"rev":1}')],
    ['a missing record', /checksum/, (rows) => remove(link(rows)[0])],
    ['a garbled head', /head record/, () => put('head', '{')],
    ['no format version', /no format version/, () => remove('meta')],
    ['a newer format', /format 99 .* install the newer vodir/, () => put('meta', '{"format":99}')],
  ];
  for (const [fault, message, operationFor] of CASES) {
    it(`is refused for ${fault}, and keeps its rows`, async () => {
      const folder = copyOf(demo);
      let store = await LevelStore.open(folder);
      await checkFacts(store);
      await write(store, [operationFor(await rowsOf(store))]);
      const rows = await rowsOf(store);
      if (fault.endsWith('record'))
        expect((await rejectionOf(checkFacts(store))).message).to.match(message);
      await store.close();

      const start = startServer({ settings: { data: join(folder, '..') } });
      expect((await rejectionOf(start)).message).to.match(message);
      store = await LevelStore.open(folder);
      expect(await rowsOf(store).finally(() => store.close())).to.eql(rows);
    });
  }
});
