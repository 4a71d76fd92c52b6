import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect } from 'chai';
import { DirectoryError } from '../../dist/errors.js';
import { makeCa, writeTlsFiles } from '../support/certificates.js';
import {
  attributeQuery,
  checkSignatures,
  readAnswer,
  SOAP,
  startAuthority,
} from '../support/saml.js';
import { startServer, temporaryFolder } from '../support/server.js';

describe('the SAML listener', () => {
  let server;
  const start = async (settings) => (server = await startAuthority({ settings }));
  afterEach(async () => {
    await server?.stop();
    server = undefined;
  });

  const post = async (body, options) => readAnswer(await server.send('', body, options));
  const address = () => ({ host: '127.0.0.1', port: Number(new URL(server.samlUrl).port) });
  const closed = (socket) => new Promise((done) => socket.on('error', () => {}).on('close', done));

  async function openTls() {
    const socket = connect({ ...address(), ca: server.ca.pem });
    await once(socket, 'secureConnect');
    return socket;
  }

  it('answers what is no SAML query with a SOAP fault', async () => {
    await start();
    const query = attributeQuery();
    const header = '<s:Header><x xmlns="urn:x:y" s:mustUnderstand="1"/></s:Header><s:Body>';
    const declared = `<?xml version="1.0" encoding="ISO-8859-1"?>${attributeQuery({ subject: 'é' })}`;
    for (const [body, message, code = 'Client'] of [
      ['', 'not well-formed'],
      ['text', 'not well-formed'],
      [query.slice(0, -5), 'not well-formed'],
      [`${query}<more/>`, 'not well-formed'],
      [query.replace('"_q1"', '_q1'), 'not well-formed'],
      [attributeQuery({ subject: '&unknown;' }), 'not well-formed'],
      [attributeQuery({ subject: '&#0;' }), 'does not allow'],
      [attributeQuery({ subject: '\x01' }), 'does not allow'],
      [Buffer.from(attributeQuery({ subject: 'é' }), 'latin1'), 'not UTF-8'],
      [declared, 'send UTF-8'],
      [`<!DOCTYPE x [<!ENTITY a "eve">]>${query}`, 'DTD'],
      [Buffer.from(`\ufeff<!DOCTYPE x>${query}`, 'utf16le'), 'DTD'],
      ['<a b="/>"><!-- </a> --><![CDATA[</a>]]><?p </a>?>/>'.repeat(33), 'nested more than 32'],
      ['<a>'.repeat(5000) + '</a>'.repeat(5000), 'nested more than 32'],
      [attributeQuery({ subject: 'eve@<b/>example.org' }), 'no elements'],
      [attributeQuery({ attributes: 'ID="1 2" Version="2.0"' }), 'needs an ID'],
      [query.replace(':2.0:protocol', ':1.0:protocol'), 'only a SAML 2.0 AttributeQuery'],
      [query.replace('</s:Body>', '<second/></s:Body>'), 'exactly one'],
      ['<query/>', 'SOAP envelope'],
      [query.replace(SOAP, 'http://www.w3.org/2003/05/soap-envelope'), '1.1', 'VersionMismatch'],
      [query.replace('<s:Body>', header), 'not supported', 'MustUnderstand'],
    ]) {
      const answer = await post(body);
      expect(answer, message).to.include({ http: 500, fault: `soap:${code}` });
      expect(answer.message).to.include(message);
    }
  });

  it('reads a query however it was saved', async () => {
    await start();
    const query = attributeQuery({ subject: '<![CDATA[eve@]]>example&#46;org' });
    const utf16 = () => Buffer.from(`\ufeff${query}`, 'utf16le');
    for (const body of [
      `\ufeff${query}`,
      query.replaceAll('\n', '\r\n'),
      utf16(),
      utf16().swap16(),
    ]) {
      expect((await post(body)).status).to.equal('Success');
    }
  });

  it('refuses an oversized body without waiting for its end', async () => {
    await start({ 'saml.bodyBytes': 1000 });
    expect((await post(attributeQuery().padEnd(1000))).status).to.equal('Success');
    const answer = await post(attributeQuery().padEnd(1001));
    expect(answer).to.include({ http: 413, fault: 'soap:Client' });
    expect(answer.message).to.include('saml.bodyBytes');
    for (const rest of [
      'Content-Length: 999999999\r\n\r\n',
      `Transfer-Encoding: chunked\r\n\r\nffffff\r\n${'x'.repeat(1001)}`,
    ]) {
      const socket = await openTls();
      socket.write(`POST /saml HTTP/1.1\r\nHost: a\r\n${rest}`);
      expect(String(await once(socket, 'data'))).to.match(/^HTTP\/1.1 413/);
      socket.destroy();
    }
  });

  it('refuses other paths and methods', async () => {
    await start();
    for (const path of ['x', '//Math-VO', '/%ff', '/%']) {
      expect((await server.send(path, attributeQuery())).http, path).to.equal(404);
    }
    expect((await post('', { method: 'PUT' })).http).to.equal(405);
  });

  it('answers 503 while the directory is unavailable', async () => {
    await start();
    server.service.services.directory.read = () => {
      throw new DirectoryError('unavailable', 'the store is out of reach');
    };
    expect(await server.ask('')).to.include({ http: 503, fault: 'soap:Server' });
  });

  it('closes a connection that is silent, or sends a byte at a time', async () => {
    await start({ 'saml.timeoutSeconds': 1 });
    const slow = await openTls();
    slow.write('POST /saml HTTP/1.1\r\nHost: a\r\nContent-Length: 60000\r\n\r\n');
    const drip = setInterval(() => slow.write(' '), 100);
    const sockets = [connectTcp(address()), await openTls(), slow];
    await Promise.all(sockets.map((socket) => closed(socket.resume())));
    clearInterval(drip);
    expect((await server.ask('')).status).to.equal('Success');
  });

  it('closes a connection that pipelines without end', async () => {
    await start();
    const socket = await openTls();
    let received = '';
    socket.on('data', (data) => (received += data));
    socket.write('GET /saml HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(1000));
    await closed(socket);
    expect(received.split('200 OK').length).to.be.below(10);
  });

  for (const setting of ['saml.connections', 'saml.connectionsPerSource']) {
    it(`keeps to ${setting}, and has room again when one closes`, async () => {
      await start({ [setting]: 2 });
      const [first] = [await openTls(), await openTls()];
      expect(await openTls().catch((error) => error.code)).to.equal('ECONNRESET');
      first.end().resume();
      let answer;
      while (answer === undefined) answer = await server.ask('').catch(() => undefined);
      expect(answer.status).to.equal('Success');
    });
  }

  it('publishes metadata for any path, from the settings and not from the Host header', async () => {
    await start({
      'saml.publicUrl': 'https://vo.example.org:443/aa/',
      'saml.entityId': 'urn:example:authority',
    });
    const options = { as: null, servername: 'localhost', headers: { host: 'other.example.net' } };
    for (const path of ['', '/Math-VO/Staff', '/No%20such/metadata']) {
      const { all, headers } = readAnswer(await server.send(path, undefined, options));
      expect(headers['content-type']).to.equal('application/samlmetadata+xml');
      const entityId = all('EntityDescriptor')[0].getAttribute('entityID');
      expect(entityId).to.equal(`urn:example:authority${path}`);
      const location = all('AttributeService')[0].getAttribute('Location');
      expect(location).to.equal(`https://vo.example.org/aa/saml${path}`);
      const [certificate] = all('X509Certificate');
      expect(server.certificate().replaceAll('\n', '')).to.include(certificate.textContent);
    }
    const attributes = 'ID="a" Version="2.0" Destination="https://vo.example.org/aa/saml/QSAR-VO"';
    const answer = await server.ask('/QSAR-VO', { attributes });
    expect(answer.all('Issuer')[1].textContent).to.equal('urn:example:authority/QSAR-VO');
  });

  it('signs with a key of its own, and takes a new one at a reload unless it is wrong', async () => {
    const folder = temporaryFolder();
    const renew = async () => writeTlsFiles(folder, await makeCa(), { keyType: 'rsa' });
    const { certificate, key } = await renew();
    await start({ 'saml.signingCertificate': certificate, 'saml.signingKey': key });
    const checks = async () => checkSignatures(await server.ask(''), readFileSync(certificate));
    expect(await checks()).to.eql([true, true]);
    await renew();
    expect(await checks()).to.eql([false, false]);
    server.service.services.tls.reload();
    expect(await checks()).to.eql([true, true]);
    writeFileSync(key, 'half written');
    server.service.services.tls.reload();
    expect(await checks()).to.eql([true, true]);
    expect(server.logs.at(-1).msg).to.include('kept the SAML signing key');
  });

  it('refuses wrong settings at the start, before it makes any data', async () => {
    const files = await writeTlsFiles(temporaryFolder(), await makeCa());
    const withKey = (type, options) => {
      const path = join(temporaryFolder(), 'signing.key');
      const { privateKey } = generateKeyPairSync(type, options);
      writeFileSync(path, privateKey.export({ type: 'pkcs8', format: 'pem' }));
      return { 'saml.signingCertificate': files.certificate, 'saml.signingKey': path };
    };
    const good = {
      data: join(temporaryFolder(), 'data'),
      'saml.listen': 'https://127.0.0.1:0',
      'tls.certificate': files.certificate,
      'tls.key': files.key,
    };
    for (const [wrong, message] of [
      [{ 'saml.listen': 'http://127.0.0.1:0' }, 'https://HOST:PORT'],
      [{ 'tls.certificate': undefined, 'tls.key': undefined }, 'needs the settings tls.'],
      [{ 'saml.signingKey': files.key }, 'set both'],
      [{ 'saml.publicUrl': 'vo.example.org' }, 'must be the https:// URL'],
      [{ 'saml.entityId': 'my authority' }, 'must be a URI'],
      [withKey('ed25519'), 'cannot sign SAML assertions'],
      [withKey('rsa', { modulusLength: 1024 }), 'at least 2048 bits'],
      [withKey('ec', { namedCurve: 'P-256' }), 'does not match'],
    ]) {
      const error = await startServer({ settings: { ...good, ...wrong } }).catch((cause) => cause);
      expect(error.name).to.equal('SetupError');
      expect(error.message).to.include(message);
    }
    expect(existsSync(good.data)).to.equal(false);
  });
});
