import { expect } from 'chai';
import { addGroup, addPerson, groupDn, modify, personDn } from '../support/ldap.js';
import {
  checkSignatures,
  EMAIL,
  ENTITLEMENT,
  EVE_DN,
  GROUP,
  readAnswer,
  ROLE,
  startAuthority,
  X509,
  XLOGIN,
} from '../support/saml.js';
import { controlledClock } from '../support/server.js';
import { storeUnchecked } from '../support/unchecked.js';

const PREFIX = 'urn:example:grid:group:';
const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';

describe('SAML attribute queries', () => {
  let server, admin, ask;
  before(async () => {
    const { now } = controlledClock(Date.UTC(2030, 0, 1));
    server = await startAuthority({ keyType: 'rsa', now });
    ({ admin, ask } = server);
  });
  after(() => server.stop());

  /** Adds an entity, and returns the query for it. */
  async function subjectWith(label, attributes) {
    await addPerson(admin, label, { mail: `${label}@example.org`, ...attributes });
    return { subject: `${label}@example.org` };
  }

  it('gives global attributes and every membership at /saml', async () => {
    const { attributes } = await ask('');
    expect(attributes).to.have.all.keys(XLOGIN, GROUP, ENTITLEMENT);
    expect(attributes[XLOGIN]).to.eql(['eve']);
    expect(attributes[GROUP]).to.have.members([
      '/Math-VO',
      '/Math-VO/Staff',
      '/Math-VO/Staff/Admins',
      '/QSAR-VO',
    ]);
  });

  it("gives a group's effective attributes, and names no group outside it", async () => {
    expect((await ask('/Math-VO')).attributes).to.deep.include({
      [ROLE]: ['administrator', 'user'],
      'urn:example:staff': [],
    });
    expect((await ask('/math-vo/Staff/')).attributes).to.eql({
      'urn:example:staff': [],
      [XLOGIN]: ['eve'],
      'urn:unicore:attrType:queue': ['express'],
      [ENTITLEMENT]: [`${PREFIX}Math-VO:Staff`, `${PREFIX}Math-VO:Staff:Admins`],
      [GROUP]: ['/Math-VO/Staff', '/Math-VO/Staff/Admins'],
    });
  });

  it('gives one value of a single-valued LDAP attribute, under its OID', async () => {
    const answer = await ask('/Math-VO/Scientists', { subject: 'chris@example.org' });
    expect(answer.attributes['urn:oid:1.3.6.1.1.1.1.4']).to.eql(['/bin/zsh']);
    expect(answer.text).to.include('FriendlyName="loginShell"');
  });

  it('finds an identity that has options, and releases no value that has', async () => {
    const values = { 'mail;x-home': 'kim@example.net', xlogin: 'kim', 'xlogin;prior': 'old' };
    await addPerson(admin, 'kim', { ...values, 'mobile;internal': '555 0100' });
    const { attributes } = await ask('', { subject: 'kim@example.net' });
    expect(attributes).to.eql({ [XLOGIN]: ['kim'] });
  });

  it('gives a non-member its global attributes only, whatever is scoped to it there', async () => {
    const answer = await ask('/Math-VO/UUDB/SiteA', { subject: 'ben@example.org' });
    expect(answer).to.include({ status: 'Success', attributes: undefined });
    const eve = await ask('/Math-VO/Scientists');
    expect(eve.attributes).to.eql({ 'urn:unicore:attrType:xlogin': ['eve'] });
  });

  it('answers alike for every identity, and repeats the one that was used', async () => {
    const { attributes } = await ask('/QSAR-VO');
    expect(attributes[ROLE]).to.eql(['user']);
    for (const [format, subject] of [
      [EMAIL, 'EVE@example.org'],
      [X509, EVE_DN],
      [X509, `\n  ${EVE_DN}\n`],
      [X509, '/C=EU/O=Example Grid/CN=unicore example user'],
    ]) {
      const answer = await ask('/QSAR-VO', { format, subject });
      expect(answer.attributes, subject).to.eql(attributes);
      expect(answer.all('NameID')[0].textContent).to.equal(subject);
      expect(answer.all('NameID')[0].getAttribute('Format')).to.equal(format);
    }
  });

  it('does not take a name for another kind, nor cut it short at a comment', async () => {
    for (const query of [
      { format: X509, subject: 'eve@example.org' },
      { format: EMAIL, subject: EVE_DN },
      { format: 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient' },
      { subject: 'Eve' },
      { subject: 'eve@example.org<!-- -->.example.net' },
      { subject: '\ufffd@example.org' },
    ]) {
      expect((await ask('', query)).status).to.equal('Requester UnknownPrincipal');
    }
  });

  it('gives just the attributes and values that are asked for', async () => {
    const wanted = {
      'URN:UNICORE:attrType:role': ['user', 'Administrator', 'root'],
      [XLOGIN]: ['mallory'],
      [GROUP]: ['/math-vo/staff', '/QSAR-VO', '/Math-VO/Scientists'],
      'urn:example:staff': [],
      'urn:example:absent': [],
      'no name': [],
    };
    expect((await ask('/Math-VO', { wanted })).attributes).to.eql({
      [ROLE]: ['user'],
      [GROUP]: ['/Math-VO/Staff'],
      'urn:example:staff': [],
    });
  });

  it('succeeds without an assertion when nothing that is asked for holds', async () => {
    for (const wanted of [{ [ROLE]: ['root'] }, { 'no name': [] }, { userPassword: [] }]) {
      const answer = await ask('/Math-VO', { wanted });
      expect(answer).to.include({ status: 'Success', attributes: undefined });
    }
  });

  it('refuses a query that is wrong, and says why', async () => {
    const elsewhere = `ID="_q1" Version="2.0" Destination="${server.samlUrl}/QSAR-VO"`;
    for (const [query, status, message] of [
      [{ attributes: 'ID="_q1" Version="1.1"' }, 'VersionMismatch', 'Version="2.0"'],
      [{ attributes: elsewhere }, 'Requester RequestDenied', 'saml.publicUrl'],
      [{ extra: '<Subject/>' }, 'Requester', 'more than one Subject'],
      [{ wanted: { xlogin: [], [XLOGIN]: [] } }, 'Requester InvalidAttrNameOrValue', 'twice'],
    ]) {
      const answer = await ask('/Math-VO', query);
      expect(answer).to.include({ http: 200, status, attributes: undefined });
      expect(answer.message).to.include(message);
    }
    expect((await ask('/QSAR%2dVO', { attributes: elsewhere })).status).to.equal('Success');
  });

  it('signs a short-lived assertion whose issuer names the context', async () => {
    const answer = await ask('/Math-VO');
    expect(checkSignatures(answer, server.certificate())).to.eql([true, true]);
    const forged = readAnswer({ text: answer.text.replace('>express<', '>any<') });
    expect(checkSignatures(forged, server.certificate())).to.eql([false, false]);

    const [conditions] = answer.all('Conditions');
    expect(conditions.getAttribute('NotBefore')).to.equal('2030-01-01T00:00:00Z');
    expect(conditions.getAttribute('NotOnOrAfter')).to.equal('2030-01-01T00:05:00Z');
    expect(answer.all('Issuer')[1].textContent).to.equal(`${server.samlUrl}/Math-VO`);
    expect(answer.all('Response')[0].getAttribute('InResponseTo')).to.equal('_q1');
    expect(answer.headers['cache-control']).to.include('no-store');
  });

  it('decodes each segment of the path once', async () => {
    await addGroup(admin, '/metadata');
    await addGroup(admin, '/metadata/Łódź 100%41?', { member: personDn('Amy') });
    const amy = { subject: 'amy@example.org' };
    const inner = await ask('/metadata/%C5%81%C3%B3d%C5%BA%20100%2541%3F', amy);
    expect(inner.attributes[GROUP]).to.eql(['/metadata/Łódź 100%41?']);
    expect((await ask('/metadata', amy)).attributes[GROUP]).to.include('/metadata');
    for (const path of ['/Math-VO%2FStaff', '/QSAR-VO/../Math-VO']) {
      expect((await ask(path, amy)).status).to.equal('Requester ResourceNotRecognized');
    }
  });

  it('never passes an assigned attribute off as membership', async () => {
    const names = [GROUP, 'urn:saml:VOPROFILE:Group', `${GROUP}#x`];
    const voAttribute = names.map((name) => `${name}=/Math-VO`);
    const query = await subjectWith('pretender', {});
    await storeUnchecked(server, { entity: 'pretender' }, voAttribute);
    expect(await ask('', query)).to.include({ status: 'Success', attributes: undefined });
    await modify(admin, groupDn('/QSAR-VO'), [['add', 'member', personDn('pretender')]]);
    expect((await ask('', query)).attributes).to.eql({
      [GROUP]: ['/QSAR-VO'],
      [ENTITLEMENT]: [`${PREFIX}QSAR-VO`],
    });
    const wanted = { [names[1]]: ['/Math-VO'] };
    expect((await ask('', { ...query, wanted })).attributes).to.equal(undefined);
  });

  it('says nothing of a suspended entity, from the next query on', async () => {
    const tom = { format: X509, subject: 'CN=Tom,O=Example Grid,C=EU' };
    await modify(admin, personDn('Tom'), [['add', 'xlogin', 'tom']]);
    expect((await ask('/QSAR-VO', tom)).attributes[XLOGIN]).to.eql(['tom']);
    await modify(admin, personDn('Tom'), [['replace', 'voSuspended', 'TRUE']]);
    expect(await ask('', tom)).to.include({ status: 'Success', attributes: undefined });
    expect(await ask('/QSAR-VO', tom)).to.include({ status: 'Success', attributes: undefined });
  });

  it('signs exactly the stored text', async () => {
    const values = ['', ' ', '  a\t ', 'a\rb\r\nc\n', '\u0085\u2028\u2029', ']]>', '&amp;<x/>"😀'];
    const name = 'urn:example:<"&>';
    const voAttribute = values.map((value) => `${name}=${value}`);
    const query = await subjectWith('odd', { voAttribute });
    const answer = await ask('', query);
    expect(answer.attributes).to.eql({ [name]: values });
    expect(checkSignatures(answer, server.certificate())).to.eql([true, true]);

    const wanted = { 'urn:example:&lt;&quot;&amp;>': ['\u0085\u2028\u2029', 'a&#13;b&#13;\nc\n'] };
    expect((await ask('', { ...query, wanted })).attributes[name]).to.eql(values.slice(3, 5));
  });

  it('fails a query whose answer XML cannot carry, and no other', async () => {
    const texts = ['bad=a\0b', 'bad=\x1b', 'bad=\uffff', 'bad\ufffe=a'];
    for (const [index, text] of texts.entries()) {
      const voAttribute = [`urn:example:${text}`, `${XLOGIN}=fine`];
      const query = await subjectWith(`control${index}`, { voAttribute });
      const answer = await ask('', query);
      expect(answer).to.include({
        status: 'Responder InvalidAttrNameOrValue',
        attributes: undefined,
      });
      expect(answer.message).to.include('urn:example:bad');
      const other = await ask('', { ...query, wanted: { [XLOGIN]: [] } });
      expect(other.attributes).to.eql({ [XLOGIN]: ['fine'] });
    }
  });

  it('sends bytes as base64Binary, even those that read as text, and finds them so', async () => {
    const name = 'urn:oid:0.9.2342.19200300.100.1.60';
    const jpegPhoto = [Buffer.from([0xff, 0xd8, 0]), Buffer.from('a\0')];
    const query = await subjectWith('photo', { jpegPhoto });
    expect((await ask('', query)).attributes).to.eql({ [name]: jpegPhoto });
    const value = `<AttributeValue ${XSI} xsi:type="xs:base64Binary">/9gA</AttributeValue>`;
    const extra = `<Attribute Name="${name}">${value}</Attribute>`;
    expect((await ask('', { ...query, extra })).attributes).to.eql({ [name]: [jpegPhoto[0]] });
  });
});
