/** The attribute authority against Shibboleth's service provider, pysaml2, xmlsec1 and the OASIS schemas. */
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { makeCa, writeTlsFiles } from '../support/certificates.js';
import { addPerson, modify, personDn } from '../support/ldap.js';
import {
  DSIG,
  EMAIL,
  ENTITLEMENT,
  EVE_DN,
  GATEWAY_ID,
  GROUP,
  ROLE,
  SAML,
  SAMLP,
  SOAP,
  startAuthority,
  X509,
  XLOGIN,
} from '../support/saml.js';
import { temporaryFolder } from '../support/server.js';

const OPENSAML = '/usr/share/xml/opensaml';
const XMLTOOLING = '/usr/share/xml/xmltooling';
const HOME = 'urn:example:home';
const PYSAML2 = fileURLToPath(new URL('saml-query.py', import.meta.url));
const ODD_VALUES = [' a\t', 'a\rb\r\nc\n', '\u0085\u2028\u2029', ']]>', '&amp;<x/>"😀'];

const folder = temporaryFolder();

function write(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

function run(program, parameters, env = {}) {
  return promisify(execFile)(program, parameters, { env: { PATH: process.env.PATH, ...env } });
}

/** The schemas import each other by URL, which the catalog turns into Debian's files. */
function validate(text) {
  const copies = {
    'TR/2002/REC-xmldsig-core-20020212/': 'xmldsig-core-schema.xsd',
    'TR/2002/REC-xmlenc-core-20021210/': 'xenc-schema.xsd',
    '2001/': 'xml.xsd',
  };
  const entries = Object.entries(copies).map(
    ([path, name]) =>
      `<system systemId="http://www.w3.org/${path}${name}" uri="file://${XMLTOOLING}/${name}"/>`,
  );
  const catalog = `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">
    ${entries.join('')}</catalog>`;
  const schema = `<schema xmlns="http://www.w3.org/2001/XMLSchema">
    <import namespace="${SOAP}" schemaLocation="${XMLTOOLING}/soap-envelope.xsd"/>
    <import namespace="${SAMLP}" schemaLocation="${OPENSAML}/saml-schema-protocol-2.0.xsd"/>
    <import namespace="urn:oasis:names:tc:SAML:2.0:metadata"
      schemaLocation="${OPENSAML}/saml-schema-metadata-2.0.xsd"/>
  </schema>`;
  const files = [write('all.xsd', schema), write('document.xml', text)];
  const env = { XML_CATALOG_FILES: write('catalog.xml', catalog) };
  return run('xmllint', ['--nonet', '--noout', '--schema', ...files], env);
}

/** Only the key that is named counts, and not the one in the signature. */
function verify(text, certificate, signed) {
  const signature = `//*[local-name()="${signed}"]/*[namespace-uri()="${DSIG}"]`;
  return run('xmlsec1', [
    ...['--verify', '--enabled-key-data', 'key-name', '--pubkey-cert-pem', certificate],
    ...['--id-attr:ID', `${SAML}:Assertion`, '--id-attr:ID', `${SAMLP}:Response`],
    ...['--node-xpath', signature, write('signed.xml', text)],
  ]);
}

const failureOf = (running) =>
  running.then(
    () => 'it succeeded',
    (error) => error.stderr,
  );

/** What a client needs: its certificate and key, and the metadata of two VOs. */
async function writeClientFiles(server) {
  const { chain, key } = await server.ca.issueClient('O=Example Grid, CN=gateway');
  const metadata = [];
  for (const vo of ['Math-VO', 'QSAR-VO']) {
    metadata.push(write(`${vo}.xml`, (await server.send(`/${vo}`, undefined, { as: null })).text));
  }
  const ca = write('ca.pem', server.ca.pem);
  return { metadata, ca, key: write('sp.key', key), certificate: write('sp.pem', chain) };
}

/** A service provider that asks `authority` about whoever has signed in at their home. */
function configureShibboleth(client, authority, relyingParty) {
  const home = `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="${HOME}">
    <IDPSSODescriptor protocolSupportEnumeration="${SAMLP}">
      <SingleSignOnService Binding="urn:example:unused" Location="urn:example:unused"/>
    </IDPSSODescriptor>
  </EntityDescriptor>`;
  const providers = [write('home.xml', home), ...client.metadata].map(
    (path) => `<MetadataProvider type="XML" validate="true" path="${path}"/>`,
  );
  const ids = { role: ROLE, xlogin: XLOGIN, group: GROUP, entitlement: ENTITLEMENT };
  const mappings = Object.entries(ids).map(
    ([id, name]) => `<Attribute name="${name}" id="${id}"/>`,
  );
  const map = `<Attributes xmlns="urn:mace:shibboleth:2.0:attribute-map">
    ${mappings.join('')}</Attributes>`;
  return write(
    'shibboleth2.xml',
    `<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config">
      <ApplicationDefaults entityID="${GATEWAY_ID}" requireSignedAssertions="true" ${relyingParty}>
        <Sessions handlerSSL="true" cookieProps="https" redirectLimit="exact"/>
        ${providers.join('')}
        <AttributeExtractor type="XML" path="${write('attribute-map.xml', map)}"/>
        <AttributeResolver type="SimpleAggregation" subjectMatch="true">
          <Entity>${authority}</Entity>
        </AttributeResolver>
        <CredentialResolver type="File" key="${client.key}" certificate="${client.certificate}"/>
      </ApplicationDefaults>
      <SecurityPolicyProvider type="XML" path="/etc/shibboleth/security-policy.xml"/>
      <ProtocolProvider type="XML" path="/etc/shibboleth/protocols.xml"/>
    </SPConfig>`,
  );
}

async function resolve(configuration, format, name) {
  const parameters = ['-n', name, '-f', format, '-i', HOME, '-saml2'];
  const { stdout } = await run('resolvertest', parameters, { SHIBSP_CONFIG: configuration });
  const lines = [...stdout.matchAll(/^([a-z]+): (.*)$/gm)];
  expect(lines, stdout).not.to.eql([]);
  return Object.fromEntries(lines.map(([, id, values]) => [id, values.split(';')]));
}

const SETUPS = [
  { title: 'its RSA key for TLS', keyType: 'rsa' },
  { title: 'its EC key for TLS', keyType: 'ec' },
  { title: 'a key for signing alone', keyType: 'rsa', isSeparate: true },
];

for (const { title, keyType, isSeparate } of SETUPS) {
  describe(`the SAML attribute authority, with ${title}`, () => {
    let server, certificate, client;
    before(async () => {
      const own =
        isSeparate && (await writeTlsFiles(temporaryFolder(), await makeCa(), { keyType }));
      const settings = { 'saml.signingCertificate': own?.certificate, 'saml.signingKey': own?.key };
      server = await startAuthority({ keyType, settings });
      ({ certificate } = own || server.files);
      client = await writeClientFiles(server);
      await addPerson(server.admin, 'odd', {
        mail: 'odd@example.org',
        jpegPhoto: [Buffer.from([0xff, 0xd8, 0])],
        voAttribute: ['urn:example:empty', ...ODD_VALUES.map((value) => `urn:example:a=${value}`)],
      });
    });
    after(() => server.stop());

    it("gives Shibboleth's resolvertest Eve's attributes in two VOs", async () => {
      // Shibboleth looks for the TLS key in the metadata, unless it is told to go by signatures.
      const relyingParty = isSeparate ? 'requireTransportAuth="false"' : '';
      const inVo = (path) => configureShibboleth(client, server.samlUrl + path, relyingParty);
      expect(await resolve(inVo('/Math-VO'), X509, EVE_DN)).to.deep.include({
        role: ['administrator', 'user'],
        xlogin: ['eve'],
        group: ['/Math-VO', '/Math-VO/Staff', '/Math-VO/Staff/Admins'],
      });
      expect(await resolve(inVo('/QSAR-VO'), EMAIL, 'eve@example.org')).to.eql({
        role: ['user'],
        xlogin: ['eve'],
        group: ['/QSAR-VO'],
        entitlement: ['urn:example:grid:group:QSAR-VO'],
      });
    });

    it("gives pysaml2 Eve's attributes in two VOs", async () => {
      const authorities = ['/Math-VO', '/QSAR-VO'].map((path) => server.samlUrl + path);
      const task = { ...client, authorities, entityId: GATEWAY_ID, email: 'eve@example.org' };
      const { stdout } = await run('/usr/bin/python3', [PYSAML2, JSON.stringify(task)]);
      const [math, qsar] = JSON.parse(stdout);
      expect(math).to.deep.include({ [ROLE]: ['administrator', 'user'], [XLOGIN]: ['eve'] });
      expect(qsar).to.deep.include({ [ROLE]: ['user'], [GROUP]: ['/QSAR-VO'] });
    });

    it('signs so that xmlsec1 accepts the answer, and rejects a changed one', async () => {
      const eve = await server.ask('/Math-VO');
      const odd = await server.ask('', { subject: 'odd@example.org' });
      const forged = eve.text.replace('>express<', '>any<');
      for (const signed of ['Assertion', 'Response']) {
        await verify(eve.text, certificate, signed);
        await verify(odd.text, certificate, signed);
        expect(await failureOf(verify(forged, certificate, signed))).to.include('do not match');
        const otherKey = write('other.pem', (await makeCa('CN=Other', { keyType })).pem);
        expect(await failureOf(verify(eve.text, otherKey, signed))).to.include('FAIL');
      }
    });

    it('writes values that libxml2 reads back exactly', async () => {
      const path = write('odd.xml', (await server.ask('', { subject: 'odd@example.org' })).text);
      for (const [index, value] of ODD_VALUES.entries()) {
        const xpath = `string(//*[@Name="urn:example:a"]/*[${index + 1}])`;
        expect((await run('xmllint', ['--xpath', xpath, path])).stdout).to.equal(`${value}\n`);
      }
    });

    it('writes answers, refusals, faults and metadata that the OASIS schemas accept', async () => {
      const replies = [
        await server.ask('/Math-VO', { issuer: GATEWAY_ID }),
        await server.ask('', { subject: 'odd@example.org', issuer: 'CN=gateway,O=Example Grid' }),
        await server.ask('', { wanted: { [ROLE]: [] } }),
        await server.ask('', { subject: 'nobody@example.org' }),
        await server.send('', 'no XML'),
        await server.send('/Math-VO'),
      ];
      for (const issuer of ['CN=Robot: grid client,O=Grid', 'CN=100% [a] b#c#d/e:f,O=Grid']) {
        await modify(server.admin, personDn('gateway'), [['add', 'voPersonCertificateDN', issuer]]);
        replies.push(await server.ask('', { issuer }));
        expect(replies.at(-1).status).to.equal('Success');
      }
      for (const { text } of replies) await validate(text);
      const broken = replies[0].text.replaceAll(':Audience>', ':Listener>');
      expect(await failureOf(validate(broken))).to.include('fails to validate');
    });
  });
}
