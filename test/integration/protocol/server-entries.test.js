/** The root DSE and the subschema entry, which SSSD, Directory Studio and ldap3 rely on. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { contextDn, groupDn, PEOPLE, personDn, SUFFIX } from '../../support/ldap.js';
import * as ldap from '../../support/raw-requests.js';
import { namesOf, useRawServer } from '../../support/raw-server.js';
import { spawnServer, temporaryFolder } from '../../support/server.js';

const { OID } = ldap;
const EVE = personDn('Eve');

describe('the root DSE', () => {
  const site = useRawServer();
  async function readAnonymously(attributes) {
    const client = await site.connect();
    return (await client.send(ldap.search('', { scope: 'base', attributes }))).entries[0];
  }

  it('answers before any bind, to + and to names', async () => {
    const expected = {
      namingContexts: [SUFFIX, 'o=contexts'],
      defaultNamingContext: [SUFFIX],
      subschemaSubentry: ['cn=Subschema'],
      supportedLDAPVersion: ['3'],
    };
    expect(await readAnonymously(['+'])).to.deep.include(expected);
    const names = Object.keys(expected).map((name) => name.toLowerCase());
    expect(await readAnonymously(names)).to.deep.equal({ dn: '', ...expected });
  });

  it('lists just the controls that work', async () => {
    const write = ldap.modify(EVE, ['replace', 'title', 'Dr']);
    const { value: transaction } = await site.succeed(ldap.extended(OID.startTransaction));
    const uses = {
      [OID.pagedResults]: [ldap.search(EVE), ldap.paged(1)],
      [OID.sortRequest]: [ldap.search(EVE), ldap.sorted(['cn'])],
      [OID.sync]: [
        ldap.search(EVE),
        ldap.control(OID.sync, ldap.sequence([ldap.integer(1, 0x0a)])),
      ],
      [OID.assertion]: [write, ldap.asserting('(uid=eve)')],
      [OID.preRead]: [write, ldap.preRead(['title'])],
      [OID.postRead]: [write, ldap.postRead(['title'])],
      [OID.permissiveModify]: [write, ldap.control(OID.permissiveModify)],
      [OID.treeDelete]: [ldap.remove(groupDn('/Math-VO')), ldap.control(OID.treeDelete)],
      [OID.deleteIfEmptied]: [write, ldap.control(OID.deleteIfEmptied)],
      [OID.manageDsaIt]: [write, ldap.control(OID.manageDsaIt)],
      [OID.transaction]: [write, ldap.control(OID.transaction, transaction)],
    };
    for (const use of Object.values(uses)) await site.succeed(...use);
    expect((await readAnonymously(['+'])).supportedControl).to.have.members(Object.keys(uses));
  });

  it('lists just the extensions that work, and no StartTLS or SASL without TLS', async () => {
    const { supportedExtension, supportedSASLMechanisms } = await readAnonymously(['+']);
    const standard = [OID.whoAmI, OID.passwordModify, OID.startTransaction, OID.endTransaction];
    expect(supportedExtension).to.include.members(standard).and.not.include(OID.startTls);
    expect(supportedSASLMechanisms).to.equal(undefined);
    const unknown = /extended operation .* is not supported/;
    const client = await site.connect();
    expect((await client.send(ldap.extended('1.2.3'))).message).to.match(unknown);
    for (const oid of supportedExtension) {
      expect((await client.send(ldap.extended(oid))).message, oid).not.to.match(unknown);
    }
  });

  it('lists increment, +, @class, absolute filters, languages and the children scope', async () => {
    expect((await readAnonymously(['+'])).supportedFeatures).to.deep.equal([
      '1.3.6.1.1.14',
      ...[1, 2, 3].map((number) => `1.3.6.1.4.1.4203.1.5.${number}`),
      '1.3.6.1.4.1.4203.1.5.4',
      '1.3.6.1.4.1.4203.1.5.5',
      '1.3.6.1.4.1.4203.666.8.1',
    ]);
  });
});

describe('the subschema entry', () => {
  const site = useRawServer();
  let schema;
  /** The words after a keyword: `SUP a`, `MAY ( a $ b )` or `NAME ( 'a' 'b' )`. */
  function wordsAfter(definition, keywords) {
    const pattern = new RegExp(` (?:${keywords}) (\\([^)]*\\)|\\S+)`, 'g');
    const lists = [...definition.replace(/ DESC '[^']*'/, '').matchAll(pattern)];
    return lists.flatMap(([, list]) => list.replace(/\{\d+\}/, '').match(/[\w.-]+/g));
  }
  const namesIn = (definitions) =>
    definitions.flatMap((text) => [text.split(' ')[1], ...wordsAfter(text, 'NAME')]);
  before(async () => {
    const request = ldap.search('cn=subschema', {
      scope: 'base',
      filter: '(objectClass=subschema)',
      attributes: ['*', '+'],
    });
    [schema] = (await (await site.connect()).send(request)).entries;
  });

  it('declares everything that its definitions mention', () => {
    const mentions = [
      ['attributeTypes', 'SUP', 'attributeTypes'],
      ['attributeTypes', 'EQUALITY|ORDERING|SUBSTR', 'matchingRules'],
      ['attributeTypes', 'SYNTAX', 'ldapSyntaxes'],
      ['matchingRules', 'SYNTAX', 'ldapSyntaxes'],
      ['matchingRuleUse', 'APPLIES', 'attributeTypes'],
      ['objectClasses', 'SUP', 'objectClasses'],
      ['objectClasses', 'MUST|MAY', 'attributeTypes'],
    ];
    for (const [from, keywords, to] of mentions) {
      const mentioned = new Set(schema[from].flatMap((text) => wordsAfter(text, keywords)));
      expect(mentioned.size).to.be.above(0);
      expect(namesIn(schema[to]), `${from} ${keywords}`).to.include.members([...mentioned]);
    }
  });

  it('declares every attribute and class that is served, and those for filters only', async () => {
    const entries = [schema, await site.read('', ['*', '+'])];
    for (const base of [SUFFIX, 'o=contexts']) {
      entries.push(...(await site.succeed(ldap.search(base, { attributes: ['*', '+'] }))).entries);
    }
    const served = new Set(entries.flatMap(Object.keys).map((name) => name.split(';')[0]));
    served.delete('dn');
    const onRequest = `voIdentity voAttributesIn voExactAttributesIn voEffective voAsOf
      voAttributeOrigin uniqueMember memberUid userPassword`.split(/\s+/);
    expect(namesIn(schema.attributeTypes)).to.include.members([...served, ...onRequest]);
    const classes = new Set(entries.flatMap((entry) => entry.objectClass));
    expect(namesIn(schema.objectClasses)).to.include.members([...classes]);
  });
});

