/** The pre-read and post-read controls: what OpenLDAP's tools print, from vodir and from slapd. */
import { expect } from 'chai';
import { ADMIN, ADMIN_PASSWORD, personDn } from '../support/ldap.js';
import { Pipeline, request } from '../support/pipeline.js';
import { startServer } from '../support/server.js';
import { startSlapd } from '../support/slapd.js';
import { run } from './programs/processes.js';

const { control, OID } = request;
const [KIM, LEE] = [personDn('kim'), personDn('lee')];
const ADD = `dn: ${KIM}
changetype: add
objectClass: inetOrgPerson
uid: kim
cn: Kim
sn: Kowal
title: Dr
`;
const retitle = (title) => `dn: ${KIM}\nchangetype: modify\nreplace: title\ntitle: ${title}\n`;
const RENAME = `dn: ${KIM}\nchangetype: modrdn\nnewrdn: uid=lee\ndeleteoldrdn: 1\n`;
const DELETE = `dn: ${LEE}\nchangetype: delete\n`;

describe('ldapmodify -e preread and -e postread', () => {
  let vodir, slapd;
  before(async () => ([vodir, slapd] = await Promise.all([startServer(), startSlapd()])));
  after(() => Promise.all([vodir?.stop(), slapd?.stop()]));

  async function ldapmodify({ url }, input, flags) {
    const login = ['-x', '-H', url, '-D', ADMIN, '-w', ADMIN_PASSWORD];
    const { code, stdout } = await run('ldapmodify', [...login, ...flags], { input });
    // It also prints each control's bytes, in which the two servers spell lengths differently.
    const lines = stdout.replace(/^control: .*(\n .*)*/gm, '').split('\n');
    return { code, lines: lines.filter(Boolean).sort() };
  }

  const CASES = [
    ['an add', ADD, ['!postread=cn,title'], 0, 'title: Dr'],
    ['a modify', retitle('Prof'), ['!preread=title', '!postread=title'], 0, 'title: Prof'],
    ['no attributes', retitle('Mx'), ['postread=1.1'], 0, `dn: ${KIM}`],
    ['an unknown attribute', retitle('Ms'), ['postread=title,unknown'], 0, 'title: Ms'],
    ['a refused update', ADD, ['!postread=cn'], 68],
    ['a critical pre-read on an add', ADD, ['!preread=cn'], 12],
    ['a rename', RENAME, ['!preread=uid', '!postread=uid'], 0, `dn: ${LEE}`],
    ['a critical post-read on a delete', DELETE, ['!postread=cn'], 12],
    ['a delete', DELETE, ['!preread=sn', 'postread=sn'], 0, 'sn: Kowal'],
  ];
  for (const [what, ldif, controls, code, line] of CASES) {
    it(`print the same as with slapd for ${what}`, async () => {
      const flags = controls.flatMap((each) => ['-e', each]);
      const ours = await ldapmodify(vodir, ldif, flags);
      expect(ours).to.eql(await ldapmodify(slapd, ldif, flags));
      expect(ours.code).to.equal(code);
      if (line !== undefined) expect(ours.lines).to.include(line);
    });
  }

  it('commit a transaction that carries them', async () => {
    const { code } = await ldapmodify(vodir, ADD, ['-e', '!postread=cn', '-E', 'txn=commit']);
    expect(code).to.equal(0);
  });

  it('get the same codes as from slapd when the value is wrong', async () => {
    for (const { port } of [vodir, slapd]) {
      const client = await Pipeline.bound(port, ADMIN, ADMIN_PASSWORD);
      const wrong = [undefined, '', 'cn'].map((value) => [
        request.remove(KIM),
        control(OID.preRead, value),
      ]);
      expect((await client.sendAll(wrong)).map(({ code }) => code)).to.eql([2, 2, 2]);
      client.close();
    }
  });
});
