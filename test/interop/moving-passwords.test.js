/** Whoever can bind to a slapd can bind here after its slapcat is imported, and has the same groups. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { importText, ldif } from '../support/data.js';
import * as ldap from '../support/ldap.js';
import { startServer } from '../support/server.js';
import { startSlapd } from '../support/slapd.js';

const { ADMIN, ADMIN_PASSWORD, GROUPS, PEOPLE, personDn, SUFFIX } = ldap;
const output = async (program, args) => (await promisify(execFile)(program, args)).stdout;

const SCHEMES_BY_MODULE = {
  'pw-sha2': 'SSHA SHA SMD5 MD5 CLEARTEXT SHA256 SSHA256 SHA384 SSHA384 SHA512 SSHA512',
  'pw-pbkdf2': 'PBKDF2 PBKDF2-SHA1 PBKDF2-SHA256 PBKDF2-SHA512',
  'pw-apr1': 'APR1 BSDMD5',
  argon2: 'ARGON2',
};
const MODULES = Object.keys(SCHEMES_BY_MODULE);
const CRYPT_SALTS = {
  des: '%.2s',
  md5: '$1$%.8s',
  sha256: '$5$%.16s',
  sha512: '$6$%.16s',
  rounds: '$6$rounds=1000$%.16s',
  bcrypt: '$2b$04$%.21s.',
};
const LOCKS = {
  locked: 'pwdAccountLockedTime: 000001010000Z',
  ended: 'pwdEndTime: 20200101000000Z',
  early: 'pwdStartTime: 29990101000000Z',
};
const DATABASE = `overlay ppolicy
ppolicy_default "cn=policy,${SUFFIX}"
overlay dynlist
dynlist-attrset groupOfURLs memberURL member+memberOf@groupOfNames*`;

const passwordOf = (uid) => `zażółć ${uid}`;
const groupDn = (cn) => `cn=${cn},${GROUPS}`;

async function hashed(uid, ...args) {
  const options = ['-n', '-o', 'module-path=/usr/lib/ldap', '-s', passwordOf(uid)];
  return [uid, await output('/usr/sbin/slappasswd', [...options, ...args])];
}

function siteOf(hashes) {
  const people = hashes.map(([uid, hash]) => [
    personDn(uid),
    ...['objectClass: inetOrgPerson', `uid: ${uid}`, `cn: ${uid}`, 'sn: Lee'],
    `userPassword:: ${Buffer.from(hash).toString('base64')}`,
    ...(uid in LOCKS ? [LOCKS[uid]] : []),
  ]);
  const every = (step) => people.filter((_, index) => index % step === 0).map(([dn]) => dn);
  const groups = Object.entries({
    all: [groupDn('staff'), groupDn('students'), ...every(7)],
    staff: [groupDn('admins'), ...every(3)],
    admins: every(5),
    students: every(4),
    guests: every(2),
  }).map(([cn, members]) => [
    groupDn(cn),
    'objectClass: groupOfNames',
    ...members.map((dn) => `member: ${dn}`),
  ]);
  const policy = ['objectClass: device', 'objectClass: pwdPolicy', 'pwdAttribute: userPassword'];
  return ldif([`cn=policy,${SUFFIX}`, ...policy, 'pwdLockout: TRUE'], ...people, ...groups);
}

describe('moving in from a slapd with every password scheme', () => {
  let slapd, server, uids;
  before(async () => {
    const hashes = await Promise.all([
      ...Object.entries(SCHEMES_BY_MODULE).flatMap(([name, schemes]) =>
        schemes
          .split(' ')
          .map((scheme) =>
            hashed(scheme.toLowerCase(), '-o', `module-load=${name}`, '-h', `{${scheme}}`),
          ),
      ),
      ...Object.entries(CRYPT_SALTS).map(([name, salt]) => hashed(`crypt-${name}`, '-c', salt)),
      ...Object.keys(LOCKS).map((uid) => hashed(uid)),
    ]);
    uids = hashes.map(([uid]) => uid);
    const global = [
      'include /etc/ldap/schema/dyngroup.schema',
      ...[...MODULES, 'ppolicy', 'dynlist'].map((name) => `moduleload ${name}`),
    ].join('\n');
    slapd = await startSlapd({ global, database: DATABASE, ldif: siteOf(hashes) });
    server = await startServer();
    const dump = await output('/usr/sbin/slapcat', ['-f', join(slapd.folder, 'slapd.conf')]);
    const { problems, named, lost } = await importText(server.admin, dump);
    expect({ problems, lost, passwords: named.password }).to.eql({
      problems: [],
      lost: 0,
      passwords: undefined,
    });
  });
  after(() => Promise.all([slapd?.stop(), server?.stop()]));

  async function whoBinds({ url }) {
    const bound = [];
    for (const uid of uids) {
      const args = ['-x', '-H', url, '-D', personDn(uid), '-w', passwordOf(uid)];
      const code = await output('ldapwhoami', args).then(
        () => 0,
        (error) => error.code,
      );
      expect(code, uid).to.be.oneOf([0, 49]);
      if (code === 0) bound.push(uid);
    }
    return bound;
  }

  /** A group's name is its first RDN on both servers. */
  async function groupsIn({ url }) {
    const args = ['-x', '-LLL', '-o', 'ldif-wrap=no', '-H', url, '-D', ADMIN, '-w', ADMIN_PASSWORD];
    const text = await output('ldapsearch', [
      ...args,
      '-b',
      PEOPLE,
      '-s',
      'one',
      'uid',
      'memberOf',
    ]);
    const groups = text
      .trim()
      .split('\n\n')
      .map((entry) => [
        /^uid: (.*)/m.exec(entry)[1],
        [...entry.matchAll(/^memberOf: cn=([^,]+)/gm)].map(([, name]) => name).sort(),
      ]);
    return Object.fromEntries(groups.filter(([uid]) => !(uid in LOCKS)));
  }

  it('lets the same people bind', async () => {
    const there = await whoBinds(slapd);
    expect(there).to.eql(uids.filter((uid) => !(uid in LOCKS)));
    expect(await whoBinds(server)).to.eql(there);
    // By now each hash has been replaced.
    expect(await whoBinds(server)).to.eql(there);
  });

  it('gives them the same groups', async () => {
    const there = await groupsIn(slapd);
    expect(there.sha256).to.eql(['admins', 'all', 'staff']);
    expect(await groupsIn(server)).to.eql(there);
  });
});
