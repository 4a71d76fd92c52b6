/** Searches as RFC 4511 section 4.5 defines them. */
import { mock } from 'node:test';
import { expect } from 'chai';
import { contextDn, groupDn, GROUPS, PEOPLE, personDn, SUFFIX } from '../../support/ldap.js';
import { dnsOf } from '../../support/raw-ldap.js';
import * as ldap from '../../support/raw-requests.js';
import { namesOf, useRawServer } from '../../support/raw-server.js';

const CHRIS = personDn('Chris');

describe('a search', () => {
  const site = useRawServer();
  const names = async (...search) => namesOf(await site.find(...search));

  it('has four scopes, from any base', async () => {
    const inContext = `ou=groups,${contextDn('/Math-VO/Staff')}`;
    const trees = [
      [groupDn('/Math-VO/Staff'), 'Staff', ['Admins'], ['Eve']],
      [groupDn('/Math-VO/UUDB'), 'UUDB', ['SiteA', 'SiteB'], ['Ben']],
      [inContext, 'groups', ['Staff'], ['Admins']],
      [CHRIS, 'Chris', [], []],
      ['cn=Subschema', 'Subschema', [], []],
    ];
    for (const [base, own, children, deeper] of trees) {
      expect(await names(base, '(&)', 'base')).to.deep.equal([own]);
      expect(await names(base, '(&)', 'one')).to.deep.equal(children);
      expect(await names(base, '(&)', 'children')).to.deep.equal([...children, ...deeper]);
      expect(await names(base, '(&)', 'sub')).to.deep.equal([own, ...children, ...deeper]);
    }
  });

  it('gives parents before their children, also after a move', async () => {
    await site.succeed(ldap.add(groupDn('/Later'), { objectClass: 'voGroup' }));
    await site.succeed(ldap.rename(groupDn('/QSAR-VO'), 'cn=QSAR-VO', groupDn('/Later')));
    const dns = await site.find(SUFFIX, '(&)');
    for (const [index, dn] of [...dns.entries()].slice(1)) {
      expect(dns.slice(0, index)).to.include(dn.replace(/^[^,]*,/, ''));
    }
  });

  it('stops at the size limit, and says so only if there was more', async () => {
    const outcomes = [];
    for (const sizeLimit of [1, 6, 7, 8]) {
      const { code, entries } = await site.send(ldap.search(PEOPLE, { scope: 'one', sizeLimit }));
      outcomes.push(`${entries.length} ${code}`);
    }
    expect(outcomes).to.deep.equal(['1 4', '6 4', '7 0', '7 0']);
  });

  it('gives types only', async () => {
    for (const dn of [CHRIS, groupDn('/Math-VO'), groupDn('/Math-VO/UUDB'), SUFFIX]) {
      const types = Object.keys(await site.read(dn, ['*', '+'])).map((name) => [name, []]);
      const entry = await site.read(dn, ['*', '+'], { typesOnly: true });
      expect(entry).to.deep.equal({ ...Object.fromEntries(types), dn });
    }
  });

  describe('selects attributes', () => {
    const POSIX = 'objectClass uid cn uidNumber gidNumber homeDirectory loginShell';
    const USER = `${POSIX} sn mail memberOf isMemberOf eduPersonEntitlement`;
    const OPERATIONAL = `entryDN entryUUID createTimestamp modifyTimestamp creatorsName
      modifiersName structuralObjectClass subschemaSubentry hasSubordinates`;
    const SELECTIONS = [
      [[], USER],
      [['*'], USER],
      [['+'], OPERATIONAL],
      [['+', '*', 'cn'], `${USER} ${OPERATIONAL}`],
      [['*', 'entryuuid'], `${USER} entryUUID`],
      [['@posixAccount'], POSIX],
      [['surname', 'rfc822Mailbox', '1.3.6.1.1.1.1.0'], 'sn mail uidNumber'],
      [['name'], 'cn sn'],
      [['uid', '@nonesuch', 'cn;lang-pl', 'sn;binary'], 'uid'],
    ];
    for (const [asked, expected] of SELECTIONS) {
      it(`by ${JSON.stringify(asked)}`, async () => {
        expect(await site.read(CHRIS, asked)).to.have.keys('dn', ...expected.split(/\s+/));
      });
    }
  });

  describe('evaluates', () => {
    const [T, F, U] = ['(uid=kim)', '(uid=lee)', '(nonesuch=x)'];
    const TRUTHS = {
      true: [
        ...[`(|${U}${T})`, `(!(&${U}${F}))`, '(name=zoë straße)', '(2.5.4.3=ZOE\u0308  STRASSE )'],
        ...['(cn=zo\u00adë*)', '(cn=*Ë S*)', '(cn=z*o*ss*e)', '(cn=* )', '(sn=ｋｉｍ)'],
        ...['(telephoneNumber=+4822-555 0100)', '(telephoneNumber=*2555*)', '(uidNumber<=10)'],
        ...['(postalAddress=*st$spring*)', '(uidNumber:integerOrderingMatch:=10)'],
      ],
      false: [
        ...[
          `(&${U}${F})`,
          '(cn=zoe straße)',
          '(cn=zoë*ë straße)',
          '(givenName=*)',
          '(givenName=x)',
        ],
        ...['(uidNumber>=10)', '(cn;lang-pl=x)', '(cn;lang-pl:=x)', '(postalAddress=*st spring*)'],
      ],
      undefined: [
        ...[`(&${U}${T})`, `(|${U}${F})`, `(!${U})`, '(nonesuch=*)', '(uidNumber=09)', '(cn>=a)'],
        ...['(uidNumber=9*)', '(cn:nonesuchMatch:=x)', '(cn:integerMatch:=1)', '(cn;odd=x)'],
        ...['(cn;lang-pl>=a)', '(modifyTimestamp>=today)', '(memberOf=staff)', '(:dn:=kim)'],
      ],
    };
    before(() =>
      site.addPerson('kim', {
        cn: 'Zoë Straße',
        telephoneNumber: '+48 22 555-0100',
        postalAddress: '1 Main St $ Springfield',
        uidNumber: '9',
      }),
    );
    for (const [truth, filters] of Object.entries(TRUTHS)) {
      it(`as ${truth} what should be`, async () => {
        for (const filter of filters) {
          const matches = async (text) => (await names(personDn('kim'), text)).length === 1;
          const outcome = [await matches(filter), await matches(`(!${filter})`)];
          expect(outcome, filter).to.deep.equal([truth === 'true', truth === 'false']);
        }
      });
    }
  });

  it('can be pipelined, or arrive a byte at a time', async () => {
    const bases = [PEOPLE, GROUPS, CHRIS];
    const read = (base) => ldap.search(base, { scope: 'base' });
    const results = site.admin.together(() => bases.map((base) => site.send(read(base))));
    expect((await Promise.all(results)).flatMap(dnsOf)).to.deep.equal(bases);

    const client = await site.connectAdmin();
    const write = mock.method(client.socket, 'write', () => true);
    const result = client.send(read(CHRIS));
    const [bytes] = write.mock.calls[0].arguments;
    write.mock.restore();
    for (const byte of bytes) {
      client.socket.write(Buffer.from([byte]));
      await new Promise(setImmediate);
    }
    expect(dnsOf(await result)).to.deep.equal([CHRIS]);
  });

  describe('that takes long', () => {
    const everything = (options) => ldap.search('o=contexts', options);
    let total;
    let clock;
    before(async () => (total = (await site.succeed(everything())).entries.length));
    // The server is in this process, and now finds a quarter of a second gone at each look.
    beforeEach(() => {
      let time = performance.now();
      clock = mock.method(performance, 'now', () => (time += 250));
    });
    afterEach(() => clock.mock.restore());

    it('ends at its time limit with what it has found', async () => {
      const { code, entries } = await site.send(everything({ timeLimit: 1 }));
      expect(code).to.equal(3);
      expect(entries.length).to.be.within(1, total - 1);
      expect((await site.succeed(everything({ timeLimit: 600 }))).entries).to.have.length(total);
    });

    it('can be abandoned, and then has no result', async () => {
      const client = await site.connectAdmin();
      const [id, other] = client.together(() => {
        const { id } = client.send(everything());
        client.post(ldap.abandon(id));
        client.post(ldap.abandon(9999));
        return [id, client.send(everything())];
      });
      expect((await other).entries).to.have.length(total);
      await client.send(everything());
      expect(client.pending.get(id).entries.length).to.be.below(total);
    });
  });
});
