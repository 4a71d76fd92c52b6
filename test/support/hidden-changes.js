/**
 * Random small directories with one caller in them, and changes to what that caller may not read.
 * What is hidden is worked out here from the rules of docs/security.md, not by the server.
 */
import fc from 'fast-check';
import { GROUPS, groupDn, personDn, SUFFIX } from './ldap.js';
import { request } from './pipeline.js';

const { add, modify, rename } = request;

export const PATHS = ['/A', '/A/B', '/A/B/C', '/A/D', '/A/D/E', '/F', '/F/G'];
/** The twin has the caller's rights, so the two share the server's caches. */
export const LABELS = ['caller', 'twin', 'p1', 'p2', 'p3', 'p4'];
/** Hidden changes bring these into being. */
export const NEW_LABEL = 'newcomer';
export const NEW_NAME = 'New';

const anyPath = fc.constantFrom(...PATHS);
const links = (most) =>
  fc.uniqueArray(fc.tuple(fc.constantFrom(...LABELS), anyPath), {
    minLength: most / 2,
    maxLength: most,
    selector: String,
  });

export const worlds = fc.record({
  memberships: links(12),
  assignments: links(10),
  rights: fc.uniqueArray(fc.tuple(fc.constantFrom('voReader', 'voManager'), anyPath), {
    maxLength: 2,
    selector: String,
  }),
});

function assign(label, path, value) {
  const entry = { objectClass: 'voAssignment', voAttribute: `urn:example:role=${value}` };
  return add(`voHolder=${label},${groupDn(path)}`, entry);
}

/** An empty group that the caller manages, if it manages any. Its members would manage everything. */
export function keyPathOf({ rights }) {
  const [, path] = rights.find(([right]) => right === 'voManager') ?? [];
  return path && `${path}/Key`;
}

function stepsToAddKey(path) {
  if (path === undefined) return [];
  const dn = groupDn(path);
  return [add(dn, { objectClass: 'voGroup' }), modify(SUFFIX, 'add', 'voManager', dn)];
}

export function stepsToBuild({ memberships, assignments, rights }) {
  const person = (label) => ({ objectClass: 'voEntity', mail: `${label}@example.org` });
  const group = (path) => ({ objectClass: 'voGroup', voAttribute: `urn:example:in=${path}` });
  const holders = [personDn('caller'), personDn('twin')];
  return [
    ...LABELS.map((label) => add(personDn(label), person(label))),
    ...PATHS.map((path) => add(groupDn(path), group(path))),
    ...memberships.map(([label, path]) => modify(groupDn(path), 'add', 'member', personDn(label))),
    ...assignments.map(([label, path]) => assign(label, path, 'old')),
    ...rights.map(([right, path]) => modify(groupDn(path), 'add', right, holders)),
    ...stepsToAddKey(keyPathOf({ rights })),
  ];
}

const isWithin = (path, top) => `${path}/`.startsWith(`${top}/`);

function sightOf({ memberships, assignments, rights }) {
  const reads = (path) => rights.some(([, top]) => isWithin(path, top));
  const linksOf = (label, list) => list.filter(([who]) => who === label).map(([, path]) => path);
  const isOwn = (path) => linksOf('caller', memberships).some((own) => isWithin(own, path));
  const leadsToRight = (path) => rights.some(([, top]) => isWithin(top, path));
  const unread = PATHS.filter((path) => !reads(path));
  const strangers = LABELS.slice(2).filter((label) => !linksOf(label, memberships).some(reads));
  return {
    isOwn,
    unread,
    /** Not even their names show. */
    unknown: unread.filter((path) => !isOwn(path) && !leadsToRight(path)),
    strangers,
    /** An assignment shows its holder's label. */
    nameless: strangers.filter((label) => !linksOf(label, assignments).some(reads)),
  };
}

/** By kind, every change that the caller must not notice. One may fail after another. */
export function hiddenChanges(world) {
  const { isOwn, unread, unknown, strangers, nameless } = sightOf(world);
  const others = LABELS.slice(1);
  const pairs = (labels, paths) => labels.flatMap((label) => paths.map((path) => [label, path]));
  const notOwn = unread.filter((path) => !isOwn(path));
  const member = (operation, [label, path]) =>
    modify(groupDn(path), operation, 'voDirectMember', personDn(label));
  const isHidden = ([label, path]) => unread.includes(path) && label !== 'caller';
  const isUnseen = (link) => isHidden(link) || notOwn.includes(link[1]);
  const setOnEach = (dns, type, value) => dns.map((dn) => modify(dn, 'replace', type, value));
  const dnsOf = (labels) => labels.map((label) => personDn(label));
  const destinations = [GROUPS, ...unread.map(groupDn)];
  return {
    addEntity: [add(personDn(NEW_LABEL), { objectClass: 'voEntity', mail: 'new@example.org' })],
    changeEntity: setOnEach(dnsOf(strangers), 'cn', 'changed'),
    suspendEntity: setOnEach(dnsOf(nameless), 'voSuspended', 'TRUE'),
    renameEntity: dnsOf(nameless).map((dn) => rename(dn, `uid=${NEW_LABEL}`)),
    deleteEntity: dnsOf(nameless).map(request.remove),
    password: setOnEach(dnsOf(others), 'userPassword', '{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ='),
    join: pairs(others, unread).map((link) => member('add', link)),
    leave: world.memberships.filter(isHidden).map((link) => member('delete', link)),
    assign: pairs(LABELS, unread)
      .filter(isUnseen)
      .map(([label, path]) => assign(label, path, 'new')),
    unassign: world.assignments
      .filter(isUnseen)
      .map(([label, path]) => request.remove(`voHolder=${label},${groupDn(path)}`)),
    groupAttribute: setOnEach(notOwn.map(groupDn), 'voAttribute', 'urn:example:role=new'),
    seal: setOnEach(notOwn.map(groupDn), 'voSealedAttribute', '*'),
    gidNumber: setOnEach(unread.map(groupDn), 'gidNumber', '7'),
    grant: setOnEach(unread.map(groupDn), 'voManager', personDn('p1')),
    addGroup: destinations.map((dn) => add(`cn=${NEW_NAME},${dn}`, { objectClass: 'voGroup' })),
    moveGroup: pairs(unknown, destinations).map(([path, parent]) =>
      rename(groupDn(path), `cn=${NEW_NAME}`, parent),
    ),
    deleteGroup: unknown.map((path) => request.deleteTree(groupDn(path))),
  };
}
