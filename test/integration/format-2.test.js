/** Every later version must open this store. `fixtures/make-format-2.js` says what is in it. */
import { cpSync } from 'node:fs';
import { expect } from 'chai';
import * as ldap from '../support/ldap.js';
import { controlledClock, startServer, temporaryFolder } from '../support/server.js';

const { contextDn, groupDn, labels, personDn, read, search, PEOPLE } = ldap;

describe('a store of format 2', () => {
  let server;
  before(async () => {
    const data = temporaryFolder();
    cpSync(new URL('../fixtures/format-2', import.meta.url), data, { recursive: true });
    const { now } = controlledClock(Date.UTC(2026, 3, 1));
    server = await startServer({ now, settings: { data } });
  });
  after(() => server.stop());

  it('keeps attribute options', async () => {
    const { admin } = server;
    expect(await labels(admin, '(voIdentity=CN=Eve,O=Elsewhere)')).to.eql(['Eve']);
    expect(await labels(admin, '(cn=Ama)')).to.eql(['Amy']);
    const eve = await read(admin, personDn('Eve', contextDn('/QSAR-VO')));
    expect(eve['title;lang-pl']).to.eql(['Chemik']);
    expect((await read(admin, groupDn('/QSAR-VO')))['description;lang-pl']).to.eql(['Chemicy']);
  });

  it('keeps a site, with its accounts and what it has retired', async () => {
    const { admin } = server;
    const site = '/Math-VO/UUDB/SiteB';
    await ldap.addPerson(admin, 'Andrew', { uidNumber: '20001' });
    await ldap.modify(admin, groupDn(site), [['add', 'member', personDn('Andrew')]]);
    const accounts = await search(admin, contextDn(site), { filter: '(objectClass=posixAccount)' });
    expect(accounts.map((each) => `${each.uid} ${each.uidNumber} ${each.homeDirectory}`)).to.eql([
      'tom 20002 /users/tom',
      'andrew2 20003 /users/andrew2',
    ]);
  });

  it('answers for the past', async () => {
    const filter = '(&(uid=Amy)(voAsOf=20260303120000Z))';
    expect((await search(server.admin, PEOPLE, { filter }))[0]['cn;lang-pl']).to.eql(['Amelia']);
  });

  it('keeps seals and closed groups, and the time before them', async () => {
    const { admin } = server;
    expect(await read(admin, groupDn('/Math-VO'))).to.deep.include({
      voSealedAttribute: ['urn:unicore:attrType:queue', 'sshPublicKey'],
      voClosed: ['TRUE'],
    });
    const hasQueue = '(voEffective=/Math-VO//urn:unicore:attrType:queue)';
    expect(await labels(admin, hasQueue)).to.eql([]);
    expect(await labels(admin, `(&${hasQueue}(voAsOf=20260303120000Z))`)).to.eql(['Eve']);
  });

  it('keeps a hash of crypt', async () => {
    expect(await ldap.codeOf(server.connect(personDn('Amy'), 'amy in format 2'))).to.equal(0);
  });
});
