import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect } from 'chai';
import { makeCa, writeTlsFiles } from '../../support/certificates.js';
import { ADMIN, ADMIN_PASSWORD, addPerson, modify, personDn } from '../../support/ldap.js';
import { Pipeline, request } from '../../support/pipeline.js';
import { spawnServer, temporaryFolder } from '../../support/server.js';

const { bind, extended, saslBind: sasl, whoAmI } = request;
const START_TLS = request.OID.startTls;
const BY_NAME = 'O=Grid, CN=By name';

describe('TLS and client certificates', () => {
  const folder = temporaryFolder();
  const hashed = join(folder, 'certificates');
  const clients = {};
  let ca, files, server, admin;

  before(async () => {
    ca = await makeCa();
    const [subCa, stranger] = [await ca.issueCa('CN=Sub CA'), await makeCa()];
    files = await writeTlsFiles(folder, ca);
    Object.assign(clients, {
      named: await ca.issueClient(BY_NAME),
      delegated: await subCa.issueClient(BY_NAME),
      expired: await ca.issueClient(BY_NAME, { expired: true }),
      revoked: await ca.issueClient(BY_NAME),
      untrusted: await stranger.issueClient(BY_NAME),
      held: await ca.issueClient('CN=Holder'),
      heldButUntrusted: await stranger.issueClient('CN=Holder too'),
      namesakeOfHeld: await ca.issueClient('CN=Holder'),
      nobodys: await ca.issueClient('CN=Nobody'),
    });
    mkdirSync(hashed);
    writeFileSync(join(hashed, '1a2b3c4d.0'), ca.pem);
    writeFileSync(join(hashed, '1a2b3c4d.info'), 'not a certificate');
    await revoke(clients.revoked);

    const config = join(folder, 'vodir.yaml');
    const settings = { tls: { ...files, clientCa: hashed }, log: { level: 'debug' } };
    writeFileSync(config, JSON.stringify(settings));
    const listen = ['--listen', 'ldap://127.0.0.1:0', '--listen', 'ldaps://127.0.0.1:0'];
    server = await spawnServer({ args: ['--config', config, ...listen] });
    admin = await server.connectAdmin();
    await addPerson(admin, 'named', { voPersonCertificateDN: 'CN=By name,O=Grid' });
    await addPerson(admin, 'holder', {
      'userCertificate;binary': [clients.held.der, clients.heldButUntrusted.der],
    });
  });
  after(() => server.stop());

  async function revoke(...certificates) {
    writeFileSync(join(hashed, '1a2b3c4d.r0'), (await ca.issueCrl(certificates)).pem);
  }

  async function handshake(options) {
    const socket = connect({ host: '127.0.0.1', ca: ca.pem, ...options });
    await once(socket, 'secureConnect');
    return new Pipeline(socket);
  }

  function ldaps(client, options = {}) {
    const port = Number(new URL(server.urls[1]).port);
    return handshake({ port, cert: client?.chain, key: client?.key, ...options });
  }

  async function startTls(client, ...before) {
    const plain = await Pipeline.open(server.port);
    await plain.must(...before, extended(START_TLS));
    plain.socket.removeAllListeners('data');
    return handshake({ socket: plain.socket, cert: client?.chain, key: client?.key });
  }

  async function logged(text, from) {
    while (!server.output.stderr.includes(text, from)) await once(server.child.stderr, 'data');
  }

  function reload(expected) {
    const from = server.output.stderr.length;
    server.child.kill('SIGHUP');
    return logged(expected, from);
  }

  for (const open of [ldaps, startTls]) {
    for (const [name, code, label] of [
      ['named', 0, 'named'],
      ['delegated', 0, 'named'],
      ['held', 0, 'holder'],
      ['expired', 49],
      ['revoked', 49],
      ['untrusted', 49],
      ['heldButUntrusted', 49],
      ['namesakeOfHeld', 49],
      ['nobodys', 49],
      ['missing', 48],
    ]) {
      it(`answers ${code} to EXTERNAL by ${open.name} when the certificate is ${name}`, async () => {
        const client = await open(clients[name]);
        const [bound, who] = await client.sendAll([sasl('EXTERNAL'), whoAmI()]);
        expect([bound.code, String(who.value)]).to.eql([
          code,
          label ? `dn:${personDn(label)}` : '',
        ]);
      });
    }
  }

  it("gives a certificate no rights before a bind, and nobody else's after", async () => {
    const client = await ldaps(clients.named);
    const [before, bound] = await client.sendAll([whoAmI(), sasl('EXTERNAL', `dn:${ADMIN}`)]);
    expect([String(before.value), bound.code]).to.deep.equal(['', 50]);
  });

  it('lets a bind with a certificate name its own entity', async () => {
    const client = await ldaps(clients.named);
    const [, { value }] = await client.sendAll([sasl('EXTERNAL'), whoAmI()]);
    const label = /uid=([^,]+)/.exec(value)[1];
    for (const name of [String(value), `u:${label}`]) {
      const [bound, who] = await client.sendAll([sasl('EXTERNAL', name), whoAmI()]);
      expect([bound.code, who.value], name).to.eql([0, value]);
    }
  });

  it("refuses a suspended entity's certificate", async () => {
    await modify(admin, personDn('holder'), [['add', 'voSuspended', 'TRUE']]);
    const { code } = await (await ldaps(clients.held)).send(sasl('EXTERNAL'));
    await modify(admin, personDn('holder'), [['delete', 'voSuspended']]);
    expect(code).to.equal(49);
  });

  it('carries no bind over into TLS, and starts TLS only once', async () => {
    const client = await startTls(undefined, bind(ADMIN, ADMIN_PASSWORD));
    expect(String((await client.send(whoAmI())).value)).to.equal('');
    expect((await client.send(extended(START_TLS))).code).to.equal(1);
  });

  it('runs nothing that came in the clear behind StartTLS', async () => {
    const client = await Pipeline.open(server.port);
    client.together(() => [
      client.send(extended(START_TLS)),
      client.send(bind(ADMIN, ADMIN_PASSWORD)),
    ]);
    const notices = await client.closed;
    expect(notices.map(({ code }) => code)).to.deep.equal([1]);
    expect(client.pending.size).to.equal(2);
  });

  it('runs nothing that came in the clear in place of the handshake', async () => {
    const client = await Pipeline.open(server.port);
    await client.must(extended(START_TLS));
    client.socket.removeAllListeners('data');
    const received = [];
    client.socket.on('data', (data) => received.push(data));
    client.post(bind(ADMIN, ADMIN_PASSWORD));
    await client.closed;
    const tlsAlert = 0x15;
    expect(Buffer.concat(received)[0]).to.be.oneOf([undefined, tlsAlert]);
  });

  it('speaks TLS 1.2 and refuses 1.1', async () => {
    const { socket } = await ldaps(undefined, { maxVersion: 'TLSv1.2' });
    expect(socket.getProtocol()).to.equal('TLSv1.2');
    const old = { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' };
    const error = await ldaps(undefined, old).catch((failure) => failure);
    // The alert comes from the server, so the client did offer the old version.
    expect(error.message).to.include('alert protocol version');
  });

  it('takes new files on SIGHUP, and drops only those whose certificate is revoked', async () => {
    const doomed = await ca.issueClient(BY_NAME);
    const [leaving, staying] = [await ldaps(doomed), await ldaps(clients.named)];
    for (const client of [leaving, staying]) await client.must(sasl('EXTERNAL'));
    const renewed = await ca.issueServer();
    writeFileSync(files.certificate, renewed.chain);
    writeFileSync(files.key, renewed.key);
    await revoke(clients.revoked, doomed);
    await reload('reloaded the TLS files');

    await leaving.closed;
    expect(String((await staying.send(whoAmI())).value)).to.equal(`dn:${personDn('named')}`);
    for (const client of [await ldaps(doomed), await startTls(doomed)]) {
      expect(client.socket.getPeerCertificate().raw).to.deep.equal(renewed.der);
      expect((await client.send(sasl('EXTERNAL'))).code).to.equal(49);
    }
  });

  it('keeps serving when the new files are wrong', async () => {
    writeFileSync(files.key, 'half written');
    await reload('kept the TLS files in use');
    expect((await (await ldaps(clients.named)).send(sasl('EXTERNAL'))).code).to.equal(0);
  });

  it('writes no secret to the log at debug level', async () => {
    const dn = personDn('named');
    const client = await ldaps();
    const results = await client.sendAll([
      bind('hush-as-name@example.org', 'x'),
      bind('hush-as-name', 'x'),
      bind(dn, 'hush-wrong'),
      sasl('PLAIN', '\0named\0hush-sasl'),
      bind(ADMIN, ADMIN_PASSWORD),
      request.modify(dn, 'replace', 'userPassword', '{CRYPT}hush'),
      request.modify(dn, 'replace', 'userPassword', 'hush-first'),
      request.compare(dn, 'userPassword', 'hush-compared'),
      request.search(dn, '(userPassword=hush-sought)'),
      bind(dn, 'hush-first'),
      request.password({ old: 'hush-first', fresh: 'hush-second' }),
    ]);
    expect(results.map(({ code }) => code)).to.eql([49, 34, 49, 7, 0, 19, 0, 50, 0, 0, 0]);
    await server.stop();
    const output = server.output.stdout + server.output.stderr;
    expect(output).to.include('a bind failed').and.include('answered');
    for (const secret of ['hush', ADMIN_PASSWORD, 'argon2', 'PRIVATE KEY']) {
      expect(output).to.not.include(secret);
    }
  });
});
