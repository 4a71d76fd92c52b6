import { expect } from 'chai';
import fc from 'fast-check';
import { Attribute } from 'ldapts';
import { exportText, importText } from '../support/data.js';
import { codeOf, GROUPS, modify, PEOPLE, search, SUFFIX } from '../support/ldap.js';
import { startServer } from '../support/server.js';

const AWKWARD = [...' :<#,+"\\=;%\t', 'ż', 'ß', 'İ', '😀', '\ufeff', '\u00a0', 'a', 'B'];
const textOf = (units, minLength) =>
  fc.string({ unit: fc.constantFrom(...units), minLength, maxLength: 5 });
const text = textOf([...AWKWARD, '\n', '\r', '\0', '/'], 0);
const few = (item, maxLength = 3) => fc.uniqueArray(item, { maxLength });
const assigned = few(
  fc.oneof(
    fc.constant('urn:example:empty'),
    text.map((value) => `urn:example:a%3Db=${value}`),
    text.map((value) => `xlogin=${value}`),
    text.map((value) => `description=x${value}`),
    text.map((value) => `description;lang-pl=x${value}`),
  ),
  5,
);
const people = fc.array(
  fc.record({
    label: text,
    voAttribute: assigned,
    jpegPhoto: few(fc.uint8Array({ minLength: 1 }).map((bytes) => Buffer.from(bytes))),
    cn: fc.subarray(['same as the label', 'Other']),
    voSuspended: fc.subarray(['TRUE']),
  }),
  { minLength: 8, maxLength: 12 },
);
const groups = fc.array(
  fc.record({
    name: textOf(AWKWARD.slice(0, 10).concat('ż', 'a', 'B'), 1),
    parent: fc.nat(),
    voAttribute: assigned,
    description: few(text.map((value) => `${value}x`)),
    'description;lang-pl': few(
      text.map((value) => `${value}x`),
      1,
    ),
    voSealedAttribute: fc.subarray(['*', 'xlogin', 'loginShell', 'urn:example:a%3Db']),
    voClosed: fc.subarray(['TRUE']),
    members: few(fc.nat()),
    grantees: few(fc.nat()),
    scoped: assigned,
  }),
  { minLength: 6, maxLength: 10 },
);

const escape = (value) => Buffer.from(value).toString('hex').replace(/../g, '\\$&');
const pick = (list, number) => list[number % list.length];

/** Resolves to whether the server took it: some of the generated names and values clash. */
async function add(admin, dn, fields) {
  const attributes = Object.entries(fields)
    .filter(([, values]) => values.length > 0)
    .map(([type, values]) => new Attribute({ type, values }));
  return (await codeOf(admin.add(dn, attributes))) === 0;
}

async function build(admin, [somePeople, someGroups]) {
  const labels = [];
  const dnOf = (label) => `uid=${escape(label)},${PEOPLE}`;
  for (const { label, cn, ...fields } of somePeople) {
    const names = cn.map((name) => (name === 'Other' ? name : label));
    const entry = { objectClass: ['voEntity', 'shadowAccount'], cn: names, ...fields };
    if (await add(admin, dnOf(label), entry)) labels.push(label);
  }
  const dns = [GROUPS];
  for (const { name, parent, members, grantees, scoped, ...fields } of someGroups) {
    const dn = `cn=${escape(name)},${pick(dns, parent)}`;
    const member = [...new Set(members.map((number) => dnOf(pick(labels, number))))];
    if (!(await add(admin, dn, { objectClass: ['voGroup'], member, ...fields }))) continue;
    dns.push(dn);
    const holder = `voHolder=${escape(pick(labels, parent))},${dn}`;
    await add(admin, holder, { objectClass: ['voAssignment'], voAttribute: scoped });
    const top = pick(dns.slice(1), parent);
    const expiry = `20990101000000Z ${member[0]}`;
    await codeOf(modify(admin, top, [['add', 'voMembershipExpiry', expiry]]));
    for (const number of grantees) {
      const grantee = pick([...dns.slice(1), ...labels.map(dnOf)], number);
      const right = number % 2 ? 'voReader' : 'voManager';
      await codeOf(
        modify(admin, pick([SUFFIX, ...dns.slice(1)], number), [['add', right, grantee]]),
      );
    }
  }
}

/** As a client sees it. Lists of members follow ids, and so are sorted. */
async function entriesOf(admin) {
  const entries = await search(admin, SUFFIX, { attributes: ['*', 'entryUUID'] });
  for (const entry of entries) {
    for (const name of ['member', 'voDirectMember', 'voMembershipExpiry']) entry[name]?.sort();
    if ([SUFFIX, PEOPLE, GROUPS].includes(entry.dn)) delete entry.entryUUID;
  }
  return Object.fromEntries(entries.map((entry) => [entry.dn, entry]));
}

describe('export, import and export', () => {
  it('give the same bytes and the same directory', async () => {
    let everything = '';
    const property = fc.asyncProperty(fc.tuple(people, groups), async (data) => {
      const [first, second] = await Promise.all([startServer(), startServer()]);
      try {
        await build(first.admin, data);
        const exported = await exportText(first.admin);
        expect(await importText(second.admin, exported)).to.deep.include({
          problems: [],
          remarks: [],
        });
        expect(await exportText(second.admin)).to.equal(exported);
        expect(await entriesOf(second.admin)).to.eql(await entriesOf(first.admin));
        everything += exported;
      } finally {
        await Promise.all([first.stop(), second.stop()]);
      }
    });
    await fc.assert(property, { seed: 2849, numRuns: 8, endOnFailure: true });
    const kinds = ['jpegPhoto::', 'voSuspended', 'voHolder', 'voMembershipExpiry', 'voDirectory'];
    kinds.push('voSealedAttribute', 'voClosed');
    for (const kind of kinds) expect(everything).to.include(kind);
  });
});
