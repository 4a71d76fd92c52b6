/** The work that is timed. `request` gives the nth request for a server, by its name. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'ldapts';
import {
  ADMIN,
  ADMIN_PASSWORD,
  contextDn,
  groupDn,
  modify,
  PEOPLE,
  personDn,
  SUFFIX,
} from '../support/ldap.js';
import { APPLICATIONS, LARGE_GROUP, memberNear, person, SMALL_GROUP } from './data.js';

function inContext({ vo, own }, server) {
  const attribute = server === 'vodir' ? 'voIdentity' : 'mail';
  return { search: `ou=people,${contextDn(vo)}`, filter: `(${attribute}=${own.mail})` };
}

function byFilter(who, server) {
  if (server === 'slapd') return inContext(who, server);
  return { search: PEOPLE, filter: `(&(voIdentity=${who.own.mail})(voAttributesIn=${who.vo}))` };
}

/** Changes what holds for one person. slapd rewrites its precomputed entry. */
function personWrite({ uid, vo }, server, n) {
  const dn = personDn(uid, server === 'slapd' ? contextDn(vo) : SUFFIX);
  return { modify: dn, operation: 'replace', attribute: 'description', value: `note ${n}` };
}

/** Changes what holds for hundreds of people. slapd is let off with one entry all the same. */
function groupWrite(who, server, n) {
  if (server === 'slapd') return personWrite(who, server, n);
  const value = [`urn:example:project=${who.team.split('/').at(-1)}`, `urn:example:note=${n}`];
  return { modify: groupDn(who.team), operation: 'replace', attribute: 'voAttribute', value };
}

export const BY_UID = {
  name: 'One entity by uid',
  must: 1.3,
  request: ({ uid }) => ({ search: SUFFIX, filter: `(uid=${uid})` }),
};

export const BY_CONTEXT = {
  name: 'Effective attributes, by context',
  must: 1.3,
  request: inContext,
};

const LOOK_UPS = [
  BY_UID,
  {
    name: 'One entity by mail',
    must: 1.3,
    request: ({ own }) => ({ search: SUFFIX, filter: `(mail=${own.mail})` }),
  },
  { name: 'Effective attributes, by filter', must: 1.3, request: byFilter },
  BY_CONTEXT,
];

/** Only this person has it, or for the first tenth, whose numbers start others', someone else. */
function partOfName({ index, count }) {
  return `mily${index < count / 10 ? count - 1 - index : index}`;
}

export const NAMES = ['cn', 'uid', 'mail', 'sn', 'givenName', 'displayName'];
const CHANGED_PEOPLE = 10;
let since;

/** Changes a few people, in a second in which nothing else has changed. */
async function changeSome(servers, entities) {
  await sleep(1050 - (Date.now() % 1000));
  since = new Date().toISOString().replace(/[-:T]|\.\d+/g, '');
  for (const { name, url } of servers) {
    const client = new Client({ url });
    await client.bind(ADMIN, ADMIN_PASSWORD);
    for (let n = 0; n < CHANGED_PEOPLE; n++) {
      const { uid, vo } = person(101 * n + 20, entities);
      for (const top of name === 'slapd' ? [SUFFIX, contextDn(vo)] : [SUFFIX]) {
        await modify(client, personDn(uid, top), [['replace', 'description', `at ${since}`]]);
      }
    }
    await client.unbind();
  }
}

/** vodir has no index for these until they are sent. */
export const UNFORESEEN = [
  {
    name: 'Part of a name',
    request: (who) => ({ search: SUFFIX, filter: `(cn=*${partOfName(who)}*)` }),
  },
  {
    name: 'Part of any of six names',
    request: (who) => {
      const items = NAMES.map((name) => `(${name}=*${partOfName(who)}*)`);
      return { search: SUFFIX, filter: `(|${items.join('')})` };
    },
  },
  {
    name: 'Changed since, under the suffix',
    prepare: changeSome,
    request: () => ({ search: SUFFIX, filter: `(modifyTimestamp>=${since})` }),
  },
  {
    name: 'Changed since, in a context',
    prepare: changeSome,
    request: () => ({
      search: `ou=people,${contextDn(LARGE_GROUP)}`,
      filter: `(modifyTimestamp>=${since})`,
    }),
  },
  {
    name: 'The highest uidNumbers',
    request: ({ index, count }) => {
      const { uidNumber } = person(count - 1 - (index % 10), count).own;
      return { search: SUFFIX, filter: `(uidNumber>=${uidNumber})` };
    },
  },
  {
    name: 'An attribute that nobody configured',
    request: ({ own }) => ({ search: SUFFIX, filter: `(homeDirectory=${own.homeDirectory})` }),
  },
].map((workload) => ({ ...workload, must: 1 }));

