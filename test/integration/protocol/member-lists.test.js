import { expect } from 'chai';
import * as ldap from '../../support/ldap.js';
import { startServer } from '../../support/server.js';

const { addGroup, codeOf, contextDn, find, groupDn, labels, modify, personDn } = ldap;

describe('memberUid and uniqueMember', () => {
  let server, admin;
  before(async () => {
    server = await startServer({ demo: true });
    ({ admin } = server);
  });
  after(() => server.stop());

  const LAB = groupDn('/Lab');
  const members = () => labels(admin, '(isMemberOf=/Lab)');
  const change = (...changes) => codeOf(modify(admin, LAB, changes));

  it('are written as member is', async () => {
    await addGroup(admin, '/Lab', {
      gidNumber: '7000',
      memberUid: ['Eve', 'Amy'],
      member: personDn('Eve'),
    });
    expect(await members()).to.eql(['Eve', 'Amy']);
    expect(await change(['add', 'uniqueMember', `${personDn('Tom')}#'01'B`])).to.equal(0);
    expect(
      await change(['delete', 'memberUid', 'Amy'], ['delete', 'member', personDn('Amy')]),
    ).to.equal(0);
    expect(await members()).to.eql(['Eve', 'Tom']);
    expect(await change(['add', 'memberUid', 'Tom'])).to.equal(20);
    expect(await change(['delete', 'memberUid', 'Amy'])).to.equal(16);
    expect(await change(['add', 'memberUid', ''])).to.equal(21);
    for (const name of ['nobody', 'Amy,ou=people']) {
      expect(await change(['add', 'memberUid', name]), name).to.equal(19);
    }
  });

  it('leave alone a member that the replaced list could not show', async () => {
    await ldap.addPerson(admin, 'a:b');
    await change(['add', 'member', personDn('a:b')]);
    expect(await change(['replace', 'memberUid', 'Ben'])).to.equal(0);
    expect(await members()).to.eql(['Ben', 'a:b']);
  });

  it("find a person's groups as a groupOfUniqueNames, also in a context", async () => {
    const groupsOf = (dn, base) =>
      find(admin, `(&(objectClass=groupOfUniqueNames)(uniqueMember=${dn}))`, base);
    expect(await groupsOf(personDn('Amy'))).to.eql(['/Math-VO', '/Math-VO/Staff'].map(groupDn));
    const context = contextDn('/QSAR-VO');
    expect(await groupsOf(personDn('Eve', context), context)).to.eql([
      `cn=QSAR-VO,ou=groups,${context}`,
    ]);
  });
});
