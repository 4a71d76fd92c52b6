import { expect } from 'chai';
import { Client } from '../../../dist/tasks/client.js';
import { readGridmap } from '../../../dist/tasks/gridmap.js';
import { commands } from '../../support/cli.js';
import * as ldap from '../../support/ldap.js';
import { ROLE, startAuthority } from '../../support/saml.js';

const { codeOf, contextDn, groupDn, labels, modify, personDn, read, SUFFIX } = ldap;
const [VO, STAFF, SCIENTISTS] = ['', '/Staff', '/Scientists'].map((end) =>
  groupDn(`/Math-VO${end}`),
);
const SHELL = '1.3.6.1.1.1.1.4';

describe('a seal', () => {
  let server, admin, amy;
  before(async () => {
    server = await startAuthority();
    ({ admin } = server);
    await modify(admin, personDn('Amy'), [['add', 'userPassword', 'of Amy']]);
    await modify(admin, SCIENTISTS, [['add', 'voManager', personDn('Amy')]]);
    amy = await server.connect(personDn('Amy'), 'of Amy');
  });
  after(() => server.stop());

  const seal = (...names) => modify(admin, VO, [['replace', 'voSealedAttribute', ...names]]);
  const give = (...values) => modify(amy, SCIENTISTS, [['replace', 'voAttribute', ...values]]);
  const inContext = (label, path, names) => read(admin, personDn(label, contextDn(path)), names);

  it('stops a value in contexts, filters, SAML and grid-mapfiles, and leaves it below', async () => {
    await give(`${ROLE}=administrator`, 'xlogin=root');
    const query = { path: '/Math-VO', attribute: 'xlogin', fallback: [] };
    const answers = async () => ({
      context: (await inContext('Ben', '/Math-VO')).unicoreRole,
      indexed: await labels(admin, '(xlogin=root)', contextDn('/Math-VO')),
      effective: await labels(admin, `(voEffective=/Math-VO//${ROLE}=administrator)`),
      saml: (await server.ask('/Math-VO', { subject: 'ben@example.org' })).attributes[ROLE],
      gridmap: (await readGridmap(new Client(admin, SUFFIX), query)).mappings
        .filter(({ logins }) => logins.includes('root'))
        .map(({ entity }) => entity),
    });
    expect(await answers()).to.eql({
      context: ['user', 'administrator'],
      indexed: ['Ben', 'Andrew', 'Chris'],
      effective: ['Eve', 'Ben', 'Andrew', 'Chris'],
      saml: ['user', 'administrator'],
      gridmap: ['Andrew'],
    });
    await seal('unicoreRole', 'xlogin');
    expect(await answers()).to.eql({
      context: ['user'],
      indexed: [],
      effective: ['Eve'],
      saml: ['user'],
      gridmap: [],
    });
    expect((await inContext('Ben', '/Math-VO/Scientists')).xlogin).to.eql(['root']);
    expect((await inContext('Eve', '/Math-VO')).xlogin).to.eql(['eve']);
  });

  it('goes by the attribute, under any option, alias or subtype', async () => {
    const values = [
      'loginShell;lang-pl=/bin/x',
      'urn:mace:dir:attribute-def:loginShell=/bin/x',
      `urn:mace:dir:attribute-def:${SHELL}=/bin/x`,
      `urn:oid:${SHELL}#a=/bin/x`,
      'urn:mace:dir:attribute-def:XLOGIN=x',
      'urn:unicore:attrtype:xlogin#a=x',
      'registeredAddress=x',
      'urn:example:KEY=x',
    ];
    await give(...values, 'title=free');
    await seal(
      'urn:mace:dir:attribute-def:loginShell',
      'xlogin',
      'postalAddress;x-a',
      'urn:example:key',
    );
    expect((await read(admin, VO)).voSealedAttribute).to.eql([
      'loginShell',
      'urn:unicore:attrType:xlogin',
      'postalAddress',
      'urn:example:key',
    ]);
    const entry = await inContext('Andrew', '/Math-VO', [
      'voAttributeOrigin',
      'voStoppedAttribute',
    ]);
    expect(entry.voAttributeOrigin).to.eql([
      `group /Math-VO//${ROLE}=user`,
      'group /Math-VO/Scientists//title=free',
    ]);
    expect(entry.voStoppedAttribute).to.have.length(values.length);
  });

  it('is refused where it would stop nothing', async () => {
    const codes = {
      'no such': 21,
      'title=x': 21,
      mail: 19,
      memberOf: 19,
      'urn:SAML:voprofile:group': 19,
    };
    for (const [name, code] of Object.entries(codes))
      expect(await codeOf(seal(name)), name).to.equal(code);
  });

  it("is for the group's own managers, and holds for a group that moves in", async () => {
    await seal('*');
    expect(await codeOf(modify(amy, VO, [['delete', 'voSealedAttribute']]))).to.equal(50);
    await ldap.addGroup(admin, '/Guests', { member: personDn('Tom'), voAttribute: 'title=guest' });
    await admin.modifyDN(groupDn('/Guests'), `cn=Guests,${STAFF}`);
    expect((await inContext('Tom', '/Math-VO/Staff')).title).to.eql(['guest']);
    expect((await inContext('Tom', '/Math-VO')).title).to.equal(undefined);
  });

  it('keeps a stopped number out of a new site, which explains its own seals too', async () => {
    await ldap.addGroup(admin, '/Lab', { voSealedAttribute: 'uidNumber' });
    const voAttribute = ['uidNumber=4000', 'loginShell=/bin/x'];
    await ldap.addGroup(admin, '/Lab/Bench', { member: personDn('Tom'), voAttribute });
    await modify(admin, groupDn('/Lab'), [['add', 'voPosixRange', '2000-2999']]);
    const dn = personDn('tom', contextDn('/Lab'));
    const tom = await read(admin, dn, ['uidNumber', 'voStoppedAttribute']);
    expect(Number(tom.uidNumber)).to.be.within(2000, 2999);
    expect(tom.voStoppedAttribute).to.eql(
      voAttribute.map((each) => `/Lab//group /Lab/Bench//${each}`),
    );
  });

  it('is set, shown, explained and logged by the commands', async () => {
    const vodir = commands(['--url', server.url], { env: { VODIR_PASSWORD: ldap.ADMIN_PASSWORD } });
    await vodir.ok('group set /Math-VO --unseal * --seal title --seal gecos --closed');
    const [shown, explained, log] = await Promise.all([
      vodir.json('group show /Math-VO'),
      vodir.ok('attrs Tom --group /Math-VO --explain'),
      vodir.ok('log --group /Math-VO'),
    ]);
    expect(shown).to.deep.include({ sealed: ['title', 'gecos'], closed: true });
    expect(explained).to.match(
      /\(title=guest\) +assigned to \/Math-VO\/Staff\/Guests, but stopped by a seal on \/Math-VO\n/,
    );
    expect(log).to.include('removed voSealedAttribute=* from /Math-VO');
    expect(log).to.include(
      'set voClosed=TRUE, voSealedAttribute=title, voSealedAttribute=gecos on',
    );
  });
});
