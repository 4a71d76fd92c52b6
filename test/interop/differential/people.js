/** Seeded people and groups that both servers accept, and random requests about them. */
import fc from 'fast-check';
import { groupDn, GROUPS, PEOPLE, personDn } from '../../support/ldap.js';

const TEXTS = [
  ...['Ann', 'ann', 'Anna Nowak', 'ANNA  NOWAK', ' Bob ', 'Bob van Dijk', "O'Neil", 'a*b\\(c)'],
  ...['Łukasz', 'łukasz', 'Zoë', 'Zoe\u0308', 'ÉMILE', '李 雷', 'ﬁona', 'Ωmega', 'x, y+z', '42'],
];
const INTEGERS = ['0', '1', '6', '9', '10', '900', '5001', '65534', '-3', '-20'];
const LABELS = Array.from(
  { length: 40 },
  (_, index) => `${['ann', 'Bob', 'łu'][index % 3]}${index}`,
);
const DNS = [personDn('ann0'), 'UID=BOB1, OU=People, DC=example, DC=org', 'cn=A\\, B+sn=C,o=X'];

/** Valid values for the attributes that a person may lack. */
const OPTIONAL = {
  givenName: TEXTS,
  displayName: TEXTS,
  description: TEXTS,
  title: TEXTS,
  ou: [...TEXTS, 'people'],
  labeledURI: ['http://example.org/A', 'http://example.org/a b'],
  telephoneNumber: ['+48 22 555-0100', '+48225550100', '555 0199', '(22) 555 0100'],
  x121Address: ['123 456', '123456', '0012'],
  postalAddress: ['1 Main St$Springfield', '1 MAIN ST $ springfield', 'Box 7'],
  manager: [personDn('ann0'), personDn('BOB1'), 'cn=A\\2C B+sn=C,o=X'],
  jpegPhoto: [Buffer.from([0xff, 0xd8, 0xff, 0])],
  rank: [...INTEGERS, '9007199254740993'],
  joined: ['20200101000000Z', '202001010100+0100', '20191231235959.5Z', '1999123112Z'],
  active: ['TRUE', 'FALSE'],
  code: TEXTS,
  token: ['ab', 'AB', Buffer.from([0xff, 0, 1])],
  nick: TEXTS,
  host5: ['node1.example.org', 'NODE1.example.org', 'a b', 'a  b c'],
  'cn;lang-pl': TEXTS,
  'title;lang-en-gb': TEXTS,
  'title;x-a;LANG-EN': TEXTS,
  'displayName;prior': TEXTS,
  'rank;scope-a': INTEGERS,
};
const POSIX = {
  uidNumber: INTEGERS,
  gidNumber: INTEGERS,
  homeDirectory: ['/home/ann', '/home/Ann'],
  loginShell: ['/bin/sh', '/bin/bash'],
};
const VALUES = { cn: TEXTS, sn: TEXTS, ...OPTIONAL, ...POSIX };
const ODD_VALUES = [
  '',
  ' ',
  'x',
  '007',
  '-0',
  '1.5',
  'true',
  '2020',
  'é',
  'cn=',
  Buffer.from([0xc3]),
];
const CLASSES = ['top', 'person', 'organizationalPerson', 'inetOrgPerson', 'tested'];

/** What both servers show of these entries. The rest is what vodir derives. */
export const SHARED_ATTRIBUTES = ['uid', 'mail', 'member', ...Object.keys(VALUES)];

const pick = (list) => fc.constantFrom(...list);
const without = (table, ...names) => Object.keys(table).filter((name) => !names.includes(name));
const picks = (table) =>
  Object.fromEntries(Object.entries(table).map(([name, list]) => [name, pick(list)]));

const person = fc
  .tuple(
    fc.record(picks({ cn: TEXTS, sn: TEXTS, ...OPTIONAL }), { requiredKeys: ['cn', 'sn'] }),
    fc.option(fc.record(picks(POSIX)), { freq: 3 }),
  )
  .map(([attributes, posix]) => ({
    objectClass: posix ? [...CLASSES, 'posixAccount'] : CLASSES,
    ...attributes,
    ...posix,
  }));

export function sample(arbitrary, seed, numRuns) {
  return fc.sample(arbitrary, { seed, numRuns, unbiased: true });
}

/** Pairs of a DN and its attributes. */
export function population(seed) {
  const people = sample(person, seed, LABELS.length).map((attributes, index) => [
    personDn(LABELS[index]),
    { uid: LABELS[index], mail: `User${index}@example.org`, ...attributes },
  ]);
  const groups = sample(fc.subarray(LABELS, { minLength: 1 }), seed, 4).map((labels, index) => [
    groupDn(`/team${index}`),
    { objectClass: 'groupOfNames', cn: `team${index}`, member: labels.map((l) => personDn(l)) },
  ]);
  return [...people, ...groups];
}

