/** Requests that are unusual, and that the specifications have an answer for. */
import { expect } from 'chai';
import { groupDn, PEOPLE, personDn } from '../../support/ldap.js';
import * as ldap from '../../support/raw-requests.js';
import { useRawServer } from '../../support/raw-server.js';

describe('unusual requests', () => {
  const site = useRawServer({ settings: { entitlementNamespace: 'urn:geant:Example.ORG' } });
  const amy = personDn('Amy');

  it('finds an entitlement by its namespace as it was typed, and in normal form', async () => {
    for (const namespace of ['urn:geant:Example.ORG', 'urn:geant:example.org']) {
      const filter = `(eduPersonEntitlement=${namespace}:group:Math-VO:Staff:Admins)`;
      expect(await site.find(PEOPLE, filter), namespace).to.eql([personDn('Eve')]);
    }
  });

  it('changes no password for a request with an unknown field', async () => {
    await site.succeed(ldap.modify(amy, ['add', 'userPassword', 'the old one']));
    const fields = [ldap.text(amy, 0x80), ldap.text('?', 0x85), ldap.text('the new one', 0x82)];
    const request = ldap.extended(ldap.OID.passwordModify, ldap.sequence(fields));
    expect(await site.codeOf(request)).to.equal(2);
    await site.connect(amy, 'the old one');
  });

  it('commits a transaction unless a refused update was a part of it', async () => {
    const retitle = (title) => ldap.modify(amy, ['replace', 'title', title]);
    const unknown = ldap.control('1.2.3.4');
    const unknownOperation = ldap.modify(amy, [9, 'title', 'x']);
    for (const isPart of [false, true]) {
      for (const [refused, ...controls] of [[retitle('x'), unknown], [unknownOperation]]) {
        const { value: id } = await site.succeed(ldap.extended(ldap.OID.startTransaction));
        const part = ldap.control(ldap.OID.transaction, id);
        await site.succeed(retitle(`${isPart}`), part);
        const code = await site.codeOf(refused, ...controls, ...(isPart ? [part] : []));
        expect(code).to.be.oneOf([2, 12]);
        expect(await site.codeOf(ldap.endTransaction(id))).to.equal(isPart ? code : 0);
      }
    }
    expect((await site.read(amy)).title).to.eql(['false']);
  });

  it("lets one modify delete an entry's name and add it again", async () => {
    const staff = groupDn('/Math-VO/Staff');
    await site.succeed(ldap.modify(amy, ['delete', 'uid', 'Amy'], ['add', 'uid', 'Amy']));
    await site.succeed(ldap.modify(staff, ['delete', 'cn'], ['add', 'cn', 'Staff']));
    const codeOf = (...changes) => site.codeOf(ldap.modify(amy, ...changes));
    expect(await codeOf(['delete', 'uid'], ['add', 'uid', 'Other'])).to.equal(64);
    expect(await codeOf(['delete', 'uid'])).to.equal(64);
    expect(await codeOf(['delete', 'uid', 'Other'], ['add', 'uid', 'Amy'])).to.equal(16);
  });
});
