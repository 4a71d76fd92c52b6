/**
 * The generated directory: 20 VOs of 100 groups each, five deep. Half of the people are in the
 * first VO. What slapd is to serve is worked out here, with none of vodir's code.
 */
import { closeSync, openSync, writeSync } from 'node:fs';
import { contextDn, groupDn, GROUPS, PEOPLE, personDn, SUFFIX } from '../support/ldap.js';

export const READER = personDn('reader');
export const READER_PASSWORD = 'reader password';
/** The password above, salted with "salt". */
const READER_HASH = '{SSHA}e+x2WxjQHAWtxzLmpeQ/empM2f1zYWx0';
export const LARGE_GROUP = '/vo0';
export const SMALL_GROUP = '/small';
export const PEOPLE_PER_GID = 1000;

const VOS = 20;
/** Each reads the VO of its own number, and has the reader's password. */
export const APPLICATIONS = Array.from({ length: VOS }, (_, vo) => personDn(`app${vo}`));
const GROUPS_IN_VO = 100;
const ROLE = 'urn:unicore:attrType:role';
const PERSON_CLASSES = ['top', 'person', 'organizationalPerson', 'inetOrgPerson', 'voEntity'];
const ALL_CLASSES = [...PERSON_CLASSES, 'eduPerson', 'eduMember', 'voPerson', 'posixAccount'];

function pathOf(vo, number) {
  return number === 0 ? `/vo${vo}` : `${pathOf(vo, Math.floor((number - 1) / 3))}/g${number}`;
}

function lineageOf(path) {
  const names = path.split('/');
  return names.slice(1).map((_, depth) => names.slice(0, depth + 2).join('/'));
}

function attributesOfGroup(path) {
  const name = path.split('/').at(-1);
  return name.startsWith('g')
    ? [`urn:example:project=${name}`]
    : [`${ROLE}=user`, 'urn:example:vo'];
}

export function person(index, count) {
  const half = index >> 1;
  const vo = index % 2 === 0 ? 0 : 1 + (half % (VOS - 1));
  const team = pathOf(vo, 1 + (half % (GROUPS_IN_VO - 3)));
  const direct = vo === 0 ? [LARGE_GROUP, team] : [team];
  if (index < 10) direct.push(SMALL_GROUP);
  const uid = `user${index}`;
  return {
    index,
    count,
    uid,
    vo: `/vo${vo}`,
    team,
    direct,
    scoped: index % 5 === 0 ? [`${ROLE}=operator`, `urn:example:quota=${index % 997}`] : [],
    own: {
      uid,
      cn: `Given${index} Family${index}`,
      sn: `Family${index}`,
      givenName: `Given${index}`,
      mail: `${uid}@example.org`,
      voPersonCertificateDN: `CN=User ${index},O=Example Grid,C=EU`,
      uidNumber: 100_000 + index,
      gidNumber: 5000 + (index % Math.ceil(count / PEOPLE_PER_GID)),
      homeDirectory: `/home/${uid}`,
      loginShell: '/bin/bash',
      xlogin: uid,
    },
  };
}

/** A member of the VO, from about the same place in the directory as `who`. */
export function memberNear({ index, count }, vo) {
  const pairs = VOS - 1;
  const start = Math.min(Math.floor(index / 2 / pairs), Math.floor(count / 2 / pairs) - 1) * pairs;
  return person(vo === 0 ? index - (index % 2) : 2 * (start + vo - 1) + 1, count);
}

function* people(count) {
  for (let index = 0; index < count; index++) yield person(index, count);
}

/** For each group, parents first: the DNs of its direct members and of all its members. */
function groups(count) {
  const byPath = new Map([[SMALL_GROUP, { direct: [], all: [] }]]);
  for (let number = 0; number < VOS * GROUPS_IN_VO - 1; number++) {
    const path = pathOf(Math.floor(number / GROUPS_IN_VO), number % GROUPS_IN_VO);
    byPath.set(path, { direct: [], all: [] });
  }
  for (const { uid, direct } of people(count)) {
    for (const path of direct) byPath.get(path).direct.push(personDn(uid));
    for (const path of new Set(direct.flatMap(lineageOf))) byPath.get(path).all.push(personDn(uid));
  }
  return byPath;
}

