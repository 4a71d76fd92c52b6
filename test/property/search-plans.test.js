/** A filter under a double NOT gets no help from any index, and must find the same entries. */
import { expect } from 'chai';
import fc from 'fast-check';
import { contextDn, groupDn, personDn, SUFFIX } from '../support/ldap.js';
import { dnsOf } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { useRawServer } from '../support/raw-server.js';

const SEED = Number(process.env.PLANS_SEED ?? 1);
const RUNS = Number(process.env.PLANS_RUNS ?? 1000);
const PASSWORD = 'apple tree';
const TOPS = [SUFFIX, 'o=contexts'];
const SCIENTISTS = groupDn('/Math-VO/Scientists');

/** Values that the indexes could lose: inherited, respelled, moved, renamed and removed ones. */
const WRITES = [
  ldap.add(personDn('Zoë  Straße'), { objectClass: ['voEntity', 'ldapPublicKey'], sn: 'Staff' }),
  ldap.modify(personDn('Ben'), ['add', 'cn', 'Amy', 'ﬁn'], ['add', 'givenName', 'Łukasz']),
  ldap.modify(personDn('Tom'), ['add', 'eduPersonEntitlement', 'urn:x:a'], ['add', 'ou', 'people']),
  ldap.modify(personDn('Eve'), ['add', 'userPassword', PASSWORD]),
  ldap.modify(personDn('Amy'), ['add', 'userPassword', PASSWORD], ['add', 'xlogin', 'Amy 1']),
  ldap.modify(groupDn('/Math-VO/Staff'), ['add', 'voAttribute', 'cn=Worker', 'uidNumber=7']),
  ldap.modify(SCIENTISTS, ['add', 'gidNumber', '5000'], ['add', 'description', 'Eve']),
  ldap.modify(SCIENTISTS, ['add', 'voReader', personDn('Amy')]),
  ldap.modify(SCIENTISTS, ['add', 'member', personDn('Zoë  Straße')]),
  ldap.modify(SCIENTISTS, ['add', 'voAttribute', 'xlogin=Lab', 'eduPersonEntitlement=urn:x:b']),
  ldap.add(groupDn('/QSAR-VO/Admins'), { objectClass: 'voGroup', member: personDn('Andrew') }),
  ldap.add(groupDn('/QSAR-VO/Łódź 1'), { objectClass: 'voGroup', member: personDn('Ben') }),
  ldap.rename(groupDn('/Math-VO/UUDB'), 'cn=Sites', groupDn('/QSAR-VO')),
  ldap.rename(personDn('Ben2'), 'uid=Benedict'),
  ldap.modify(personDn('Chris'), ['replace', 'uidNumber', '7']),
  ldap.modify(personDn('Eve'), ['add', 'cn;lang-pl', 'Ewa', 'Amy'], ['add', 'cn', 'Ewa']),
  ldap.modify(personDn('Eve'), ['delete', 'cn'], ['add', 'xlogin;app-a', 'Ewa']),
  ldap.modify(
    personDn('Tom'),
    ['add', 'mail;x-a', 'tom@example.net'],
    ['add', 'uidNumber;x-a', '8'],
  ),
  ldap.modify(personDn('Amy'), ['add', 'voPersonCertificateDN;scope-a', 'CN=Amy,O=Elsewhere']),
  ldap.modify(SCIENTISTS, ['add', 'voAttribute', 'cn;lang-de;x-a=Forscher', 'xlogin;app-a=lab']),
  ldap.modify(SCIENTISTS, ['add', 'description;lang-pl', 'Naukowcy']),
  ldap.modify(personDn('Andrew'), ['add', 'voSuspended', 'TRUE']),
];

const FILTER_ONLY = [
  ['voIdentity', 'EVE@example.org'],
  ['voIdentity', '/C=EU/O=Example Grid/CN=Tom'],
  ['voEffective', '/Math-VO//urn:unicore:attrType:role=user'],
  ['voEffective', '/Math-VO//urn:example:staff'],
  ['voEffective', '/Math-VO//uidNumber=7'],
  ['voEffective', '/Math-VO//cn=worker'],
  ['voEffective', '/Math-VO/Scientists//xlogin=Lab'],
  ['voEffective', '/QSAR-VO//eduPersonEntitlement=urn:example:grid:group:QSAR-VO'],
  ['voEffective', '//xlogin=eve'],
  ['voEffective', '/Math-VO//cn;x-a;lang-de=forscher'],
  ['voIdentity', '/O=Elsewhere/CN=Amy'],
  ['name', 'Staff'],
  ['name;lang-', 'Ewa'],
  ['cn;x-a', 'Forscher'],
  ['cn', ['Ewa', 'Forscher']],
  ['mail', 'tom@example.net'],
  ['uidNumber', '8'],
  ['xlogin', 'Ewa'],
  ['description', 'Naukowcy'],
];
const SCOPE_ITEMS = ['(voAttributesIn=/Math-VO)', '(voExactAttributesIn=/QSAR-VO/Sites/SiteA)'];