const ASSERTED = {
  ...VALUES,
  manager: DNS,
  uid: LABELS,
  objectClass: ['person', 'INETORGPERSON', 'posixAccount', 'groupOfNames', '2.5.6.6', 'nonesuch'],
  member: DNS,
  entryDN: DNS,
  createTimestamp: ['20000101000000Z', '29990101000000Z'],
  name: TEXTS,
  distinguishedName: DNS,
  commonName: TEXTS,
  CODENAME: TEXTS,
  '2.5.4.4': TEXTS,
  'cn;x-odd': TEXTS,
  'cn;odd': TEXTS,
  'name;lang-': TEXTS,
  'title;lang-en': TEXTS,
  'title;lang-en-': TEXTS,
  'title;lang-;x-a': TEXTS,
  'uid;lang-pl': LABELS,
  nonesuch: TEXTS,
};
const RULES = `caseExactMatch caseIgnoreMatch 2.5.13.5 caseIgnoreOrderingMatch caseExactIA5Match
  caseIgnoreIA5Match integerMatch integerOrderingMatch integerBitAndMatch integerBitOrMatch
  distinguishedNameMatch numericStringMatch telephoneNumberMatch octetStringMatch
  generalizedTimeOrderingMatch nonesuchMatch`.split(/\s+/);

function valueFor(values) {
  const usual = pick(values);
  const respelled = usual.map((v) => (Buffer.isBuffer(v) ? v : ` ${v.toUpperCase()}`));
  return fc.oneof({ arbitrary: usual, weight: 6 }, respelled, pick(ODD_VALUES));
}

/** An attribute with a value that is mostly one of its own. */
function assertion(...excluded) {
  const names = pick(without(ASSERTED, ...excluded));
  return names.chain((name) => valueFor(ASSERTED[name]).map((value) => [name, value]));
}

function escaped(value) {
  const hex = (bytes) => Buffer.from(bytes).toString('hex').replace(/../g, '\\$&');
  return Buffer.isBuffer(value) ? hex(value) : value.replace(/[*()\\]/g, hex);
}

/** Cuts the value in three, and keeps some of the pieces. */
function pattern(value, cuts, shape) {
  if (Buffer.isBuffer(value)) return `${escaped(value)}*`;
  const [from, to] = cuts.map((cut) => cut % (value.length + 1)).sort((a, b) => a - b);
  const pieces = { i: value.slice(0, from), a: value.slice(from, to), f: value.slice(to) };
  return shape.replace(/[iaf]/g, (piece) => escaped(pieces[piece]));
}

/** On these attributes, only the ordinary items are meant to agree. */
const FIXED_ITEMS = `(mail=user1@EXAMPLE.org) (mail=USER2*) (mail=*3@*) (mail>=u) (mail=*)
  (hasSubordinates=TRUE) (hasSubordinates=FALSE) (hasSubordinates=no)`.split(/\s+/);

const cuts = fc.tuple(fc.nat(30), fc.nat(30));
const item = fc.oneof(
  pick(FIXED_ITEMS),
  fc
    .tuple(assertion(), pick(['=', '=', '=', '>=', '<=', ':=', ':dn:=']))
    .map(([[name, value], operator]) => `(${name}${operator}${escaped(value)})`),
  fc
    .tuple(assertion(), cuts, pick(['i*', '*a*', '*f', 'i*f', 'i*a*f', '*']))
    .map(([[name, value], ...shape]) => `(${name}=${pattern(value, ...shape).replace('**', '*')})`),
  fc
    .tuple(assertion(), pick(RULES))
    .map(([[name, value], rule]) => `(${name}:${rule}:=${escaped(value)})`),
);

const { filter } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    { arbitrary: item, weight: 3 },
    tie('filter').map((inner) => `(!${inner})`),
    fc
      .tuple(pick(['&', '|']), fc.array(tie('filter'), { maxLength: 3 }))
      .map(([operator, list]) => `(${operator}${list.join('')})`),
  ),
}));

const anyPerson = pick(LABELS).map((label) => personDn(label));

export const searches = fc.record({
  base: fc.oneof({ arbitrary: fc.constant(PEOPLE), weight: 6 }, fc.constant(GROUPS), anyPerson),
  scope: pick(['sub', 'sub', 'one', 'children', 'base']),
  filter,
});

/** Lists of attributes to ask for. */
export const selections = fc.array(
  pick(Object.keys(ASSERTED).filter((name) => /;|title/.test(name))),
  {
    minLength: 1,
    maxLength: 3,
  },
);

export const compares = fc.tuple(anyPerson, assertion('member', 'entryDN'));

const change = fc
  .tuple(pick(['add', 'delete', 'replace']), pick(without(OPTIONAL, 'jpegPhoto')))
  .chain(([operation, name]) =>
    fc
      .array(valueFor(OPTIONAL[name]), { maxLength: 2 })
      .map((values) => [operation, name, ...values]),
  );

export const modifications = fc.tuple(anyPerson, fc.array(change, { minLength: 1, maxLength: 2 }));
