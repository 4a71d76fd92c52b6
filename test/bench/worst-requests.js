/** For `crowd.js`: the requests that cost the server most for what they cost their sender. */
import { Duplex } from 'node:stream';
import { connect } from 'node:tls';
import { ADMIN_OIDS } from '../../dist/ldap/admin/oids.js';
import { groupDn, PEOPLE, personDn } from '../support/ldap.js';
import { range, succeed, WHO_AM_I } from '../support/load.js';
import * as ldap from '../support/raw-requests.js';

export const ROLES = {
  anonymous: {},
  'no rights': { dn: personDn('nobody'), password: 'nobody' },
  anonymousRead: { anonymousRead: true },
};

const STRANGERS = ['anonymous', 'no rights'];
const LARGEST = 256 * 1024 - 200;
/** The most that is read from someone without rights. */
const ORDINARY = 16 * 1024 - 200;
const OWN = personDn('nobody');
/** The character that text preparation expands most: from 3 bytes to 18 characters. */
const SWELLING = 'ﷺ';

const once = (request, controls) => ldap.message(9, request, controls);
const times = (count, message) => Buffer.alloc(count * message.length, message);
const rootDse = (options) => ldap.search('', { scope: 'base', ...options });
const schema = once(ldap.search('cn=Subschema', { scope: 'base', attributes: ['+'] }));
const manyItems = (count) => `(|${range(count, (n) => `(name=*${n}é)`).join('')})`;
const emptyRecords = (bytes) =>
  ldap.extended(ADMIN_OIDS.stageImport, `{"records":[${'{},'.repeat(bytes / 3)}{}]}`);
const now = () => new Date().toISOString().replace(/[-:T]/g, '');

const startTls = (client) => succeed(client, ldap.extended(ldap.OID.startTls));

function clientHello() {
  return new Promise((resolve) => {
    connect({ socket: new Duplex({ read() {}, write: resolve }) });
  });
}

/** `bytes` gives what each connection writes. Unless it `reads`, it takes no answer. */
export const WORST_REQUESTS = {
  'unread schema, then 65,000 controls': {
    roles: STRANGERS,
    bytes: () => {
      const controls = Array(65_000).fill(ldap.sequence([ldap.text('')]));
      return Buffer.concat([times(2, schema), once(rootDse(), controls)]);
    },
  },
  'asks for the schema 200 times, unread': { roles: STRANGERS, bytes: () => times(200, schema) },
  'all but the last byte of 256 KiB': {
    roles: [...STRANGERS, 'anonymousRead'],
    bytes: () => once(rootDse({ filter: `(cn=${'x'.repeat(LARGEST)})` })).subarray(0, -1),
  },
  'all but the last byte of 16 KiB': {
    roles: STRANGERS,
    bytes: () => once(rootDse({ filter: `(cn=${'x'.repeat(ORDINARY)})` })).subarray(0, -1),
  },
  'filters of 10,000 items': {
    roles: [...STRANGERS, 'anonymousRead'],
    reads: true,
    bytes: () => times(2, once(ldap.search(PEOPLE, { filter: manyItems(9990) }))),
  },
  'filters of 16 KiB': {
    roles: STRANGERS,
    reads: true,
    bytes: () => times(2, once(rootDse({ filter: manyItems(900) }))),
  },
  'values that swell when prepared': {
    roles: STRANGERS,
    reads: true,
    bytes: () => times(2, once(rootDse({ filter: `(name=${SWELLING.repeat(ORDINARY / 3)})` }))),
  },
  'bases of 4,000 parts': {
    roles: STRANGERS,
    reads: true,
    bytes: () => times(2, once(ldap.search(`${'l=a,'.repeat(4000)}${PEOPLE}`))),
  },
  'binds with names that swell': {
    roles: ['anonymous'],
    reads: true,
    bytes: () => times(2, once(ldap.bind(personDn(SWELLING.repeat(ORDINARY / 3)), 'wrong'))),
  },
  'TLS hellos, and no more': { roles: ['anonymous'], prepare: startTls, bytes: clientHello },
  'pipelines small requests': {
    roles: STRANGERS,
    reads: true,
    bytes: () => times(120, once(WHO_AM_I)),
  },
  'stages 256 KiB of empty records': {
    roles: STRANGERS,
    reads: true,
    bytes: () => times(2, once(emptyRecords(LARGEST))),
  },
  'stages 15 MB of empty records': {
    roles: ['no rights'],
    reads: true,
    bytes: () => once(emptyRecords(15_000_000)),
  },
  'writes with assertions of 16 KiB': {
    roles: ['no rights'],
    reads: true,
    bytes: () => times(2, once(ldap.modify(OWN), [ldap.asserting(manyItems(900))])),
  },
  'pipelines small writes': {
    roles: ['no rights'],
    reads: true,
    bytes: () => times(30, once(ldap.modify(OWN, ['replace', 'sn', 'x']))),
  },
  'fills a transaction': {
    roles: ['no rights'],
    reads: true,
    prepare: async (client) => (await client.send(ldap.extended(ldap.OID.startTransaction))).value,
    bytes: (id) => {
      const update = ldap.modify(OWN, ['add', 'description', 'x'.repeat(400)]);
      return times(30, once(update, [ldap.control(ldap.OID.transaction, id)]));
    },
  },
  'leaves sorted, paged searches open': {
    roles: ['anonymousRead'],
    reads: true,
    bytes: () => times(8, once(ldap.search(PEOPLE), [ldap.sorted(['cn']), ldap.paged(1)])),
  },
  'asks for a group of 20,000, unread': {
    roles: ['anonymousRead'],
    bytes: () => times(8, once(ldap.search(groupDn('/all'), { scope: 'base' }))),
  },
  'asks about the whole past, unread': {
    roles: ['anonymousRead'],
    bytes: () => times(8, once(ldap.search(PEOPLE, { filter: `(voAsOf=${now()})` }))),
  },
};
