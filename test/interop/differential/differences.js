/** Where vodir means to differ from slapd. docs/protocol.md has a row for each name. */
import { GROUPS, PEOPLE, personDn, SUFFIX } from '../../support/ldap.js';
import * as ldap from '../../support/raw-requests.js';
import { anonymously } from './pair.js';
import { ANN, CREW, editKim, KIM, NEW, newPerson } from './mistakes.js';

const PHOTO = Buffer.from([0xff, 0xd8]);
const SPELLED_DN = 'UID=Ann0, O=X';

/** Each of these sends its requests in turn, and observes the last result. */
const observing =
  (observe) =>
  (...requests) =>
  async (client) => {
    let result;
    for (const request of requests) {
      const [operation, ...controls] = [request].flat();
      result = await client.send(operation, controls);
    }
    return observe(result);
  };
const code = observing((result) => result.code);
const count = observing((result) => result.entries.length);
const matchedDn = observing((result) => result.matchedDn);
const firstDn = observing((result) => result.entries[0].dn);
const manager = observing((result) => result.entries[0].manager[0]);

const findKim = (filter) => ldap.search(KIM, { filter });

/** By name: a list of `[question, vodir's answer, slapd's answer]`. */
export const DIFFERENCES = {
  'The shape of the tree': [
    [code(newPerson({}, 'uid=new,o=elsewhere')), 64, 53],
    [code(ldap.rename(CREW, 'cn=crew', 'o=elsewhere')), 64, 71],
    [code(ldap.rename(KIM, 'cn=Kim', GROUPS), ldap.remove(`cn=Kim,${GROUPS}`)), 32, 0],
    [code(ldap.remove(PEOPLE)), 53, 66],
    [code(ldap.remove(SUFFIX)), 53, 66],
  ],
  'One name for an entry': [
    [code(editKim(['add', 'uid', 'lee'])), 64, 0],
    [
      count(
        ldap.rename(KIM, 'uid=new', undefined, false),
        ldap.search(NEW, { filter: '(uid=kim)' }),
      ),
      0,
      1,
    ],
  ],
  'Classes are supplied': [
    [code(ldap.add(NEW, { objectClass: 'inetOrgPerson' })), 0, 65],
    [code(editKim(['add', 'loginShell', '/bin/sh'])), 0, 65],
    [code(ldap.modify(CREW, ['delete', 'member'])), 0, 65],
  ],
  'References and identities are checked': [
    [code(ldap.modify(CREW, ['add', 'member', personDn('nobody')])), 19, 0],
    [code(newPerson({ mail: 'kim@example.org' })), 19, 0],
    [code(ldap.remove(KIM), ldap.compare(CREW, 'member', KIM)), 5, 6],
  ],
  'Compare of a membership': [[code(ldap.compare(KIM, 'member', KIM)), 5, 16]],
  Passwords: [
    [count(ldap.search(ANN, { filter: '(userPassword=*)' })), 0, 1],
    [code(ldap.compare(ANN, 'userPassword', 'secret')), 50, 6],
  ],
  'LDAP version 2': [[anonymously(code(ldap.bind('', '', 2))), 0, 2]],
  '`mail` is text': [
    [code(editKim(['add', 'mail', 'łu@example.org'])), 0, 21],
    [count(findKim('(mail:caseIgnoreMatch:=kim@example.org)')), 1, 0],
  ],
  'Values are kept exactly': [
    [
      manager(editKim(['add', 'manager', SPELLED_DN]), ldap.search(KIM)),
      SPELLED_DN,
      'uid=Ann0,o=X',
    ],
    [code(editKim(['add', 'jpegPhoto', PHOTO], ['delete', 'jpegPhoto', PHOTO])), 0, 18],
  ],
  'Options on names and passwords': ['uid;x-a', 'userPassword;x-a'].map((name) => [
    code(editKim(['add', name, 'dr'])),
    17,
    0,
  ]),
  'Approximate match': [[count(findKim('(sn~=Lea)')), 0, 1]],
  'Operational attributes': [
    [code(ldap.compare(KIM, 'entryDN', KIM)), 6, 53],
    [count(findKim('(hasSubordinates:=FALSE)')), 1, 0],
  ],
  'Matched DN of a rename': [
    [matchedDn(ldap.rename(CREW, 'cn=crew', `cn=nothing,${GROUPS}`)), GROUPS, ''],
  ],
  Sorting: [
    [code([ldap.search(KIM), ldap.sorted(['cn'])]), 0, 18],
    [code([ldap.search(KIM), ldap.sorted(['nonesuch'])]), 12, 16],
    [code([ldap.search(KIM), ldap.sorted(['jpegPhoto'])]), 12, 18],
    [
      firstDn(newPerson({ objectClass: ['inetOrgPerson', 'tested'], 'rank;x-a': '1' }), [
        ldap.search(PEOPLE, { filter: '(|(uid=kim)(uid=new))' }),
        ldap.sorted(['rank']),
      ]),
      NEW,
      KIM,
    ],
  ],
  'Permissive modify': [
    [code([editKim(['delete', 'title', 'Prof']), ldap.control(ldap.OID.permissiveModify)]), 0, 16],
  ],
  'An unknown transaction': [[code(ldap.endTransaction('x')), 53, 16673]],
};
