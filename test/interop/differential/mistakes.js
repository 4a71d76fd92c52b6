/** Requests, most of them wrong, that vodir must answer with slapd's result code and matched DN. */
import { ADMIN, groupDn, PEOPLE, personDn, SUFFIX } from '../../support/ldap.js';
import * as ldap from '../../support/raw-requests.js';

const { OID } = ldap;

export const KIM = personDn('kim');
export const NEW = personDn('new');
export const CREW = groupDn('/crew');
/** Has the password "secret". */
export const ANN = personDn('ann0');
const NOBODY = personDn('nobody');

/** Added before each request, and deleted after it. */
export const FIXTURES = [
  [
    KIM,
    {
      objectClass: ['inetOrgPerson', 'tested'],
      uid: 'kim',
      cn: 'Kim',
      sn: 'Lee',
      mail: 'kim@example.org',
      title: 'Dr',
      rank: '5',
    },
  ],
  [CREW, { objectClass: 'groupOfNames', cn: 'crew', member: [KIM, ANN] }],
];

export const newPerson = (extra, dn = NEW) =>
  ldap.add(dn, { objectClass: 'inetOrgPerson', uid: 'new', cn: 'New', sn: 'New', ...extra });
export const editKim = (...changes) => ldap.modify(KIM, ...changes);
const retitle = editKim(['replace', 'title', 'Prof']);
const everyone = (options) => ldap.search(PEOPLE, { scope: 'one', ...options });
const readKim = (options) => ldap.search(KIM, options);
const permissive = ldap.control(OID.permissiveModify);

const BAD_DNS = [
  ...['kim', 'uid=', '=kim', `uid=kim,,${PEOPLE}`, `${KIM},`, `uid=a\\,${PEOPLE}\\`, 'uid=a\\zz'],
  ...[`nonesuch=kim,${PEOPLE}`, `uid=a"b,${PEOPLE}`, `uid=a+uid=b,${PEOPLE}`, 'uid=a<b'],
  ...['cn=#4142 ,o=x', 'cn=#zz', `rank=x,${PEOPLE}`, 'c=Poland', Buffer.from('cn=\xff', 'latin1')],
];
const ODD_DNS = [
  ...[NOBODY, `cn=x,${KIM}`, `ou=nowhere,${SUFFIX}`, 'dc=org', 'o=elsewhere'],
  ...[`cn=Kim,${PEOPLE}`, `uid=kim+cn=Kim,${PEOPLE}`, ` UID = KIM , OU=People;${SUFFIX} `],
  ...[`uid="kim",${PEOPLE}`, `uid=\\6bim,${PEOPLE}`, `userid=kim,2.5.4.11=people,${SUFFIX}`],
];

const BY_DN = {
  search: (dn) => ldap.search(dn, { scope: 'base' }),
  compare: (dn) => ldap.compare(dn, 'sn', 'lee'),
  modify: (dn) => ldap.modify(dn, ['replace', 'title', 'Prof']),
  delete: (dn) => ldap.remove(dn),
  rename: (dn) => ldap.rename(dn, 'uid=new'),
};

const onEachDn = Object.entries(BY_DN).flatMap(([operation, request]) =>
  [...BAD_DNS, ...ODD_DNS].map((dn) => [`${operation} ${dn}`, [request(dn)]]),
);

