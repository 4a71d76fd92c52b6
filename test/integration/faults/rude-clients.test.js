import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { Transport } from '../../../dist/ldap/transport.js';
import { ADMIN, ADMIN_PASSWORD, PEOPLE, personDn } from '../../support/ldap.js';
import { newPerson, range, succeed, succeedAll, until, WHO_AM_I } from '../../support/load.js';
import * as ldap from '../../support/raw-requests.js';
import { useRawServer } from '../../support/raw-server.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

const ENTRY_BYTES = 100_000;
const ENTRIES = 40;
const EVERYONE = ldap.search(PEOPLE, { scope: 'one', attributes: ['description'] });
const IGNORED = { onData() {}, onDrain() {}, onQueued() {}, onClose() {}, onWaiting: setImmediate };

function aboutThePast(item = '') {
  const now = new Date().toISOString().replace(/[-:T]/g, '');
  return ldap.search(PEOPLE, { filter: `(&(voAsOf=${now})${item})`, attributes: ['1.1'] });
}

describe('a rude client', () => {
  const site = useRawServer({ demo: false });
  /** The server's end of each connection, by the client's port. */
  const accepted = new Map();
  const remember = ({ socket }) => accepted.set(socket.remotePort, new WeakRef(socket));
  before(async () => {
    subscribe('net.server.socket', remember);
    const description = 'x'.repeat(ENTRY_BYTES);
    await succeedAll(
      site.admin,
      range(ENTRIES, (n) => newPerson(`p${n}`, { description })),
    );
  });
  after(() => unsubscribe('net.server.socket', remember));

  async function connectAdmin() {
    const client = await site.connectAdmin();
    return { client, serverEnd: accepted.get(client.socket.localPort) };
  }

  /** Resolves once the server has stopped moving bytes on the socket, while it answers another. */
  async function stalled(serverEnd) {
    const moved = () => serverEnd.deref().bytesRead + serverEnd.deref().bytesWritten;
    await until(async () => {
      const before = moved();
      for (let turn = 0; turn < 20; turn++) await site.succeed(WHO_AM_I);
      return moved() === before && serverEnd.deref().writableLength > 0;
    });
  }

  it('that reads by fits and starts has little waiting for it, and gets everything', async () => {
    const { client, serverEnd } = await connectAdmin();
    client.socket.pause();
    const searches = client.together(() => range(12, () => client.send(EVERYONE)));
    await stalled(serverEnd);
    for (let round = 0; round < 3; round++) {
      const wanted = client.socket.bytesRead + 5_000_000;
      while (client.socket.bytesRead < wanted) {
        client.socket.read();
        await nextTurn();
        expect(serverEnd.deref().writableLength).to.be.below(3 * ENTRY_BYTES);
      }
      await stalled(serverEnd);
    }
    client.socket.resume();
    for (const { entries } of await Promise.all(searches)) expect(entries).to.have.length(ENTRIES);
  });

  it('that pipelines without reading is no longer read', async () => {
    const { client, serverEnd } = await connectAdmin();
    const request = ldap.message(7, ldap.search(personDn('p0'), { scope: 'base' }));
    client.socket.pause().write(Buffer.alloc(request.length * 100_000, request));
    await stalled(serverEnd);
    expect(serverEnd.deref().bytesRead).to.be.below(300_000);
    expect(serverEnd.deref().writableLength).to.be.below(3 * ENTRY_BYTES);
    client.close();
  });

  it('with many searches gets one slice in each turn, and only while there is room', async () => {
    const { client, serverEnd } = await connectAdmin();
    const transport = new Transport(serverEnd.deref(), false, IGNORED);
    client.socket.pause();
    let slices = 0;
    range(30, () => transport.breathe().then(() => slices++));
    for (let turn = 0; turn < 5; turn++) await nextTurn();
    expect(slices).to.equal(5);
    transport.send('x'.repeat(30_000_000));
    for (let turn = 0; turn < 5; turn++) await nextTurn();
    expect(slices).to.equal(5);
    client.close();
    await until(() => slices === 30);
  });

  const HEAVY = {
    sorted: () => [aboutThePast(), [ldap.sorted(['uid'])]],
    long: () => [aboutThePast(`(!(cn=${'x'.repeat(270_000)}))`)],
  };
  for (const [kind, heavy] of Object.entries(HEAVY)) {
    it(`has four ${kind} searches at a time`, async () => {
      const { client } = await connectAdmin();
      // A question about the past waits for the writes before it.
      let release;
      const held = new Promise((resolve) => (release = resolve));
      void site.server.service.services.directory.queue.exclusively(() => held);
      const searches = range(4, () => client.send(...heavy()));
      await succeed(client, WHO_AM_I);
      searches.push(client.send(ldap.search('', { scope: 'base' })));
      for (let turn = 0; turn < 5; turn++) await site.succeed(WHO_AM_I);
      const unanswered = client.pending.size;
      release();
      expect(unanswered).to.equal(5);
      expect((await Promise.all(searches)).map(({ code }) => code)).to.eql([0, 0, 0, 0, 0]);
    });
  }

  it('that sends a byte at a time is answered, as are others meanwhile', async () => {
    const client = await site.connect();
    const answered = new Promise((resolve, reject) => {
      client.pending.set(1, { entries: [], resolve, reject });
    });
    for (const byte of ldap.message(1, ldap.bind(ADMIN, ADMIN_PASSWORD))) {
      client.socket.write(Buffer.of(byte));
      await site.succeed(WHO_AM_I);
    }
    expect(await answered).to.include({ code: 0 });
  });

  const STATES = {
    idle: () => {},
    'half a message': (client) => client.socket.write(ldap.message(9, EVERYONE).subarray(0, 9)),
    'a bind': (client) => void client.send(ldap.bind('cn=nobody', 'wrong')),
    writes: (client) => void range(200, (n) => client.send(newPerson(`gone${n}`))),
    'a paged search': (client) => succeed(client, EVERYONE, [ldap.paged(1)]),
    'a transaction': (client) => succeed(client, ldap.extended(ldap.OID.startTransaction)),
    'a question about the past': (client) => void client.send(aboutThePast()),
    'searches that it does not read': (client, serverEnd) => {
      client.socket.pause();
      range(200, () => client.send(EVERYONE));
      return stalled(serverEnd);
    },
  };
  for (const [state, enter] of Object.entries(STATES)) {
    it(`leaves nothing behind when it vanishes during: ${state}`, async () => {
      const ends = [];
      for (const vanish of ['destroy', 'resetAndDestroy']) {
        const { client, serverEnd } = await connectAdmin();
        await enter(client, serverEnd);
        await site.succeed(WHO_AM_I);
        client.socket[vanish]();
        ends.push(serverEnd);
      }
      await site.succeed(WHO_AM_I);
      await until(() => {
        collectGarbage();
        return ends.every((end) => end.deref() === undefined);
      }, 10);
      expect(site.server.logs.filter(({ level }) => level >= 50)).to.eql([]);
    });
  }
});
