import { expect } from 'chai';
import { FairQueue } from '../../dist/directory/sign-in/fair-queue.js';
import { parseHash } from '../../dist/directory/sign-in/password-schemes.js';
import { classifyPassword, Passwords } from '../../dist/directory/sign-in/passwords.js';
import { valueFromBytes } from '../../dist/schema/value.js';

const PASSWORD = 'zażółć';
// Written by OpenLDAP's slappasswd for PASSWORD.
const IMPORTED = [
  '{SSHA}FUArsjnAh+29cXICTuNDaZXLfBV0V5Jv',
  '{SHA}kq6Ly5skgbOGk70vO3Qr9XKd3B8=',
  '{SSHA256}H42zIG2t7uceSjjVonxyih+kyxwc8Cg5gVzWo+3O1ev56dHyGv0ztQ==',
  '{SSHA384}Oz73fFaUXA/kZTxvQyg0VNlf98LLCh1e4JZ599I53OMpeflCM8Yw1ZXnLuLsrXyeqXrnOlQzWWQ=',
  '{SSHA512}4WcjL9aq6a44/F+A+vOLTy4lAUmwQtSq3J7mA9iknaXXgdnKoeKRtyko0ilZv6bjdqxv54yz/lCix4WTM4i3XMLgbwg+Cksb',
  '{SHA256}fu/l4wRshs7BnOEhXgoEckEk2UhGgAWh68St8mQ76hM=',
  '{SHA512}9/R8/M1pzNXLwXKQwxdd+1ruMm7hDVaf113QgBcqnQeY987BQWo0J8NbBG44HCJEtkAp9YzE788p4vyENDS1NA==',
  '{ARGON2}$argon2i$v=19$m=4096,t=3,p=1$P2LT2Jh95gE0acNUktg2/Q$uvHtrhBzPHLZGFao0a0/eXP9AkSObNyQ8s6hPAb3Wd8',
  '{MD5}iExz8rUxmrK72oSqyxTsaA==',
  '{SMD5}LtEWkryF/ZyZB8X8tozdLIWBe3A=',
  '{APR1}ugR3mbAqV7ORxh8CoARuB1lXTXNKNUtK',
  '{BSDMD5}aSJ4UZX5Aq8GtFjZSEoNW0xJcm5PQWpN',
  '{PBKDF2}10000$4byPm3E7Eydd.ov6KWyYng$ZpBveX3M4EYvS49LSNKF0bNMfFA',
  '{PBKDF2-SHA256}10000$3zT1MSYoqFOJc4Dy4kylyA$f5PpBM82Zu15IMj8CPkqJ6AwjbwnoA2oC5pJ1Byx3AE',
  '{PBKDF2-SHA512}10000$D9QAVgUVABvXP2yAg8DVlg$KbXWS3VjMBku6nCb.dlk3jtbOlCFTx5Ymdc79fgwYyTBQgHysw04imsOmgtW1B2hUQIVTvBwRV7nVsvUNoNCkQ',
  '{CRYPT}t/JymFzQqFw36',
  '{CRYPT}$1$0aB6h5.V$AsJuMW7w0hysOqMVzcGBE1',
  '{CRYPT}$5$kX0DHA1kHpTILLTz$U.zIXcRMpd3UAJNis5/n8rWFDneARBNl39/V0KHUOn1',
  '{CRYPT}$6$rounds=1000$NR0VvUiErjGts6RI$HoAMYwAN.bTo7iMNaV/3pNG8l.gG/93M5hmjpAICxAUlEN8YwKHSbaw84s8N4zgltHgUNmsiaeRLevsuiZs.K.',
  '{CRYPT}$2y$04$/rF01OC4JijVp0CxQMxG8.WbQPF8YI3g1ak9VRqOSGxym/vPReVSy',
  // By pwdhash of 389 DS.
  '{PBKDF2_SHA256}AAAgAO4p46+iJBTUdGKVO/jYpIWtTZM45ni03O4J/kYltc2b0KL9vpwdcSkPxDLSBYW9oGTbnhUAtXJe464N88gu74/7HC2x5LUnABe8RN0w7mtPOl8wquiqPCCjJxaHxS4X3thCVL/otSDuW2zN1u8L89DIQXCxrZh86+vtjZILV96pwO14z8A3QJ6+Ued92rxkB+tPxUgMYgufvprHAzMbkIUHWOTrvygHDEiPNcfCXfB7MRO6jFwIJBgwm4mL4hJJ0/CMDpU0406w5fg51/fRMe9T77HjQlTD0UCKdTcUar2DJuqMTi+H7ilwEqdgo7mm373OMYWmxa8YcVc7SNYJ9fPDAySRPXoysDF3cEfTCuzkHNI8gws8jbmwccFe7k7lsQH/h1mr7UnnSjqd5CxtQwQa6ArsYjSmyYsh1lV23r+/',
  '{PBKDF2-SHA512}10000$hgtMO0I4AfCg+hC0rKqoa5P2PaR7MDJs$vrUNNwkZKoz+N4NH3vEXbtEGFF6firIm6NqEY59pJUdUHt49YdOpgeDk5zQgziuJsYieVy8CGbUUeuy5Dwa1kQ==',
  // By Python's hashlib, laid out as OpenDJ does.
  '{PBKDF2-HMAC-SHA256}1000:RUZaKkOUVWtnRS5aq14wni6lX1A9gbYHIj5EgH7Jh4eLKSfxGLLrEQ==',
];
const argon2 = (cost) => `{ARGON2}$argon2id$v=19$${cost}$${'A'.repeat(22)}$${'A'.repeat(43)}`;
const outcome = (promise) => promise.catch((error) => error.code);