describe("a site's schema file", () => {
  const DEFINITIONS = `objectidentifier site 1.3.6.1.4.1.32473
attributetype ( site:1.1 NAME 'badge' EQUALITY integerMatch ORDERING integerOrderingMatch
  SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 SINGLE-VALUE )
attributetype ( site:1.2 NAME 'stageName' SUP cn )
objectclass ( site:2.1 NAME 'badgeHolder' AUXILIARY MUST badge MAY stageName )
`;
  function fileWith(text) {
    const file = join(temporaryFolder(), 'site.schema');
    writeFileSync(file, text);
    return file;
  }
  const site = useRawServer({ settings: { schemaFiles: [fileWith(DEFINITIONS)] } });
  const names = async (filter, base = PEOPLE) => namesOf(await site.find(base, filter));

  it('is served', async () => {
    const filter = '(&(attributeTypes=badge)(objectClasses=1.3.6.1.4.1.32473.2.1))';
    const { objectClasses } = await site.read('cn=Subschema', ['objectClasses'], { filter });
    expect(objectClasses.at(-1)).to.contain("( 1.3.6.1.4.1.32473.2.1 NAME 'badgeHolder'");
  });

  it('rules writes and searches', async () => {
    const addClass = ['add', 'objectClass', 'badgeHolder'];
    expect(await site.codeOf(ldap.modify(EVE, addClass))).to.equal(65);
    expect(await site.codeOf(ldap.modify(EVE, ['add', 'badge', 'gold']))).to.equal(21);
    expect(await site.codeOf(ldap.modify(EVE, ['add', 'badge', '1', '2']))).to.equal(19);
    const values = [
      ['add', 'badge', '10'],
      ['add', 'stageName', 'Lady E'],
    ];
    await site.succeed(ldap.modify(EVE, addClass, ...values));
    for (const filter of ['(badge>=9)', '(objectClass=badgeHolder)', '(cn=lady e)', '(cn=lad*)']) {
      expect(await names(filter), filter).to.deep.equal(['Eve']);
    }
    expect(await site.read(EVE, ['cn'])).to.have.keys('dn', 'cn', 'stageName');
  });

  it('gives attributes that a group can assign', async () => {
    await site.succeed(ldap.modify(groupDn('/QSAR-VO'), ['add', 'voAttribute', 'badge=7']));
    expect(await names('(badge=7)', contextDn('/QSAR-VO'))).to.have.members(['Eve', 'Ben2', 'Tom']);
  });

  it('stops the start with its name and line if it is broken', async () => {
    const file = fileWith(DEFINITIONS.replace('SUP cn', 'SUP nonesuch'));
    const env = { VODIR_SCHEMA_FILES: file };
    const error = await spawnServer({ env }).catch((failure) => failure);
    expect(error.code).to.be.above(0);
    expect(error.stderr).to.contain(`${file}:4`).and.to.contain('nonesuch');
  });
});
