import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { ADMIN, ADMIN_PASSWORD, SUFFIX, contextDn, personDn } from '../../support/ldap.js';
import { Pipeline, request } from '../../support/pipeline.js';
import { startServer } from '../../support/server.js';

const { bind, modify, password, read, whoAmI } = request;
const [AMY, BEN, EVE, TOM] = ['Amy', 'Ben', 'Eve', 'Tom'].map((label) => personDn(label));

function shaHash(scheme, algorithm, salt) {
  const digest = createHash(algorithm).update(`imported${salt}`).digest();
  return `{${scheme}}${Buffer.concat([digest, Buffer.from(salt)]).toString('base64')}`;
}

describe('signing in with a password', () => {
  let server, admin, client;
  const setPassword = (dn, value) => modify(dn, 'replace', 'userPassword', value);
  const codeOf = async (message) => (await client.send(message)).code;
  const codesOf = async (messages) => (await client.sendAll(messages)).map(({ code }) => code);
  const storedFor = (label) =>
    server.service.services.directory.image.entityByLabel(label).record.passwords;

  before(async () => {
    server = await startServer({ demo: true });
    admin = await Pipeline.bound(server.port, ADMIN, ADMIN_PASSWORD);
    await admin.must(setPassword(EVE, 'zażółć'), setPassword(AMY, 'secret'));
  });
  beforeEach(async () => (client = await Pipeline.open(server.port)));
  after(() => server.stop());

  for (const name of [
    EVE,
    'UID=eve, OU=People, DC=Example, DC=org',
    personDn('Eve', contextDn('/Math-VO/Staff')),
    'EVE@example.org',
  ]) {
    it(`accepts the name ${name}`, async () => {
      const [bound, who] = await client.sendAll([bind(name, 'zażółć'), whoAmI()]);
      expect([bound.code, String(who.value)]).to.deep.equal([0, `dn:${EVE}`]);
    });
  }

  it('fails alike whatever is wrong', async () => {
    await admin.must(setPassword(BEN, 'secret'), modify(BEN, 'add', 'voSuspended', 'TRUE'));
    const attempts = [
      bind(AMY, 'wrong'),
      bind(ADMIN, 'wrong'),
      bind(personDn('Nobody'), 'secret'),
      bind('nobody@example.org', 'secret'),
      bind(TOM, 'has none'),
      bind(BEN, 'secret'),
      bind(personDn('Amy', contextDn('/QSAR-VO')), 'secret'),
      bind(personDn('Amy', contextDn('/Nowhere')), 'secret'),
      bind(`cn=admin,${contextDn('/Math-VO')}`, ADMIN_PASSWORD),
      bind(SUFFIX, 'secret'),
      bind('', 'secret'),
    ];
    const results = await client.sendAll(attempts);
    await admin.must(modify(BEN, 'delete', 'voSuspended'));
    const answers = results.map(
      ({ code, message, matchedDn }) => `${code} ${message} ${matchedDn}`,
    );
    expect([...new Set(answers)]).to.deep.equal(['49 the name or the password is wrong ']);
  });

  const FAILURES = [
    ['a wrong password', 49, () => bind(EVE, 'wrong')],
    ['an empty password', 53, () => bind(ADMIN, '')],
    ['a name that is no DN', 34, () => bind('Eve', 'zażółć')],
    ['an unknown mechanism', 7, () => request.saslBind('PLAIN', '\0Eve\0zażółć')],
    ['EXTERNAL without TLS', 48, () => request.saslBind('EXTERNAL')],
    ['a critical control', 12, () => [bind(EVE, 'zażółć'), request.control('1.2.3')]],
  ];
  for (const [cause, code, make] of FAILURES) {
    it(`is anonymous after ${cause}`, async () => {
      const messages = [bind(ADMIN, ADMIN_PASSWORD), make(), read(EVE), request.remove(EVE)];
      expect(await codesOf(messages)).to.deep.equal([0, code, 32, 8]);
    });
  }

  it('runs each pipelined request with the rights of the bind before it', async () => {
    const steps = [
      [read(TOM), 32],
      [bind(ADMIN, ADMIN_PASSWORD), 0],
      [read(TOM), 0],
      [setPassword(BEN, 'pipelined'), 0],
      [bind(BEN, 'pipelined'), 0],
      [read(TOM), 32],
      [modify(BEN, 'add', 'description', 'x'), 50],
      [bind(ADMIN, ADMIN_PASSWORD), 0],
      [modify(BEN, 'add', 'description', 'x'), 0],
      [bind('', ''), 0],
      [read(BEN), 32],
    ];
    expect(await codesOf(steps.map(([message]) => message))).to.eql(steps.map(([, code]) => code));
  });

  for (const hash of [
    shaHash('SHA', 'sha1', ''),
    shaHash('SSHA', 'sha1', 'salt'),
    shaHash('SSHA256', 'sha256', 'saltsalt'),
    shaHash('SSHA512', 'sha512', 'saltsalt'),
    '{CRYPT}$6$XKMHzGy6GiCxqOQf$31iVR9fbeXPvwRb6ZUwpAoQrDAS2bpa8FkFYYFQtQFZmFQuv6H1gmdAVk7HDWcJ73dB49IES1VqczF7I2G6b00',
  ]) {
    it(`verifies ${hash.split('}')[0]}} and upgrades it at the first bind`, async () => {
      await admin.must(setPassword(BEN, hash));
      expect(await codeOf(bind(BEN, hash))).to.equal(49);
      expect(storedFor('Ben')).to.deep.equal([hash]);
      expect(await codeOf(bind(BEN, 'imported'))).to.equal(0);
      expect(String(storedFor('Ben'))).to.match(/^\{ARGON2\}\$argon2id\$v=19\$m=19456,t=2,p=1\$/);
      expect(await codeOf(bind(BEN, 'imported'))).to.equal(0);
    });
  }

  it('hashes what follows {CLEARTEXT}, whatever that looks like', async () => {
    await admin.must(setPassword(BEN, '{cleartext}{SSHA}imported'));
    expect(String(storedFor('Ben'))).to.match(/^\{ARGON2\}/);
    expect(await codeOf(bind(BEN, '{cleartext}{SSHA}imported'))).to.equal(49);
    expect(await codeOf(bind(BEN, '{SSHA}imported'))).to.equal(0);
    expect((await admin.sendAll([setPassword(BEN, '{CLEARTEXT}')]))[0].code).to.equal(19);
  });

  it('stores no value that it could not verify', async () => {
    const values = ['{CRYPT}$6$salt$hash', '{SASL}amy@EXAMPLE.ORG', '{SSHA}short', ''];
    const results = await admin.sendAll(values.map((value) => setPassword(AMY, value)));
    expect(results.map(({ code }) => code)).to.deep.equal([19, 19, 19, 19]);
    expect(await codesOf([bind(AMY, values[0]), bind(AMY, 'secret')])).to.deep.equal([49, 0]);
  });

  it('changes a password with Password Modify, and forgets the old one at once', async () => {
    await admin.must(setPassword(BEN, 'first'));
    await client.must(bind(BEN, 'first'));
    expect(await codeOf(password({ old: 'wrong', fresh: 'second' }))).to.equal(53);
    expect(await codeOf(password({ fresh: '' }))).to.equal(53);
    expect(await codeOf(password({ old: 'first', fresh: 'second' }))).to.equal(0);
    expect(await codesOf([bind(BEN, 'first'), bind(BEN, 'second')])).to.deep.equal([49, 0]);
  });

  it('deletes one of several passwords by its text', async () => {
    await admin.must(setPassword(BEN, ['one', 'two']));
    await client.must(bind(BEN, 'two'));
    expect(await codeOf(modify(BEN, 'delete', 'userPassword', 'three'))).to.equal(16);
    expect(await codeOf(modify(BEN, 'delete', 'userPassword', 'two'))).to.equal(0);
    expect(await codesOf([bind(BEN, 'two'), bind(BEN, 'one')])).to.deep.equal([49, 0]);
  });

  it('holds back parallel guesses at one name, and lets its owner in elsewhere', async () => {
    const own = await startServer({ demo: true });
    const spellings = [ADMIN, ADMIN.toUpperCase(), ADMIN.replace(',', ', ')];
    const guessers = await Promise.all(Array.from({ length: 30 }, () => Pipeline.open(own.port)));
    const guesses = guessers.map((each, n) => each.send(bind(spellings[n % 3], `guess ${n}`)));
    const codes = [];
    // Five are checked and eight may wait their turn, which leaves seventeen to be refused.
    const unanswered = new Set(guesses);
    while (codes.length < 5 + 17) {
      const answer = (guess) => guess.then(({ code }) => [guess, code]);
      const [guess, code] = await Promise.race([...unanswered].map(answer));
      unanswered.delete(guess);
      codes.push(code);
    }
    const owner = await Pipeline.open(own.port, { localAddress: '127.0.0.2' });
    const { code } = await owner.send(bind(ADMIN, ADMIN_PASSWORD));
    const stillWaiting = guessers.filter(({ pending }) => pending.size > 0).length;
    for (const { socket } of guessers) socket.destroy();
    await own.stop();
    expect(code).to.equal(0);
    expect(codes.filter((each) => each === 51)).to.have.length(17);
    expect(stillWaiting).to.be.above(0);
  });
});
