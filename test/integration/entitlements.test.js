import { expect } from 'chai';
import { EntityEntry } from '../../dist/entries/tree/entity-entry.js';
import {
  addGroup,
  addPerson,
  codeOf,
  contextDn,
  groupDn,
  GROUPS,
  labels,
  modify,
  personDn,
  read,
} from '../support/ldap.js';
import { startServer } from '../support/server.js';

const PREFIX = 'urn:example:grid:group:';
const prefixed = (...paths) => paths.map((path) => PREFIX + path);

async function entitlementsOf(client, dn) {
  return (await read(client, dn, ['eduPersonEntitlement'])).eduPersonEntitlement ?? [];
}

function holders(client, path, base = undefined) {
  const escaped = path.replace(
    /[*()]/g,
    (character) => `\\${character.charCodeAt(0).toString(16)}`,
  );
  return labels(client, `(eduPersonEntitlement=${PREFIX}${escaped})`, base);
}

describe('eduPersonEntitlement', () => {
  let server, admin;
  beforeEach(async () => {
    server = await startServer({ demo: true });
    ({ admin } = server);
  });
  afterEach(() => server.stop());

  it('shows each membership, direct or implied, beside assigned values', async () => {
    await modify(admin, personDn('Eve'), [['add', 'eduPersonEntitlement', 'urn:example:library']]);
    expect(await entitlementsOf(admin, personDn('Eve'))).to.have.members([
      'urn:example:library',
      ...prefixed('Math-VO', 'Math-VO:Staff', 'Math-VO:Staff:Admins', 'QSAR-VO'),
    ]);
    expect(await holders(admin, 'Math-VO:Staff')).to.have.members(['Eve', 'Amy', 'Ben']);
    expect(await holders(admin, 'math-vo:staff')).to.eql([]);
    const below = await labels(admin, `(eduPersonEntitlement=${PREFIX}Math-VO:Staff:*)`);
    expect(below).to.eql(['Eve']);
  });

  it('percent-encodes what would change the meaning, or cannot be in a URN', async () => {
    for (const [name, encoded] of [
      ['Minun Ryhmäni', 'Minun%20Ryhm%C3%A4ni'],
      ['a=b?c', 'a%3Db%3Fc'],
      ['Staff%3AAdmins', 'Staff%253AAdmins'],
      ['100%41', '100%2541'],
      ['[😀]', '%5B%F0%9F%98%80%5D'],
      ["R&D@(it's)_$1.~*!", "R&D@(it's)_$1.~*!"],
    ]) {
      await addGroup(admin, `/Math-VO/${name}`, { member: personDn('Tom') });
      expect(await entitlementsOf(admin, personDn('Tom'))).to.include(
        `${PREFIX}Math-VO:${encoded}`,
      );
      expect(await holders(admin, `Math-VO:${encoded}`), name).to.eql(['Tom']);
    }
    expect(await holders(admin, 'Math-VO:Staff:Admins')).to.eql(['Eve']);
    expect(await holders(admin, 'Math-VO:%')).to.eql([]);
  });

  it("is found by the group's members, without a look at anybody else", async () => {
    const { modelValues } = EntityEntry.prototype;
    const examined = new Set();
    EntityEntry.prototype.modelValues = function (name) {
      examined.add(this.entity.label);
      return modelValues.call(this, name);
    };
    try {
      expect(await holders(admin, 'Math-VO:Staff:Admins')).to.eql(['Eve']);
    } finally {
      EntityEntry.prototype.modelValues = modelValues;
    }
    expect([...examined]).to.eql(['Eve']);
  });

  it('names no group outside a context', async () => {
    const base = contextDn('/Math-VO/Staff');
    expect(await entitlementsOf(admin, personDn('Eve', base))).to.eql(
      prefixed('Math-VO:Staff', 'Math-VO:Staff:Admins'),
    );
    expect(await holders(admin, 'QSAR-VO', base)).to.eql([]);
    expect(await holders(admin, 'Math-VO', base)).to.eql([]);
  });

  it('names no group that the caller cannot read', async () => {
    await addPerson(admin, 'site', { userPassword: 'secret of the site' });
    await modify(admin, groupDn('/QSAR-VO'), [['add', 'voReader', personDn('site')]]);
    const site = await server.connect(personDn('site'), 'secret of the site');
    expect(await entitlementsOf(site, personDn('Eve'))).to.eql(prefixed('QSAR-VO'));
    expect(await holders(site, 'Math-VO')).to.eql([]);
    const compare = (path) => site.compare(personDn('Eve'), 'eduPersonEntitlement', PREFIX + path);
    expect([await compare('QSAR-VO'), await compare('Math-VO')]).to.eql([true, false]);
  });

  it('follows renames, moves and removals', async () => {
    expect(await entitlementsOf(admin, personDn('Amy'))).to.include(`${PREFIX}Math-VO:Staff`);
    await admin.modifyDN(groupDn('/Math-VO/Staff'), groupDn('/QSAR-VO/Staff'));
    await admin.modifyDN(groupDn('/QSAR-VO'), `cn=New VO,${GROUPS}`);
    expect(await entitlementsOf(admin, personDn('Amy'))).to.eql(
      prefixed('New%20VO', 'New%20VO:Staff'),
    );
    expect(await holders(admin, 'Math-VO:Staff')).to.eql([]);
    expect(await holders(admin, 'New%20VO:Staff:Admins')).to.eql(['Eve']);
    await modify(admin, groupDn('/New VO'), [['delete', 'member', personDn('Amy')]]);
    expect(await entitlementsOf(admin, personDn('Amy'))).to.eql([]);
  });

  it('cannot be assigned in the namespace of groups', async () => {
    const inGroup = ['add', 'voAttribute', `eduPersonEntitlement=${PREFIX}Math-VO`];
    expect(await codeOf(modify(admin, groupDn('/QSAR-VO'), [inGroup]))).to.equal(19);
    const global = ['add', 'eduPersonEntitlement', 'URN:Example:grid:group:Math-VO'];
    expect(await codeOf(modify(admin, personDn('Tom'), [global]))).to.equal(19);
  });

  it('is only assigned without a namespace, and such values do not outlive setting one', async () => {
    await server.stop();
    server = await startServer();
    await addPerson(server.admin, 'Ada', { eduPersonEntitlement: `${PREFIX}Other` });
    await addGroup(server.admin, '/VO', { member: personDn('Ada') });
    expect(await entitlementsOf(server.admin, personDn('Ada'))).to.eql(prefixed('Other'));
    server = await server.restart({ entitlementNamespace: 'urn:example:grid' });
    expect(await entitlementsOf(server.admin, personDn('Ada'))).to.eql(prefixed('VO'));
    expect(await holders(server.admin, 'Other')).to.eql([]);
  });
});