function groupFacts(path, { direct }) {
  return {
    cn: path.split('/').at(-1),
    voAttribute: attributesOfGroup(path),
    voDirectMember: direct,
  };
}

function* assignments(count, objectClass) {
  for (const { uid, team, scoped } of people(count)) {
    if (scoped.length === 0) continue;
    yield [`voHolder=${uid},${groupDn(team)}`, { objectClass, voHolder: uid, voAttribute: scoped }];
  }
}

function readers(objectClass) {
  return [READER, ...APPLICATIONS].map((dn) => {
    const uid = /=(\w+)/.exec(dn)[1];
    return [dn, { objectClass, uid, cn: uid, sn: uid, userPassword: READER_HASH }];
  });
}

export function* vodirEntries(count) {
  yield* readers('voEntity');
  for (const { uid, own } of people(count))
    yield [personDn(uid), { objectClass: 'voEntity', ...own }];
  for (const [path, members] of groups(count)) {
    yield [groupDn(path), { objectClass: 'voGroup', ...groupFacts(path, members) }];
  }
  yield* assignments(count, 'voAssignment');
}

function shownPerson({ own, uid }, paths, base, extra = []) {
  const voAttribute = [`urn:unicore:attrType:xlogin=${uid}`, ...extra];
  const roles = extra.filter((text) => text.startsWith(ROLE));
  return {
    objectClass: ALL_CLASSES,
    ...own,
    unicoreRole: roles.map((text) => text.split('=')[1]),
    voAttribute,
    memberOf: paths.map((path) => groupDn(path).replace(SUFFIX, base)),
    isMemberOf: paths,
  };
}

function unit(dn) {
  return [dn, { objectClass: 'organizationalUnit', ou: dn.slice(3, dn.indexOf(',')) }];
}

/** The tree under the suffix, with everything that vodir derives written out. */
export function* slapdEntries(count) {
  yield [SUFFIX, { objectClass: ['dcObject', 'organization'], dc: 'example', o: 'example' }];
  yield* [unit(PEOPLE), unit(GROUPS), ...readers(PERSON_CLASSES)];
  for (const each of people(count)) {
    const paths = [...new Set(each.direct.flatMap(lineageOf))];
    yield [personDn(each.uid), shownPerson(each, paths, SUFFIX)];
  }
  for (const [path, members] of groups(count)) {
    const derived = { objectClass: ['top', 'voGroup'], voPath: path, member: members.all };
    yield [groupDn(path), { ...derived, ...groupFacts(path, members) }];
  }
  yield* assignments(count, ['top', 'voAssignment']);
}

/** Each person's effective attributes in their VO, precomputed. */
export function* slapdContextEntries(count) {
  yield ['o=contexts', { objectClass: 'organization', o: 'contexts' }];
  for (let vo = 0; vo < VOS; vo++) {
    yield* [unit(contextDn(`/vo${vo}`)), unit(`ou=people,${contextDn(`/vo${vo}`)}`)];
  }
  for (const each of people(count)) {
    const paths = lineageOf(each.team);
    const extra = [...paths.flatMap(attributesOfGroup), ...each.scoped];
    const base = contextDn(each.vo);
    yield [personDn(each.uid, base), shownPerson(each, paths, base, extra)];
  }
}

/** The generated values are plain ASCII, so none needs base64. */
export function writeLdif(path, entries) {
  const file = openSync(path, 'w');
  for (const [dn, attributes] of entries) {
    const lines = Object.entries(attributes).flatMap(([name, values]) =>
      [values].flat().map((value) => `${name}: ${value}\n`),
    );
    writeSync(file, `dn: ${dn}\n${lines.join('')}\n`);
  }
  closeSync(file);
}
