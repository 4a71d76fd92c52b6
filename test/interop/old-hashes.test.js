/** Hashes that other programs made, with passwords at the edges of their algorithms. */
import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import { parseHash } from '../../dist/directory/sign-in/password-schemes.js';
import { addPerson, codeOf, personDn } from '../support/ldap.js';
import { startServer } from '../support/server.js';

const POLISH = 'zażółć gęślą 🔑';
const LENGTHS = [1, 8, 16, 17, 32, 33, 64, 72, 73, 256];
const PASSWORDS = LENGTHS.map((length) => 'pas$word'.repeat(32).slice(0, length));
const LATIN_1 = Buffer.from('café crème', 'latin1');

function output(program, args, input) {
  return execFileSync(program, args, { input, encoding: 'utf8' }).trim();
}

function slappasswd(scheme) {
  const module = scheme.includes('PBKDF2') ? 'pw-pbkdf2' : 'pw-apr1';
  const args = ['-o', 'module-path=/usr/lib/ldap', '-o', `module-load=${module}`, '-h', scheme];
  return (password) => output('/usr/sbin/slappasswd', [...args, '-s', password]);
}

function openssl(...args) {
  return (password) => `{CRYPT}${output('openssl', ['passwd', ...args, '-stdin'], password)}`;
}

function crypt(setting) {
  const program = 'print crypt(<STDIN>, $ARGV[0])';
  return (password) => `{CRYPT}${output('perl', ['-e', program, setting], password)}`;
}

const SCHEMES = 'MD5 SMD5 APR1 BSDMD5 CRYPT PBKDF2 PBKDF2-SHA1 PBKDF2-SHA256 PBKDF2-SHA512';
const FLAGS = ['-1', '-apr1', '-5', '-6', '-6 -salt a+b=c'];
const SETTINGS = ['ab', '$1$salt', '$5$rounds=1001$', '$6$rounds=1000$0123456789abcdef'];
const BCRYPT = ['a', 'b', 'y'].map((minor) => `$2${minor}$04$abcdefghijklmnopqrstuu`);
const MAKERS = [
  ...SCHEMES.split(' ').map((name) => [`slappasswd {${name}}`, slappasswd(`{${name}}`)]),
  ...FLAGS.map((flags) => [`openssl passwd ${flags}`, openssl(...flags.split(' '))]),
  ...[...SETTINGS, ...BCRYPT].map((setting) => [`crypt ${setting}`, crypt(setting)]),
];

describe('old password hashes', () => {
  let server;
  before(async () => (server = await startServer()));
  after(() => server.stop());

  MAKERS.forEach(([name, make], index) => {
    it(`binds with one of ${name}, and replaces it`, async () => {
      const label = `person${index}`;
      const stored = () => server.service.services.directory.image.entityByLabel(label).record;
      await addPerson(server.admin, label, { userPassword: make(POLISH) });
      expect(await codeOf(server.connect(personDn(label), `Z${POLISH.slice(1)}`))).to.equal(49);
      await server.connect(personDn(label), POLISH);
      expect(String(stored().passwords)).to.match(/^\{ARGON2\}\$argon2id/);
      await server.connect(personDn(label), POLISH);
    });

    it(`agrees with ${name} at each length`, async () => {
      for (const password of PASSWORDS) {
        const hash = make(password);
        expect(await parseHash(hash).matches(Buffer.from(password)), hash).to.equal(true);
      }
    });
  });

  it('agrees with crypt on a password that is not UTF-8', async () => {
    for (const setting of SETTINGS) {
      expect(await parseHash(crypt(setting)(LATIN_1)).matches(LATIN_1), setting).to.equal(true);
    }
  });

  it('refuses yescrypt, which it cannot check', async () => {
    const userPassword = crypt('$y$j9T$saltsalt')(POLISH);
    expect(userPassword).to.match(/^\{CRYPT\}\$y\$/);
    expect(await codeOf(addPerson(server.admin, 'yes', { userPassword }))).to.equal(19);
  });
});
