import { expect } from 'chai';
import { SUBJECT } from '../../support/certificate-cases.js';
import { startCertificateSite } from '../../support/certificate-site.js';
import { makeCa } from '../../support/certificates.js';
import { request } from '../../support/pipeline.js';

const ROOT = '/O=Grid/CN=Root/emailAddress=ca@example.org';
const SUB = '/O=Grid/CN=Sub';

const globus = (issuer, ...subjects) => `# A CA's policy
 access_id_CA  X509   '${issuer}'
 pos_rights    globus CA:sign
 cond_subjects globus '${subjects.map((subject) => `"${subject}"`).join(' ')}'
`;
const rule = (issuer, subject, verb = 'PERMIT') =>
  `TO Issuer ${issuer ? `"${issuer}"` : 'SELF'} \\\n  ${verb} Subject "${subject}" # why\n`;
const own = (subject, verb) => rule(undefined, subject, verb);

describe("a grid CA's namespace", () => {
  let site, root, sub;
  before(async () => {
    site = await startCertificateSite();
    root = await makeCa('O=Grid, CN=Root, E=ca@example.org');
    sub = await root.issueCa('O=Grid, CN=Sub');
  });
  after(() => site.stop());

  /** Whether the certificate gets past the policy. It need not be anybody's. */
  async function passes(issuer, subject) {
    const before = site.refusals().length;
    await site.external(await issuer.issueClient(subject));
    return site.refusals().length === before;
  }

  it("keeps one CA from vouching for another's subjects, from the next reload", async () => {
    const other = await makeCa('CN=Other');
    const [real, forged] = [await root.issueClient(SUBJECT), await other.issueClient(SUBJECT)];
    const files = { '00000000.namespaces': own('/O=Grid/.*') };
    site.trust({ cas: [root, other], files });
    expect(site.warnings().join()).to.match(/"CN=Other" has no .* any subject/);
    const connection = await site.open(forged);
    await connection.must(request.saslBind('EXTERNAL'));

    files['00000001.signing_policy'] = globus('/CN=Other', '/O=Other/*');
    site.trust({ cas: [root, other], files });
    await connection.closed;
    expect([await site.external(real), await site.saml(real)]).to.eql([0, 200]);
    expect([await site.external(forged), await site.saml(forged)]).to.eql([49, 401]);
    expect(site.refusals()[0]).to.match(/00000001.signing_policy" does not let "CN=Other"/);
    expect(site.warnings()).to.eql([]);
  });

  const slashInValue = [{ O: ['Grid/CN=Eve'] }];
  const wideSlashInValue = [{ O: [{ utf8String: 'Grid／CN=Eve' }] }];
  const policy = (...subjects) => ({ signing_policy: globus(ROOT, ...subjects) });
  const rules = (...lines) => ({ namespaces: lines.join('') });
  const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');

  // prettier-ignore
  for (const [name, texts, permitted, refused] of [
    ['a star', policy('/O=Grid/*'), ['O=GRID, OU=a, CN=b'], ['O=Grid2, CN=a', 'C=PL, O=Grid, CN=a', slashInValue, wideSlashInValue]],
    ['inner wildcards', policy('/O=*/CN=?ve', '/O=a.b/*'), [SUBJECT, 'O=a.b, CN=c'], ['O=Grid, CN=Steve', 'O=aXb, CN=c']],
    ['a whole expression', rules(own('/O=Grid/CN=(Eve|Ben)|/CN=\\S')), [SUBJECT, 'CN=x'], ['O=Grid, CN=Evelyn', 'O=a, CN=x']],
    ['a denial in any spelling', rules(own('/O=Grid/CN=Eve A', 'deny'), own('.*')), [SUBJECT], ['O=grid, CN=EVE  A', 'O=Grid, CN=Ｅve A']],
    ['banned subjects', { signing_policy: `${globus(ROOT, '*')} cond_banned_subjects globus '"/O=Grid/*"'` }, ['CN=a'], [SUBJECT]],
    ['each name of emailAddress', { signing_policy: globus(ROOT.replace('emailAddress', 'Email'), '/CN=a/E=*@example.org') }, ['CN=a, E=a@example.org'], ['CN=a, E=a@example.com']],
    ['letters beyond ASCII', policy('/O=\\xC5\\x81\\xC3\\xB3d\\xC5\\xBA/*', '/O=Straße/*'), ['O=Łódź, CN=a', 'O=STRASSE, CN=a'], ['O=Lodz, CN=a']],
    ['a hash sign in a name', rules(own('/CN=No #1')), ['CN=No \\#1'], ['CN=No']],
    ['both files', { ...policy('/O=Grid/*'), ...rules(own('.*/CN=Eve')) }, [SUBJECT], ['O=Grid, CN=Ben', 'O=a, CN=Eve']],
    ['files saved on Windows', { signing_policy: utf16(globus(ROOT, '/O=Grid/*')), namespaces: utf16(own('/O=Grid/.*')) }, [SUBJECT], ['CN=a']],
    ['a comment in an old code page', { namespaces: Buffer.from(`# é\n${own('/O=Grid/.*')}`, 'latin1') }, [SUBJECT], ['CN=a']],
    ['a file for another CA', { signing_policy: globus('/CN=Other', '*') }, [], [SUBJECT]],
  ]) {
    it(`obeys ${name}`, async () => {
      const files = Object.entries(texts).map(([ending, text]) => [`00000000.${ending}`, text]);
      site.trust({ cas: [root], files: Object.fromEntries(files) });
      for (const subject of [...permitted, ...refused]) {
        const expected = permitted.includes(subject);
        expect(await passes(root, subject), JSON.stringify(subject)).to.equal(expected);
      }
      expect(site.warnings()).to.eql([]);
    });
  }

  // prettier-ignore
  for (const [name, ofRoot, ofSub, expected] of [
    ['its own rules', own(SUB), own('/O=Other/.*'), [false, true]],
    ["the rules for it in its root's file", own(SUB) + rule(SUB, '/O=Other/.*'), undefined, [false, true]],
    ['its own rules before those', own(SUB) + rule(SUB, '/O=Other/.*'), own('/O=Grid/.*'), [true, false]],
    ["its root's limits, if it has no rules", own('/O=Grid/.*'), undefined, [true, false]],
    ["its root's limits on its own name", own('/O=Other/.*'), own('.*'), [false, false]],
    ["its root's broken file", 'nonsense', own('.*'), [false, false]],
  ]) {
    it(`holds an intermediate to ${name}`, async () => {
      const files = { '00000000.namespaces': ofRoot, ...(ofSub && { '00000001.namespaces': ofSub }) };
      site.trust({ cas: ofSub ? [root, sub] : [root], files });
      expect([await passes(sub, SUBJECT), await passes(sub, 'O=Other, CN=a')]).to.eql(expected);
    });
  }

  it("gives an intermediate nothing for taking another CA's name", async () => {
    const other = await makeCa('O=Grid, CN=Other');
    const files = { '00000000.namespaces': own('/O=Grid/.*'), '00000001.namespaces': own('.*') };
    site.trust({ cas: [root, other], files });
    for (const name of [other.subject, root.subject]) {
      expect(await passes(await root.issueCa(name), 'O=Other, CN=a')).to.equal(false);
    }
  });

  it('shuts out only the CA whose file cannot be read, and says why', async () => {
    const other = await makeCa('CN=Other');
    for (const [ending, text, fault] of [
      ['namespaces', '', 'no rule'],
      ['namespaces', `${own('.*')}TO Issuer SELF DENY`, '"TO Issuer SELF DENY" is not understood'],
      ['namespaces', own('x)|(.*'), 'not understood'],
      ['namespaces', own('.*') + own('/CN=[[:alpha:]]+', 'DENY'), 'not understood'],
      ['namespaces', `#NAMESPACES-VERSION: 2.0\n${own('.*')}`, 'version'],
      ['signing_policy', globus(ROOT, '*').slice(0, -3), 'not understood'],
      ['signing_policy', globus(ROOT, '*').replace('pos_', 'neg_'), 'neg_rights'],
    ]) {
      const files = { [`00000000.${ending}`]: text, '00000001.namespaces': own('.*') };
      site.trust({ cas: [root, other], files });
      expect([await passes(root, SUBJECT), await passes(other, SUBJECT)]).to.eql([false, true]);
      expect(site.warnings()).to.eql(site.refusals());
      expect(site.warnings()[0]).to.include(`00000000.${ending}`).and.include(fault);
    }
  });

  it('warns of a file without its CA', () => {
    const files = { '00000000.namespaces': own('.*'), '00000001.namespaces': own('.*') };
    site.trust({ cas: [root], files });
    expect(site.warnings().join()).to.include('00000001.namespaces" is not used');
  });
});