const pick = (list) => fc.constantFrom(...list);
const escaped = (value) => Buffer.from(value).toString('hex').replace(/../g, '\\$&');
const readable = (text) => text.replace(/\\(..)/g, (_, hex) => Buffer.from(hex, 'hex').toString());

const FORMS = [
  (name, value) => `(${name}=${escaped(value)})`,
  (name, value) => `(${name}~=${escaped(` ${String(value).toUpperCase()}`)})`,
  (name, value) => `(${name}:=${escaped(value)})`,
  (name, value) => `(${name}=${escaped(value.slice(0, 2))}*)`,
  (name, value) => `(${name}=${escaped(String(value).slice(0, -1).toUpperCase() || 'x')}*)`,
  (name, value) => `(${name}>=${escaped(value)})`,
  (name) => `(${name}=*)`,
];

describe('search plans', () => {
  const site = useRawServer();
  const valuesByName = new Map();
  let bases;
  let clients;

  before(async () => {
    for (const write of WRITES) await site.succeed(write);
    const attributes = ['*', '+', 'uniqueMember', 'memberUid'];
    const results = TOPS.map((top) => site.succeed(ldap.search(top, { attributes })));
    const entries = (await Promise.all(results)).flatMap((result) => result.entries);
    bases = entries.map(({ dn }) => dn);
    const held = entries.flatMap(Object.entries).filter(([name]) => name !== 'dn');
    for (const [name, values] of [...held, ...FILTER_ONLY]) {
      valuesByName.set(name, [...new Set([valuesByName.get(name) ?? [], values].flat())]);
    }
    const others = ['Amy', 'Eve'].map((label) => site.connect(personDn(label), PASSWORD));
    clients = [site.admin, ...(await Promise.all(others))];
  });

  /** Resolves to how many entries were found. */
  async function check(client, { base, scope, filter, setting = '' }) {
    const [planned, scanned] = await Promise.all(
      [filter, `(!(!${filter}))`].map((text) => {
        const options = { scope, filter: `(&${setting}${text})`, attributes: ['1.1'] };
        return client.send(ldap.search(base, options));
      }),
    );
    const outcome = (result) => [result.code, ...dnsOf(result).sort()];
    const description = `${scope} of ${base}: ${setting}${readable(filter)}`;
    expect(outcome(planned), description).to.deep.equal(outcome(scanned));
    return planned.entries.length;
  }

  it('find every value that any entry shows', async () => {
    for (const [name, values] of valuesByName) {
      for (const value of values) {
        const filter = FORMS[0](name, value);
        const counts = await Promise.all(TOPS.map((base) => check(site.admin, { base, filter })));
        expect(counts[0] + counts[1], readable(filter)).to.be.above(0);
      }
    }
  });

  it('agree with a scan for random filters, bases, scopes and callers', async () => {
    const item = pick([...valuesByName.keys()])
      .chain((name) => fc.tuple(pick(FORMS), fc.constant(name), pick(valuesByName.get(name))))
      .map(([form, name, value]) => form(name, value));
    const { filter } = fc.letrec((tie) => ({
      filter: fc.oneof(
        { maxDepth: 2 },
        { arbitrary: item, weight: 3 },
        item.map((inner) => `(!${inner})`),
        fc
          .tuple(pick(['&', '|']), fc.array(tie('filter'), { minLength: 1, maxLength: 3 }))
          .map(([operator, list]) => `(${operator}${list.join('')})`),
      ),
    }));
    const start = fc.oneof(
      fc.record({ base: pick(bases) }),
      fc.record({ base: pick([...TOPS, contextDn('/Math-VO')]) }),
      fc.record({ base: fc.constant(SUFFIX), setting: pick(['', ...SCOPE_ITEMS]) }),
    );
    const scope = pick(['sub', 'sub', 'children', 'one', 'base']);
    const caller = pick([0, 0, 1, 2]);
    let fruitful = 0;
    const property = fc.asyncProperty(
      fc.record({ start, scope, filter, caller }),
      async ({ start, caller, ...search }) => {
        if ((await check(clients[caller], { ...start, ...search })) > 0) fruitful++;
      },
    );
    await fc.assert(property, { seed: SEED, numRuns: RUNS, unbiased: true });
    expect(fruitful).to.be.above(RUNS / 10);
  });
});