/** By name: a request, then its controls. */
export const MISTAKES = {
  ...Object.fromEntries(onEachDn),
  'add twice': [newPerson({ uid: 'KIM' }, personDn('KIM'))],
  'add the suffix': [ldap.add(SUFFIX, { objectClass: 'domain', dc: 'example' })],
  'add a container again': [ldap.add(PEOPLE, { objectClass: 'organizationalUnit', ou: 'people' })],
  'add without a parent': [newPerson({}, `uid=new,ou=nowhere,${SUFFIX}`)],
  'add with a bad DN': [newPerson({}, 'new')],
  'add the root DSE': [newPerson({}, '')],
  'add no attributes': [ldap.add(NEW, {})],
  'add without a class': [ldap.add(NEW, { cn: 'New', sn: 'New' })],
  'add an unknown class': [newPerson({ objectClass: ['inetOrgPerson', 'nonesuch'] })],
  'add two structural classes': [newPerson({ objectClass: ['inetOrgPerson', 'country'] })],
  'add a class twice': [newPerson({ objectClass: ['inetOrgPerson', 'INETORGPERSON'] })],
  'add an unknown attribute': [newPerson({ nonesuch: 'x' })],
  'add an unknown option': [newPerson({ 'title;odd': 'x' })],
  'add an empty option': [newPerson({ 'title;': 'x' })],
  'add a range of options': [newPerson({ 'title;lang-en-': 'x' })],
  'add options in two orders': [newPerson({ 'title;x-a;x-b': 'x', 'title;X-B;x-a': 'y' })],
  'add a single value for each option': [newPerson({ displayName: 'x', 'displayName;x-a': 'y' })],
  'add two single values with an option': [newPerson({ 'displayName;x-a': ['x', 'y'] })],
  'delete a value by an option that it lacks': [editKim(['delete', 'title;lang-pl', 'Dr'])],
  'add a needless ;binary': [newPerson({ 'title;binary': 'x' })],
  'add no values': [newPerson({ title: [] })],
  'add an empty value': [newPerson({ title: '' })],
  'add a value twice': [newPerson({ title: ['Dr', 'DR'] })],
  'add an attribute twice': [newPerson({ title: 'Dr', TITLE: 'Prof' })],
  'add two single values': [newPerson({ displayName: ['A', 'B'] })],
  'add an operational attribute': [newPerson({ createTimestamp: '20200101000000Z' })],
  'add a bad certificate': [newPerson({ 'userCertificate;binary': 'x' })],
  'add without the RDN value': [ldap.add(NEW, { objectClass: 'inetOrgPerson', cn: 'N', sn: 'N' })],
  'add a bad member': [ldap.add(groupDn('/new'), { objectClass: 'groupOfNames', member: 'kim' })],
  'modify nothing': [editKim()],
  'modify in an unknown way': [editKim([9, 'title', 'x'])],
  'modify an unknown attribute': [editKim(['replace', 'nonesuch', 'x'])],
  'modify an unknown attribute of nobody': [ldap.modify(NOBODY, ['replace', 'nonesuch', 'x'])],
  'modify an operational attribute': [editKim(['replace', 'modifyTimestamp', '20200101000000Z'])],
  'modify half well': [editKim(['replace', 'sn', 'Park'], ['delete', 'title', 'Prof'])],
  'delete the RDN value': [editKim(['delete', 'uid', 'kim'])],
  'replace the RDN value': [editKim(['replace', 'uid', 'other'])],
  'write the RDN value back': [editKim(['replace', 'uid', 'kim'])],
  'add the RDN value again': [editKim(['add', 'uid', 'KIM'])],
  'delete all classes': [editKim(['delete', 'objectClass'])],
  'delete the structural class': [editKim(['delete', 'objectClass', 'inetOrgPerson'])],
  'delete a class it lacks': [editKim(['delete', 'objectClass', 'shadowAccount'])],
  'add a class it has': [editKim(['add', 'objectClass', 'tested'])],
  'add a class without its attributes': [editKim(['add', 'objectClass', 'ipHost'])],
  'add a second structural class': [editKim(['add', 'objectClass', 'country'])],
  'add a mail address again': [editKim(['add', 'mail', 'KIM@example.org'])],
  'delete an absent mail address': [editKim(['delete', 'mail', 'lee@example.org'])],
  'add a member again': [ldap.modify(CREW, ['add', 'member', KIM.toUpperCase()])],
  'delete an absent member': [ldap.modify(CREW, ['delete', 'member', personDn('Bob1')])],
  'replace with a member twice': [ldap.modify(CREW, ['replace', 'member', KIM, KIM])],
  "give a group a person's attribute": [ldap.modify(CREW, ['add', 'sn', 'x'])],
  'give a person a member': [editKim(['add', 'member', KIM])],
  increment: [editKim(['increment', 'rank', '-7'])],
  'increment text': [editKim(['increment', 'title', '1'])],
  'increment by text': [editKim(['increment', 'rank', 'x'])],
  'increment by two values': [editKim(['increment', 'rank', '1', '2'])],
  'increment by nothing': [editKim(['increment', 'rank'])],
  'increment what is absent': [editKim(['increment', 'uidNumber', '1'])],
  'permissive add': [editKim(['add', 'title', 'DR', 'Prof']), permissive],
  'permissive delete of an attribute': [editKim(['delete', 'givenName']), permissive],
  'permissive increment': [editKim(['delete', 'rank'], ['increment', 'rank', '1']), permissive],
  'permissive with a value twice': [editKim(['replace', 'title', 'A', 'a']), permissive],
  'permissive with a control value': [retitle, ldap.control(OID.permissiveModify, 'x')],
  'modify the root DSE': [ldap.modify('', ['replace', 'description', 'x'])],
  'modify the schema': [ldap.modify('cn=Subschema', ['replace', 'description', 'x'])],
  'delete the root DSE': [ldap.remove('')],
  'rename onto another': [ldap.rename(KIM, 'uid=ANN0')],
  'rename to itself': [ldap.rename(KIM, 'uid=kim')],
  'rename in case': [ldap.rename(KIM, 'uid=KIM', PEOPLE)],
  'rename to a bad RDN': [ldap.rename(KIM, 'new')],
  'rename to no RDN': [ldap.rename(KIM, '')],
  'rename to a DN': [ldap.rename(KIM, NEW)],
  'move under a bad DN': [ldap.rename(CREW, 'cn=crew', 'nothing')],
  'move under itself': [ldap.rename(CREW, 'cn=crew', CREW)],
  'compare on the root DSE': [ldap.compare('', 'objectClass', 'top')],
  'compare a bad value on nobody': [ldap.compare(NOBODY, 'rank', 'x')],
  'search far below nothing': [ldap.search(`cn=x,cn=y,${NOBODY}`)],
  'compare a member': [ldap.compare(CREW, 'member', KIM.toUpperCase())],
  'compare a stranger': [ldap.compare(CREW, 'member', NOBODY)],
  'compare a mail address': [ldap.compare(KIM, 'mail', 'KIM@example.org')],
  'compare bytes with a mail address': [ldap.compare(KIM, 'mail', Buffer.from([0xff]))],
  'search below the root DSE': [ldap.search('')],
  'search in an unknown scope': [readKim({ scope: 7 })],
  'search with unknown aliasing': [readKim({ aliases: 4 })],
  'search following aliases': [readKim({ aliases: 3 })],
  'search with a negative size': [readKim({ sizeLimit: -1 })],
  'search with a negative time': [readKim({ timeLimit: -1 })],
  'search over the size limit': [everyone({ sizeLimit: 3 })],
  'search at the size limit': [readKim({ sizeLimit: 1 })],
  'search for no rule and no type': [readKim({ filter: '(:dn:=kim)' })],
  'a page': [everyone(), ldap.paged(5)],
  'a page of none': [everyone(), ldap.paged(0)],
  'a negative page': [everyone(), ldap.paged(-1)],
  'a page within the size limit': [everyone({ sizeLimit: 7 }), ldap.paged(5)],
  'a page over the size limit': [everyone({ sizeLimit: 3 }), ldap.paged(5)],
  'a page at the size limit': [everyone({ sizeLimit: 5 }), ldap.paged(5)],
  'a made-up cookie': [everyone(), ldap.paged(5, 'crumbs')],
  'paging twice': [everyone(), ldap.paged(5), ldap.paged(5)],
  'paging without a value': [everyone(), ldap.control(OID.pagedResults)],
  'paging with a broken value': [everyone(), ldap.control(OID.pagedResults, 'x', false)],
  'paging a modify': [retitle, ldap.paged(5)],
  'sort by no keys': [everyone(), ldap.sorted([])],
  'a true assertion': [retitle, ldap.asserting('(title=dr)')],
  'a false assertion': [retitle, ldap.asserting('(title=prof)')],
  'an undefined assertion': [retitle, ldap.asserting('(!(nonesuch=x))')],
  'an empty assertion': [retitle, ldap.control(OID.assertion, '')],
  'an assertion on a search': [readKim(), ldap.asserting('(sn=x)')],
  'an assertion on a compare': [ldap.compare(KIM, 'sn', 'lee'), ldap.asserting('(sn=x)')],
  'an assertion on a delete': [ldap.remove(KIM), ldap.asserting('(sn=x)')],
  'an assertion on a rename': [ldap.rename(KIM, 'uid=new'), ldap.asserting('(sn=x)')],
  'a false assertion on an add': [newPerson(), ldap.asserting('(sn=x)')],
  'a true assertion on an add': [newPerson(), ldap.asserting('(sn=new)')],
  ManageDsaIT: [retitle, ldap.control(OID.manageDsaIt)],
  'ManageDsaIT with a value': [retitle, ldap.control(OID.manageDsaIt, 'x')],
  'an unknown critical control': [retitle, ldap.control('1.2.3.4')],
  'an unknown optional control': [retitle, ldap.control('1.2.3.4', 'x', false)],
  'end a transaction without a value': [ldap.extended(OID.endTransaction)],
  'start a transaction with a value': [ldap.extended(OID.startTransaction, 'x')],
  'an unknown extended operation': [ldap.extended('1.2.3.4')],
  'StartTLS without a certificate': [ldap.extended(OID.startTls)],
};

/** By name: requests for an anonymous connection. */
export const ANONYMOUS_MISTAKES = {
  'bind well': [ldap.bind(ANN, 'secret')],
  'bind with a wrong password': [ldap.bind(ANN, 'wrong')],
  'bind as nobody': [ldap.bind(NOBODY, 'secret')],
  'bind without a password': [ldap.bind(ADMIN)],
  'bind without a name': [ldap.bind('', 'secret')],
  'bind with a bad DN': [ldap.bind('kim', 'secret')],
  'write anonymously': [ldap.remove(ANN)],
  'bind as version 4': [ldap.bind('', '', 4)],
  'bind with no mechanism': [ldap.saslBind('')],
  'bind with an unknown mechanism': [ldap.saslBind('NONESUCH')],
};
