/** For `crowd.js`: the requests that cost the server most for what they cost their sender. */
import { ADMIN_OIDS } from '../../dist/ldap/admin/oids.js';
import { groupDn, PEOPLE, personDn } from '../support/ldap.js';
import { range, WHO_AM_I } from '../support/load.js';
import * as ldap from '../support/raw-requests.js';

export const ROLES = {
  anonymous: {},
  'no rights': { dn: personDn('nobody'), password: 'nobody' },
  anonymousRead: { anonymousRead: true },
};

const STRANGERS = ['anonymous', 'no rights'];
const LARGEST = 256 * 1024 - 200;
const OWN = personDn('nobody');
/** The character that text preparation expands most: from 3 bytes to 18 characters. */
const SWELLING = 'ﷺ';

const once = (request, controls) => ldap.message(9, request, controls);
const times = (count, message) => Buffer.alloc(count * message.length, message);
const rootDse = (options) => ldap.search('', { scope: 'base', ...options });
const schema = once(ldap.search('cn=Subschema', { scope: 'base', attributes: ['+'] }));
const manyItems = `(|${range(9990, (n) => `(name=*${n}é)`).join('')})`;
const emptyRecords = (bytes) =>
  ldap.extended(ADMIN_OIDS.stageImport, `{"records":[${'{},'.repeat(bytes / 3)}{}]}`);
const now = () => new Date().toISOString().replace(/[-:T]/g, '');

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
    roles: STRANGERS,
    bytes: () => once(rootDse({ filter: `(cn=${'x'.repeat(LARGEST)})` })).subarray(0, -1),
  },
  'filters of 10,000 items': {
    roles: [...STRANGERS, 'anonymousRead'],
    reads: true,
    bytes: () => times(2, once(ldap.search(PEOPLE, { filter: manyItems }))),
  },
  'values that swell when prepared': {
    roles: STRANGERS,
    reads: true,
    bytes: () => times(2, once(rootDse({ filter: `(cn=${SWELLING.repeat(LARGEST / 3)})` }))),
  },
  'bases of 60,000 parts': {
    roles: STRANGERS,
    reads: true,
    bytes: () => times(2, once(ldap.search(`${'l=a,'.repeat(60_000)}${PEOPLE}`))),
  },
  'binds with names that swell': {
    roles: ['anonymous'],
    reads: true,
    bytes: () => times(2, once(ldap.bind(personDn(SWELLING.repeat(80_000)), 'wrong'))),
  },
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
  'writes with assertions of 10,000 items': {
    roles: ['no rights'],
    reads: true,
    bytes: () => times(2, once(ldap.modify(OWN), [ldap.asserting(manyItems)])),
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
      const update = ldap.modify(OWN, ['add', 'description', 'x'.repeat(8000)]);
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