describe('passwords', () => {
  it('hashes with salted Argon2id at OWASP cost', async () => {
    const passwords = new Passwords();
    const stored = await passwords.hash(PASSWORD);
    expect(stored).to.match(/^\{ARGON2\}\$argon2id\$v=19\$m=19456,t=2,p=1\$/);
    expect(await passwords.hash(PASSWORD)).not.to.equal(stored);
    expect(await passwords.verify(PASSWORD, stored)).to.equal(true);
    expect(await passwords.verify('other', stored)).to.equal(false);
    expect(passwords.needsUpgrade(stored)).to.equal(false);
    expect(passwords.needsUpgrade(argon2('m=4096,t=3,p=1'))).to.equal(true);
    expect(passwords.needsUpgrade(IMPORTED[0])).to.equal(true);
  });

  it('tells apart passwords that are not UTF-8', async () => {
    const passwords = new Passwords();
    const [right, wrong] = [0xe9, 0xe8].map((byte) => valueFromBytes(Buffer.from([byte])));
    const stored = await passwords.hash(right);
    expect(await passwords.verify(right, stored)).to.equal(true);
    expect(await passwords.verify(wrong, stored)).to.equal(false);
  });

  for (const stored of IMPORTED) {
    it(`verifies ${stored.slice(0, 18)}… in any case`, async () => {
      const passwords = new Passwords();
      const lower = stored.replace(/^\{\w+/, (scheme) => scheme.toLowerCase());
      expect(classifyPassword(stored)).to.equal('hash');
      expect(await passwords.verify(PASSWORD, lower)).to.equal(true);
      expect(await passwords.verify(stored, stored)).to.equal(false);
      expect(await parseHash(stored).matches(Buffer.from('Zażółć'))).to.equal(false);
      expect(passwords.needsUpgrade(stored)).to.equal(true);
    });
  }

  it('never takes what looks like a hash for a password', async () => {
    const costly = ['m=4194304,t=1,p=1', 'm=19456,t=9999,p=1', 'm=1,t=1,p=1', 'm=64,t=0,p=1'];
    const malformed = ['{CRYPT}abc', '{PBKDF2-SHA256}1$a$b', '{SSHA}', '{SHA}AAAA', '{ARGON2}x'];
    for (const value of [...malformed, ...costly.map(argon2)]) {
      expect(classifyPassword(value), value).to.equal('unsupported');
      expect(await new Passwords().verify(value, value)).to.equal(false);
    }
    for (const value of ['secret', '{two words}', 'a{SSHA}']) {
      expect(classifyPassword(value)).to.equal('plain');
    }
  });

  it('takes no hash that is locked, or would cost too much to check', () => {
    const sha = (rounds) => `{CRYPT}$5$rounds=${rounds}$salt$${'a'.repeat(43)}`;
    const bcrypt = (cost) => `{CRYPT}$2b$${cost}$${'a'.repeat(53)}`;
    const pbkdf2 = (rounds) => `{PBKDF2}${rounds}$c2FsdA$${'A'.repeat(27)}`;
    for (const value of [sha(1_000_000), bcrypt(14), pbkdf2(2_000_000)]) {
      expect(classifyPassword(value), value).to.equal('hash');
    }
    const costly = [sha(1_000_001), bcrypt(15), pbkdf2(2_000_001), pbkdf2(0)];
    const locked = IMPORTED.filter((hash) => hash.startsWith('{CRYPT}')).flatMap((hash) =>
      ['}!', '}!!', '}*', '}*LK*'].map((mark) => hash.replace('}', mark)),
    );
    const yescrypt = `{CRYPT}$y$j9T$salt$${'a'.repeat(43)}`;
    for (const value of [...costly, ...locked, yescrypt, '{CRYPT}', '{CRYPT}*', '{CRYPT}x']) {
      expect(classifyPassword(value), value).to.equal('unsupported');
    }
  });

  it('gives crypt no password that is long, or has a zero byte', async () => {
    // DES reads eight bytes, so these would match otherwise.
    const des = IMPORTED.find((hash) => /^\{CRYPT\}[^$]/.test(hash));
    const passwords = new Passwords();
    expect(await passwords.verify(PASSWORD + 'x'.repeat(246), des)).to.equal(true);
    expect(await passwords.verify(PASSWORD + 'x'.repeat(247), des)).to.equal(false);
    expect(await passwords.verify(`${PASSWORD}\0`, des)).to.equal(false);
  });

  it('refuses an empty password and an unknown name', async () => {
    const passwords = new Passwords();
    expect(await passwords.verify('', await passwords.hash(''))).to.equal(false);
    expect(await passwords.verify(PASSWORD, undefined)).to.equal(false);
  });

  it('remembers a success for that hash only, and not for ever', async () => {
    let now = 0;
    const passwords = new Passwords({ now: () => now });
    expect(passwords.isRemembered(PASSWORD, IMPORTED[0])).to.equal(false);
    await passwords.verify(PASSWORD, IMPORTED[0]);
    expect(passwords.isRemembered(PASSWORD, IMPORTED[0])).to.equal(true);
    expect(passwords.isRemembered('other', IMPORTED[0])).to.equal(false);
    expect(passwords.isRemembered(PASSWORD, IMPORTED[1])).to.equal(false);
    now = 3_600_000;
    expect(passwords.isRemembered(PASSWORD, IMPORTED[0])).to.equal(false);
  });

  it('shares work among identical checks, for known and unknown names alike', async () => {
    const passwords = new Passwords({ concurrency: 1, maxWaiting: 0 });
    for (const stored of [IMPORTED[0], undefined]) {
      const same = [1, 2, 3].map(() => passwords.verify('guess', stored, 'a', 'eve'));
      const other = passwords.verify('guess', undefined, 'a', 'ben');
      const outcomes = await Promise.all([...same, other].map(outcome));
      expect(outcomes).to.deep.equal([false, false, false, 'busy']);
    }
  });

  it('serves sources in turn, and refuses the one that floods', async () => {
    const queue = new FairQueue(1, 4);
    const order = [];
    const jobs = ['a1', 'a2', 'a3', 'a4', 'a5', 'a6', 'b1'].map((name) =>
      outcome(queue.run(name[0], async () => order.push(name))),
    );
    expect((await Promise.all(jobs)).slice(4, 6)).to.deep.equal(['busy', 'busy']);
    expect(order).to.deep.equal(['a1', 'a2', 'b1', 'a3', 'a4']);
  });
});