/** For vodir alone: slapd takes seconds over each of these. */
export const RANGE_OF_TEN = {
  name: 'A range of 10 uidNumbers',
  request: ({ own: { uidNumber } }) => ({
    search: SUFFIX,
    filter: `(&(uidNumber>=${uidNumber})(uidNumber<=${uidNumber + 9}))`,
  }),
};

const THOUSAND = {
  name: 'Searches returning 1,000 entries',
  must: 1.5,
  count: 1000,
  request: ({ own }) => ({ search: PEOPLE, filter: `(gidNumber=${own.gidNumber})` }),
};

export const THOUSAND_ONE_BY_ONE = {
  ...THOUSAND,
  name: '1,000 entries, read one by one',
  load: { oneByOne: true },
};

const OFTEN_ASKED = 'cn mail uidNumber gidNumber homeDirectory loginShell unicoreRole isMemberOf';

export const TWENTY_APPLICATIONS = {
  name: 'Twenty applications',
  must: 1.2,
  readers: APPLICATIONS,
  load: { connections: APPLICATIONS.length },
  request: (who, server, n) => {
    const application = n % APPLICATIONS.length;
    const { uid, vo } = memberNear(who, application);
    // The bits of this number choose another list for each.
    const choice = 37 * (application + 1);
    const attributes = ['uid', ...OFTEN_ASKED.split(' ').filter((_, bit) => (choice >> bit) & 1)];
    return { search: `ou=people,${contextDn(vo)}`, filter: `(uid=${uid})`, attributes };
  },
};

export const READS = [
  ...LOOK_UPS,
  TWENTY_APPLICATIONS,
  ...UNFORESEEN,
  THOUSAND,
  THOUSAND_ONE_BY_ONE,
  {
    name: 'Paged read of everything',
    must: 1.5,
    count: 1,
    load: { connections: 1, pageSize: 500 },
    request: () => ({ search: SUFFIX, filter: '(objectClass=*)' }),
  },
  {
    name: 'Compare on the large group',
    must: 1.3,
    request: ({ uid }) => ({
      compare: groupDn(LARGE_GROUP),
      attribute: 'member',
      value: personDn(uid),
    }),
  },
];

function withWrites(read) {
  return (who, server, n) => (n % 100 === 0 ? personWrite : read)(who, server, n);
}

/** Two views of everyone, which are more than the cache holds, and writes to groups as well. */
function hardMix(who, server, n) {
  if (n % 1000 === 0) return groupWrite(who, server, n);
  return withWrites(n % 2 === 0 ? byFilter : inContext)(who, server, n);
}

export const MIXED = [
  { name: 'By filter, with 1% writes', must: 1, request: withWrites(byFilter) },
  { name: 'By context, with 1% writes', must: 1, request: withWrites(inContext) },
  { name: 'Both, with writes to groups too', must: 1.3, request: hardMix },
];

let added = 0;

/** No request can be sent twice, so each round makes its own. */
export const ADDS = {
  name: 'Durable adds, 8 connections',
  must: 3,
  count: 1500,
  load: { connections: 8, seconds: 0 },
  request: ({ own }) => {
    const uid = `new${added++}`;
    const identities = { mail: `${uid}@example.org`, voPersonCertificateDN: `CN=${uid},C=EU` };
    const objectClass = ['voEntity', 'posixAccount'];
    return { add: personDn(uid), objectClass, ...own, uid, gidNumber: 100, ...identities };
  },
};

export const ADDS_FEW_INDEXES = { ...ADDS, name: 'Durable adds, slapd with few indexes', must: 1 };

/** Two letters are too few for either server's index. */
export const UNINDEXED = { search: PEOPLE, filter: '(mail=*zq*)' };

/** Adds a value and takes it away again, so that the group keeps its size. */
export function groupWrites(size, attribute) {
  const dn = groupDn(size === 'large' ? LARGE_GROUP : SMALL_GROUP);
  const value = attribute === 'member' ? personDn('user11') : 'urn:example:extra=1';
  return ['add', 'delete'].map((operation) => ({ modify: dn, operation, attribute, value }));
}
