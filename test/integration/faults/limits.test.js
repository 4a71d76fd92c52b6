/** Paged searches, sorted entries and the updates of a transaction are in ../protocol. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect } from 'chai';
import { connectLocally } from '../../../dist/service/local-socket.js';
import { makeCa, writeTlsFiles } from '../../support/certificates.js';
import { groupDn, PEOPLE, personDn } from '../../support/ldap.js';
import { newPerson, range, succeed, transact, until, WHO_AM_I } from '../../support/load.js';
import { connectRaw, RawClient } from '../../support/raw-ldap.js';
import * as ldap from '../../support/raw-requests.js';
import { useRawServer } from '../../support/raw-server.js';
import { startServer, temporaryFolder } from '../../support/server.js';

async function expectNotice(client, code, setting) {
  const notices = await client.closed;
  expect(notices).to.have.length(1);
  expect(notices[0]).to.include({ code, oid: ldap.OID.disconnection });
  expect(notices[0].message).to.include(setting);
}

describe('the limits on a request', () => {
  const site = useRawServer({
    demo: false,
    settings: {
      'limits.anonymousMessageBytes': 1000,
      'limits.messageBytes': 5000,
      'limits.filterDepth': 5,
      'limits.filterItems': 10,
      'limits.groupDepth': 3,
      'limits.requestsInFlight': 3,
      'limits.transactionBytes': 3000,
    },
  });
  const searchFor = (filter) => ldap.search(PEOPLE, { filter });
  const searchOf = (bytes) =>
    ldap.search('', { scope: 'base', filter: `(cn=${'x'.repeat(bytes)})` });
  const addGroup = (path) => ldap.add(groupDn(path), { objectClass: 'voGroup' });

  async function expectRefusal(setting, request, ...controls) {
    const { code, message } = await site.send(request, ...controls);
    expect(code).to.equal(11);
    expect(message).to.include(setting);
    await site.succeed(WHO_AM_I);
  }

  it('keeps messages small before a bind, and after a failed one', async () => {
    const [fresh, failed] = [await site.connect(), await site.connectAdmin()];
    await failed.send(ldap.bind('cn=nobody', 'wrong'));
    for (const client of [fresh, failed]) {
      await succeed(client, searchOf(900));
      client.send(searchOf(1000));
      await expectNotice(client, 11, 'limits.anonymousMessageBytes');
    }
    await site.succeed(searchOf(4900));
  });

  it('refuses a large message by its first bytes', async () => {
    const client = await site.connectAdmin();
    client.socket.write(ldap.message(9, searchOf(5000)).subarray(0, 6));
    await expectNotice(client, 11, 'limits.messageBytes');
    await site.succeed(WHO_AM_I);
  });

  it('refuses a deep filter, in a search and in an assertion', async () => {
    const nested = (depth) => `${'(!'.repeat(depth - 1)}(cn=x)${')'.repeat(depth - 1)}`;
    await site.succeed(searchFor(nested(5)));
    await expectRefusal('limits.filterDepth', searchFor(nested(6)));
    await expectRefusal('limits.filterDepth', searchFor('(cn=x)'), ldap.asserting(nested(6)));
  });

  it('refuses a filter with many items or stars', async () => {
    await site.succeed(searchFor(`(|${'(cn=x)'.repeat(9)})`));
    await expectRefusal('limits.filterItems', searchFor(`(|${'(cn=x)'.repeat(10)})`));
    await site.succeed(searchFor(`(cn=*${'x*'.repeat(9)})`));
    await expectRefusal('limits.filterItems', searchFor(`(cn=*${'x*'.repeat(10)})`));
  });

  it('refuses a group that is added or moved too deep', async () => {
    for (const path of ['/a', '/a/b', '/a/b/c', '/x', '/x/y']) await site.succeed(addGroup(path));
    await expectRefusal('limits.groupDepth', addGroup('/a/b/c/d'));
    await expectRefusal('limits.groupDepth', ldap.rename(groupDn('/x'), 'cn=x', groupDn('/a/b')));
    await site.succeed(ldap.rename(groupDn('/x'), 'cn=x', groupDn('/a')));
  });

  it('commits nothing of a transaction with too many bytes', async () => {
    const person = (n) => newPerson(`large${n}`, { description: 'x'.repeat(1000) });
    const { code, message } = await transact(site.admin, range(3, person));
    expect(code).to.equal(11);
    expect(message).to.include('limits.transactionBytes');
    expect(await site.find(PEOPLE, '(uid=large*)')).to.eql([]);
    expect(await transact(site.admin, range(2, person))).to.include({ code: 0 });
  });

  it('starts no more than requestsInFlight, and answers all in the end', async () => {
    let release;
    const held = new Promise((resolve) => (release = resolve));
    void site.server.service.services.directory.queue.exclusively(() => held);
    const client = await site.connectAdmin();
    const sent = client.together(() => [
      client.send(newPerson('first')),
      client.send(newPerson('second')),
      client.send(WHO_AM_I),
      client.send(newPerson('third')),
      client.send(WHO_AM_I),
    ]);
    await sent[2];
    for (let turn = 0; turn < 5; turn++) await site.succeed(WHO_AM_I);
    const unanswered = client.pending.size;
    release();
    expect(unanswered).to.equal(4);
    expect((await Promise.all(sent)).map(({ code }) => code)).to.eql([0, 0, 0, 0, 0]);
    expect(await site.find(PEOPLE, '(uid=third)')).to.eql([personDn('third')]);
  });
});

describe('the limits on connections', () => {
  let server;
  afterEach(() => server.stop());

  async function connectFrom(localAddress) {
    const socket = connect({ host: '127.0.0.1', port: server.port, localAddress });
    const client = new RawClient(socket);
    await once(socket, 'connect');
    return client;
  }

  async function isServed(client) {
    const result = await client.send(WHO_AM_I).catch(() => undefined);
    return result?.code === 0;
  }

  it('turns one too many away, but not the owner, until another has left', async () => {
    server = await startServer({ settings: { 'limits.connections': 2 } });
    const last = await connectRaw(server.port);
    await expectNotice(await connectRaw(server.port), 51, 'limits.connections)');
    const owner = new RawClient(await connectLocally(server.data));
    for (const client of [last, owner]) {
      await succeed(client, WHO_AM_I);
      client.close();
    }
    await until(async () => isServed(await connectRaw(server.port)));
  });

  it('does not let the refused connections of one source keep another out', async () => {
    const settings = { 'limits.connections': 3, 'limits.connectionsPerSource': 1 };
    server = await startServer({ settings });
    await expectNotice(await connectRaw(server.port), 51, 'limits.connectionsPerSource');
    const options = { host: '127.0.0.1', port: server.port, allowHalfOpen: true };
    const lingering = range(5, () => connect(options).resume());
    await Promise.all(lingering.map((socket) => once(socket, 'end')));
    await succeed(await connectFrom('127.0.0.2'), WHO_AM_I);
    for (const socket of lingering) socket.destroy();
  });

  it('cuts off a silent client, a slow message and a slow handshake, and no busy client', async () => {
    const { certificate, key } = await writeTlsFiles(temporaryFolder(), await makeCa());
    server = await startServer({
      settings: {
        listen: ['ldap://127.0.0.1:0', 'ldaps://127.0.0.1:0'],
        'tls.certificate': certificate,
        'tls.key': key,
        'limits.idleSeconds': 2,
        'limits.handshakeSeconds': 1,
      },
    });
    const [busy, silent, slow] = await Promise.all(range(3, () => connectRaw(server.port)));
    const mute = await connectRaw(Number(new URL(server.urls[1]).port));
    slow.socket.write(ldap.message(9, ldap.search('x'.repeat(15_000))).subarray(0, 20));
    await until(async () => {
      await succeed(busy, WHO_AM_I);
      slow.socket.write('x');
      return [silent, slow, mute].every(({ socket }) => socket.destroyed);
    });
    await expectNotice(silent, 11, 'limits.idleSeconds');
    await expectNotice(slow, 11, 'limits.idleSeconds');
    expect(server.logs.map(({ reason }) => reason)).to.include(
      'The TLS handshake took over 1000 ms',
    );
    await succeed(busy, WHO_AM_I);
  });
});
