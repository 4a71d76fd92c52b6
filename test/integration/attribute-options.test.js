import { X509Certificate } from 'node:crypto';
import { expect } from 'chai';
import { NotFilter, PresenceFilter } from 'ldapts';
import { makeCa } from '../support/certificates.js';
import { commands } from '../support/cli.js';
import { exportText, importText, ldif } from '../support/data.js';
import * as ldap from '../support/ldap.js';
import { connectRaw, dnsOf } from '../support/raw-ldap.js';
import * as requests from '../support/raw-requests.js';
import { controlledClock, startServer } from '../support/server.js';

const { codeOf, contextDn, groupDn, labels, modify, personDn, read, PEOPLE } = ldap;
const [AMY, BEN, EVE] = ['Amy', 'Ben', 'Eve'].map((label) => personDn(label));
const SUBJECT = 'CN=Amy,O=Elsewhere';

describe('attribute options', () => {
  let server, admin, clock;
  beforeEach(async () => {
    clock = controlledClock();
    server = await startServer({ demo: true, now: clock.now });
    ({ admin } = server);
  });
  afterEach(() => server.stop());

  const add = (dn, name, ...values) => codeOf(modify(admin, dn, [['add', name, ...values]]));
  const shown = async (dn, ...names) => {
    const entry = await read(admin, dn, names);
    delete entry.dn;
    return entry;
  };

  it('are stored in one spelling, and selected with their subtypes', async () => {
    await add(AMY, 'title', 'Dr');
    await add(AMY, 'TITLE;X-a;Lang-EN-gb', 'Doctor');
    await add(AMY, 'title;lang-pl', 'Dr');
    expect(await add(AMY, 'title;lang-en-GB;x-A', 'doctor')).to.equal(20);
    server = await server.restart();
    ({ admin } = server);
    const english = { 'title;lang-en-gb;x-a': ['Doctor'] };
    const polish = { 'title;lang-pl': ['Dr'] };
    expect(await shown(AMY, 'title')).to.eql({ title: ['Dr'], ...english, ...polish });
    expect(await shown(AMY, 'name;lang-')).to.eql({ ...english, ...polish });
    expect(await shown(AMY, 'title;lang-en-', 'title;x-a')).to.eql(english);
    expect(await shown(AMY, 'title;lang-en')).to.eql({});
    await modify(admin, AMY, [['delete', 'title']]);
    expect(await shown(AMY, 'title')).to.eql({ ...english, ...polish });
  });

  it('sort by the values that the key reaches', async () => {
    await add(AMY, 'title;lang-pl', 'c');
    await add(AMY, 'title;lang-de', 'a');
    await add(BEN, 'title;lang-pl', 'b');
    const raw = await connectRaw(server.port, ldap.ADMIN, ldap.ADMIN_PASSWORD);
    const request = requests.search(PEOPLE, { filter: '(title=*)', attributes: ['1.1'] });
    const by = async (key) => dnsOf(await raw.send(request, [requests.sorted([key])]));
    expect(await by('title')).to.eql([AMY, BEN]);
    expect(await by('title;lang-pl')).to.eql([BEN, AMY]);
    raw.close();
  });

  it('leave an identity unique, and able to sign in', async () => {
    const { authenticator, directory } = server.service.services;
    const ca = await makeCa();
    const [bySubject, held] = await Promise.all(
      ['O=Elsewhere, CN=Amy', 'O=Elsewhere, CN=Held'].map(async (subject) => {
        return new X509Certificate((await ca.issueClient(subject)).chain).raw;
      }),
    );
    await add(AMY, 'voPersonCertificateDN;scope-a', SUBJECT);
    await add(AMY, 'userCertificate;binary;scope-a', held);
    await add(AMY, 'mail;x-home', 'amy@example.net');
    await add(AMY, 'userPassword', 'secret');
    const { id } = directory.image.entityByLabel('Amy');
    for (const der of [bySubject, held]) expect(authenticator.byCertificate(der).id).to.equal(id);
    await server.connect('amy@example.net', 'secret');
    expect(await labels(admin, '(voIdentity=/O=Elsewhere/CN=Amy)')).to.eql(['Amy']);
    expect(await shown(AMY, 'userCertificate')).to.have.keys('userCertificate;scope-a;binary');

    expect(await add(BEN, 'voPersonCertificateDN', SUBJECT)).to.equal(19);
    expect(await add(BEN, 'userCertificate;binary', held)).to.equal(19);
    expect(await add(BEN, 'mail;prior', 'eve@example.org')).to.equal(19);
    expect(await add(AMY, 'mail', 'amy@example.net')).to.equal(0);
    await modify(admin, AMY, [['delete', 'mail;x-home']]);
    expect(await labels(admin, '(mail=amy@example.net)')).to.eql(['Amy']);
  });

  it('let nothing secret, derived or forged in or out', async () => {
    await add(AMY, 'userPassword', 'secret');
    const forged = 'urn:example:grid:group:QSAR-VO';
    const staff = groupDn('/Math-VO/Staff');
    for (const [expected, ...change] of [
      [17, AMY, 'userPassword;x-a', 'hush'],
      [17, AMY, 'uid;x-a', 'Eve'],
      [17, AMY, 'voSuspended;x-a', 'TRUE'],
      [17, AMY, 'isMemberOf;x-a', '/QSAR-VO'],
      [17, AMY, 'voAttribute;x-a', 'urn:example:a=b'],
      [17, AMY, 'title;deleted', 'x'],
      [17, AMY, `title;x-${'a'.repeat(300)}`, 'x'],
      [17, staff, 'member;x-a', EVE],
      [17, staff, 'gidNumber;x-a', '7'],
      [19, AMY, 'eduPersonEntitlement;x-a', forged],
      [19, staff, 'voAttribute', `eduPersonEntitlement;x-a=${forged}`],
      [19, staff, 'voAttribute', `urn:oid:1.3.6.1.4.1.5923.1.1.1.7 ;x-a=${forged}`],
      [19, staff, 'voAttribute', 'mail;x-a=a@example.org'],
      [19, staff, 'voAttribute', 'userPassword;x-a=hush'],
      [21, staff, 'voAttribute', 'urn:mace:dir:attribute-def:mail ;x-a=a@example.org'],
      [21, staff, 'voAttribute', 'uidNumber;x-a=one'],
      [21, staff, 'voAttribute', 'title;lang-=x'],
      [21, staff, 'voAttribute', 'urn:oid:2.5.4.12 odd;x-a=x'],
      [21, staff, 'voAttribute', `urn:oid:2.5.4.12 ;x-${'a'.repeat(300)}=x`],
    ]) {
      expect(await add(...change), String(change)).to.equal(expected);
    }
    expect(await shown(AMY, 'userPassword;x-')).to.eql({});
    const filter = new PresenceFilter({ attribute: 'userPassword;x-' });
    for (const each of [filter, new NotFilter({ filter })])
      expect(await labels(admin, each)).to.eql([]);
    expect(await codeOf(admin.compare(AMY, 'userPassword;x-a', 'secret'))).to.equal(50);
  });

  it('hold in contexts, where a single value overrides them', async () => {
    const assigned = ['title;lang-pl=Kadra', 'uidNumber;x-a=0'];
    await add(groupDn('/Math-VO/Staff'), 'voAttribute', ...assigned);
    const eve = personDn('Eve', contextDn('/Math-VO'));
    const polish = { 'title;lang-pl': ['Kadra'] };
    expect(await shown(eve, 'title', 'uidNumber')).to.eql({ ...polish, 'uidNumber;x-a': ['0'] });
    await add(groupDn('/Math-VO'), 'voAttribute', 'uidNumber=7', 'title=Member');
    const plain = { title: ['Member'], uidNumber: ['7'] };
    expect(await shown(eve, 'title', 'uidNumber')).to.eql({ ...polish, ...plain });
    expect(await labels(admin, '(uidNumber=0)', contextDn('/Math-VO'))).to.eql([]);
  });

  it('are imported and exported, but for a former identity and a password', async () => {
    const kept = [
      'mail;x-home: kim@example.net',
      `voPersonCertificateDN;scope-a: ${SUBJECT}`,
      'voPersonPolicyAgreement;time-1700000000: https://example.org/aup',
    ];
    const left = ['mail;prior: old@example.net', 'userPassword;x-a: hush', 'cn;deleted: Kimmy'];
    const file = ldif([
      'uid=kim,o=Old',
      'objectClass: inetOrgPerson',
      'uid: kim',
      ...kept,
      ...left,
    ]);
    const { named } = await importText(admin, file);
    expect(named.option).to.have.members(left.map((line) => line.split(':')[0]));
    await add(personDn('kim'), 'mail;prior', 'former@example.net');
    const exported = await exportText(admin);
    expect(exported.split('\n')).to.include.members([...kept, 'mail;prior: former@example.net']);
    expect(exported).not.to.match(/hush|old@|Kimmy/);
    await admin.del(personDn('kim'));
    await importText(admin, exported);
    expect((await exportText(admin)).split('\n')).to.have.members(exported.split('\n'));
  });

  it('are updated by an import, which shows the differences', async () => {
    await add(AMY, 'displayName;lang-pl', 'Amelia');
    const lines = ['uid: Amy', 'displayName;lang-pl: Ama', 'mail;x-home: amy@example.net'];
    const file = ldif([AMY, 'objectClass: voEntity', ...lines]);
    const { differences } = await importText(admin, file, { update: true });
    expect(differences).to.have.deep.members([
      { label: 'Amy', attribute: 'displayName;lang-pl', removed: ['Amelia'], added: ['Ama'] },
      { label: 'Amy', attribute: 'mail;x-home', removed: [], added: ['amy@example.net'] },
    ]);
  });

  it('do not hide an identity from the commands', async () => {
    const vodir = commands(['--data', server.data]);
    await add(EVE, 'voPersonCertificateDN;scope-a', SUBJECT);
    await add(EVE, 'voPersonCertificateDN;scope-b', SUBJECT);
    expect(await vodir.ok('gridmap /QSAR-VO')).to.include('"/O=Elsewhere/CN=Amy" eve');
    await vodir.ok('identity remove Eve /O=Elsewhere/CN=Amy');
    expect(await labels(admin, `(voIdentity=${SUBJECT})`)).to.eql([]);
  });

  it('are kept in history', async () => {
    await add(AMY, 'mail;x-home', 'amy@example.net');
    await add(AMY, 'voPersonPolicyAgreement;time-1700000000', 'https://example.org/aup');
    clock.advance(2000);
    await admin.del(AMY);
    const filter = '(&(voAsOf=20300101000001Z)(voIdentity=amy@example.net))';
    const [amy] = await ldap.search(admin, PEOPLE, { filter });
    expect(amy).to.include.keys('mail;x-home', 'voPersonPolicyAgreement;time-1700000000');
  });
});
