import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mock } from 'node:test';
import tls from 'node:tls';
import { expect } from 'chai';
import { pino } from 'pino';
import { SetupError } from '../../dist/errors.js';
import { TlsContext } from '../../dist/tls/context.js';
import { daysFromNow, makeCa, writeTlsFiles } from '../support/certificates.js';

const load = (settings) => TlsContext.load(settings, pino({ level: 'silent' }));

/** Two full records of a ClientHello of over 64 KB. */
function hugeGreeting() {
  const record = Buffer.concat([Buffer.from('1603014000', 'hex'), Buffer.alloc(2 ** 14, 1)]);
  return Buffer.concat([record, record]);
}

describe('TLS context', () => {
  let folder, settings, ca, intermediate, eve, ben;
  const sockets = [];

  before(async () => {
    ca = await makeCa();
    intermediate = await ca.issueCa('CN=Intermediate', { notAfter: daysFromNow(5) });
    eve = await ca.issueClient('CN=Eve');
    ben = await intermediate.issueClient('CN=Ben');
  });
  beforeEach(async () => {
    folder = mkdtempSync(join(tmpdir(), 'vodir-tls-'));
    settings = await writeTlsFiles(folder, ca);
  });
  afterEach(() => {
    mock.timers.reset();
    for (const socket of sockets.splice(0)) socket.destroy();
    rmSync(folder, { recursive: true });
  });

  function write(name, content) {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  }

  async function connectTo(server, event, connect) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const client = connect({ host: '127.0.0.1', port: server.address().port });
    const [accepted] = await once(server, event);
    server.close();
    sockets.push(
      client.on('error', () => {}),
      accepted,
    );
    return { client, accepted };
  }

  const plainPair = () =>
    connectTo(net.createServer({ allowHalfOpen: true }), 'connection', net.connect);

  const clientOptions = (holder) => ({ ca: ca.pem, cert: holder?.chain, key: holder?.key });

  async function throughAccept(context, holder, options) {
    const { client, accepted } = await plainPair();
    const host = '127.0.0.1';
    const secure = tls.connect({ socket: client, host, ...clientOptions(holder), ...options });
    sockets.push(secure.on('error', () => {}));
    return { client: secure, accepted: await context.accept(accepted, 10_000) };
  }

  async function trusts(changes, holder) {
    const context = load({ ...settings, ...changes });
    const der = context.clientCertificate((await throughAccept(context, holder)).accepted);
    if (der) expect(der).to.deep.equal(holder.der);
    return der !== undefined;
  }

  it('trusts only valid chains to a configured CA', async () => {
    expect(await trusts({}, eve)).to.equal(true);
    expect(await trusts({}, ben)).to.equal(true);
    expect(await trusts({ clientCa: undefined }, eve)).to.equal(false);
    const expired = await ca.issueClient('CN=Eve', { expired: true });
    const foreign = await (await makeCa()).issueClient('CN=Eve');
    const byNonCa = await ca.issueClient.call(eve, 'CN=Ben');
    for (const holder of [undefined, expired, foreign, byNonCa, await ca.issueServer()]) {
      expect(await trusts({}, holder)).to.equal(false);
    }
  });

  for (const keyType of ['ec', 'rsa', 'rsa-pss']) {
    it(`obeys a CRL signed with ${keyType}, as PEM or DER`, async () => {
      const own = await makeCa('CN=Own', { keyType });
      const [good, bad] = [await own.issueClient('CN=Good'), await own.issueClient('CN=Bad')];
      const { pem, der } = await own.issueCrl([bad]);
      for (const crl of [write('a.pem', pem), write('a.der', der)]) {
        const changes = { clientCa: write('own.der', own.der), crl };
        expect([await trusts(changes, good), await trusts(changes, bad)]).to.eql([true, false]);
      }
    });
  }

  it('applies each CRL to its own CA, and fails closed on a bad one', async () => {
    const impostor = await makeCa();
    const cases = [
      [await ca.issueCrl([intermediate]), [true, false]],
      [await intermediate.issueCrl([ben, eve]), [true, false]],
      [await intermediate.issueCrl([], { expired: true }), [true, false]],
      [await ca.issueCrl([eve], { issuer: 'O=EXAMPLE, CN=test ca' }), [false, true]],
      [await ca.issueCrl([], { expired: true }), [false, false]],
      [await impostor.issueCrl(), [false, false]],
    ];
    for (const [{ pem }, expected] of cases) {
      const changes = { crl: write('crl.pem', pem) };
      expect([await trusts(changes, eve), await trusts(changes, ben)]).to.deep.equal(expected);
    }
  });

  it('reads a hashed folder, and applies a reload to open connections', async () => {
    const clientCa = join(folder, 'grid');
    mkdirSync(clientCa);
    symlinkSync(settings.clientCa, join(clientCa, '1a2b3c4d.0'));
    symlinkSync(join(folder, 'gone'), join(clientCa, '99999999.0'));
    const context = load({ ...settings, clientCa });
    const open = [await throughAccept(context, eve), await throughAccept(context, ben)];
    const trusted = () => open.map(({ accepted }) => Boolean(context.clientCertificate(accepted)));
    const seen = [trusted()];
    context.onReload(() => seen.push(trusted()));

    write('grid/1a2b3c4d.r0', (await ca.issueCrl([eve])).pem);
    context.reload();
    write('grid/1a2b3c4d.r0', '');
    expect(() => context.reload()).to.throw(SetupError, '1a2b3c4d.r0');
    seen.push(trusted());
    rmSync(join(clientCa, '1a2b3c4d.r0'));
    write('ca.pem', (await makeCa('CN=Other')).pem);
    context.reload();
    expect(seen).to.deep.equal([
      [true, true],
      [false, true],
      [false, true],
      [false, false],
    ]);
  });

  it('notices an expiry after the handshake', async () => {
    const context = load(settings);
    const open = [await throughAccept(context, eve), await throughAccept(context, ben)];
    mock.timers.enable({ apis: ['Date'], now: daysFromNow(6) });
    const certificates = open.map(({ accepted }) => context.clientCertificate(accepted));
    expect(certificates).to.deep.equal([eve.der, undefined]);
  });

  for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
    it(`judges a client that asks to resume a ${maxVersion} session`, async () => {
      const context = load(settings);
      const first = await throughAccept(context, ben, { maxVersion });
      first.accepted.write('x');
      await once(first.client, 'data');
      const session = first.client.getSession();
      const { accepted } = await throughAccept(context, ben, { maxVersion, session });
      expect(accepted.isSessionReused()).to.equal(false);
      expect(context.clientCertificate(accepted)).to.deep.equal(ben.der);
    });
  }

  it('refuses renegotiation', async () => {
    const context = load(settings);
    const { client, accepted } = await throughAccept(context, eve, { maxVersion: 'TLSv1.2' });
    accepted.resume().write('x');
    await once(client, 'data');
    await new Promise(setImmediate);
    client.renegotiate({}, () => {});
    client.write('y');
    const [error] = await once(accepted, 'error');
    expect(error.code).to.equal('ERR_TLS_RENEGOTIATION_DISABLED');
    expect(accepted.destroyed).to.equal(true);
  });

  for (const [name, act, timeoutMs, message] of [
    ['says nothing', () => {}, 20, /took over/],
    ['speaks plain text', (client) => client.write('hello, server\n'), 600_000, /SSL/],
    ['stalls in a huge greeting', (client) => client.write(hugeGreeting()), 600_000, /bytes/],
    ['hangs up', (client) => client.end(), 600_000, /closed|hang up/],
  ]) {
    it(`drops a client that ${name}`, async () => {
      const { client, accepted } = await plainPair();
      const handshake = load(settings).accept(accepted, timeoutMs);
      act(client);
      expect((await handshake.catch((error) => error)).message).to.match(message);
      expect(accepted.destroyed).to.equal(true);
    });
  }

  it('drops a stranger with a huge chain, and no client for a large first request', async () => {
    const context = load(settings);
    const stranger = await (await makeCa('CN=Stranger')).issueClient('CN=Eve');
    const padded = { ...stranger, chain: stranger.chain + intermediate.pem.repeat(80) };
    expect((await throughAccept(context, padded).catch((error) => error)).message).to.match(
      /bytes/,
    );
    for (const holder of [eve, undefined]) {
      const { client, accepted } = await plainPair();
      const secure = tls.connect({ socket: client, host: '127.0.0.1', ...clientOptions(holder) });
      sockets.push(secure.on('error', () => {}).end(Buffer.alloc(60_000)));
      const received = await (await context.accept(accepted, 10_000)).toArray();
      expect(Buffer.concat(received)).to.have.length(60_000);
    }
  });

  it('says what is wrong with its files', () => {
    for (const [changes, message] of [
      [{ key: write('eve.key', eve.key) }, 'does not match'],
      [{ key: settings.certificate }, 'holds no private key'],
      [{ certificate: settings.key }, 'holds no certificate'],
      [{ certificate: join(folder, 'absent') }, 'no such file'],
      [{ clientCa: folder }, 'openssl rehash'],
      [{ clientCa: write('sub.pem', intermediate.pem) }, 'no root CA'],
      [{ crl: settings.clientCa }, 'holds no CRL'],
      [{ crl: write('ca.der', ca.der) }, 'is not a CRL'],
      [{ clientCa: undefined, crl: 'any' }, 'no client CA'],
      [{ clientCa: undefined, requireCrl: true }, 'no client CA'],
    ]) {
      expect(() => load({ ...settings, ...changes })).to.throw(SetupError, message);
    }
  });
});
