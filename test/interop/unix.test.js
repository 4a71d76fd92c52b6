/** SSSD and nslcd on the output of `vodir site config`, in namespaces with a machine of their own. */
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { addGroup, addPerson, groupDn, modify, personDn } from '../support/ldap.js';
import { cleanEnvironment, temporaryFolder, VODIR } from '../support/server.js';
import { linesOf, run, unpack } from './programs/processes.js';
import { SERVICE_PASSWORD, startSite } from './programs/site.js';

const MACHINE = fileURLToPath(new URL('programs/machine.sh', import.meta.url));
const PACKAGES = `nslcd libnss-ldapd libpam-ldapd pamtester sssd-common sssd-krb5-common sssd-ldap
  libnss-sss libpam-sss libsss-certmap0 libsss-idmap0 libsss-nss-idmap0 libbasicobjects0
  libcollection4 libdhash1 libini-config5 libpath-utils1 libref-array1 libnl-3-200
  libnl-route-3-200`.split(/\s+/);
const [SITE_A, SITE_B] = ['SiteA', 'SiteB'].map((name) => `/Math-VO/UUDB/${name}`);
const KEY =
  'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl jimmy';
const SUBGROUP_KEY = KEY.replace('jimmy', 'planted');

describe('a Unix machine', () => {
  let site, packages;

  /** Runs commands of the recipes, or others, against the server. */
  function vodir(script) {
    const prelude = 'vodir() { "$NODE" "$MAIN" "$@" --data "$DATA"; }\n';
    const env = cleanEnvironment({ NODE: process.execPath, MAIN: VODIR, DATA: site.data });
    return linesOf(run('sh', ['-ec', prelude + script], { env, cwd: site.folder }));
  }

  async function configFor(program, path, flags = '') {
    const command = site.recipe(program === 'sssd' ? 'SSSD' : 'nslcd', 'sh').split('>')[0];
    return (await vodir(command.replace(SITE_B, path) + flags)).join('\n');
  }

  /** Resolves to what each command prints on one machine, or to `fails`. */
  async function ask(program, config, commands) {
    const service = program === 'sssd' ? 'sss' : 'ldap';
    const etc = temporaryFolder();
    const files = {
      [program === 'sssd' ? 'sssd/sssd.conf' : 'nslcd.conf']: config,
      'nsswitch.conf': `passwd: files ${service}\ngroup: files ${service}\nhosts: files`,
      passwd: 'root:x:0:0::/root:/bin/sh',
      group: 'root:x:0:',
      hosts: '127.0.0.1 localhost',
      'resolv.conf': 'nameserver 127.0.0.1',
      'pam.d/login': `auth required pam_${service}.so\naccount required pam_${service}.so`,
    };
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(etc, name)), { recursive: true });
      writeFileSync(join(etc, name), `${text}\n`, { mode: 0o600 });
    }
    const script = Object.values(commands)
      .map((command) => `(${command}) 2>/dev/null || echo fails; echo ---`)
      .join('\n');
    const asRoot = process.getuid() === 0 ? [] : ['--map-root-user'];
    const namespaces = [...asRoot, '--mount', '--pid', '--fork', '--kill-child'];
    const args = [...namespaces, 'sh', MACHINE, packages, etc, program, script];
    const answers = (await linesOf(run('unshare', args))).join('\n').split('---');
    return Object.fromEntries(Object.keys(commands).map((name, i) => [name, answers[i].trim()]));
  }

  const logIn = (login, password) =>
    `echo ${password} | pamtester login ${login} authenticate acct_mgmt >/dev/null && echo in`;
  const enrol = (path, label) =>
    modify(site.admin, groupDn(path), [['add', 'member', personDn(label)]]);

  before(async () => {
    packages = await unpack(PACKAGES);
    cpSync(join(packages, 'lib'), join(packages, 'usr/lib'), {
      recursive: true,
      verbatimSymlinks: true,
    });
    site = await startSite();
    site.write('portal.password', SERVICE_PASSWORD);
    await addPerson(site.admin, 'Jimmy Page', { userPassword: 'stairway', sshPublicKey: KEY });
    await addPerson(site.admin, 'Jimmy.Page', { userPassword: 'namesake' });
    await vodir(
      `vodir site enable ${SITE_A} --ids 30000-39999 --home '/users/%u' --shell /bin/zsh`,
    );
    await enrol(SITE_A, 'Jimmy.Page');
    await enrol(SITE_A, 'Jimmy Page');
    await addGroup(site.admin, `${SITE_B}/band`, {
      gidNumber: 'auto',
      voAttribute: [`sshPublicKey=${SUBGROUP_KEY}`, 'uidNumber=0', 'loginShell=/tmp/planted'],
    });
    await enrol(`${SITE_B}/band`, 'Jimmy Page');
    await enrol(SITE_B, 'Chris');
    await enrol(SITE_B, 'Amy');
    await modify(site.admin, groupDn(SITE_B), [['delete', 'member', personDn('Amy')]]);
  });
  after(() => site?.stop());

  for (const [program, flags] of [['nslcd'], ['sssd'], ['sssd', '--schema rfc2307bis']]) {
    describe(`with ${program} ${flags ?? ''}`, () => {
      const keysOf = (login) => program === 'sssd' && { keys: `sss_ssh_authorizedkeys ${login}` };
      const keys = program === 'sssd' && { keys: KEY };

      it('has the accounts and groups of its site, and lets their owners in', async () => {
        const answers = await ask(program, await configFor(program, SITE_B, flags), {
          id: 'id jimmy.page',
          byNumber: 'getent passwd 20002',
          keptIds: 'getent passwd chris',
          site: 'getent group SiteB | tr ":," "\\n\\n" | LC_ALL=C sort | xargs',
          subgroup: 'getent group 20001',
          password: logIn('jimmy.page', 'stairway'),
          wrongPassword: logIn('jimmy.page', 'namesake'),
          byLabel: 'getent passwd "Jimmy Page"',
          formerMember: 'getent passwd amy',
          otherSite: 'getent passwd 30002 || getent group SiteA',
          ...keysOf('jimmy.page'),
        });
        expect(answers).to.deep.equal({
          id: 'uid=20002(jimmy.page) gid=20000(SiteB) groups=20000(SiteB),20001(band)',
          byNumber: 'jimmy.page:*:20002:20000:Jimmy Page:/home/jimmy.page:/bin/bash',
          keptIds: 'chris:*:5001:5000:Chris:/home/chris:/bin/bash',
          site: '* 20000 SiteB chris jimmy.page',
          subgroup: 'band:*:20001:jimmy.page',
          password: 'in',
          wrongPassword: 'fails',
          byLabel: 'fails',
          formerMember: 'fails',
          otherSite: 'fails',
          ...keys,
        });
      });

      it('gives the same person another account at another site', async () => {
        const answers = await ask(program, await configFor(program, SITE_A, flags), {
          id: 'id jimmy.page2',
          account: 'getent passwd jimmy.page2',
          password: logIn('jimmy.page2', 'stairway'),
          asNamesake: logIn('jimmy.page', 'stairway'),
          ...keysOf('jimmy.page2'),
        });
        expect(answers).to.deep.equal({
          id: 'uid=30002(jimmy.page2) gid=30000(SiteA) groups=30000(SiteA)',
          account: 'jimmy.page2:*:30002:30000:Jimmy Page:/users/jimmy.page2:/bin/zsh',
          password: 'in',
          asNamesake: 'fails',
          ...keys,
        });
      });
    });
  }

  it('works without TLS against a server on the machine itself', async () => {
    const flags = `--server ${site.url} --reader portal --reader-password-file portal.password`;
    const config = (await vodir(`vodir site config ${SITE_B} --for sssd ${flags}`)).join('\n');
    const answers = await ask('sssd', config, { password: logIn('jimmy.page', 'stairway') });
    expect(answers).to.deep.equal({ password: 'in' });
  });

  it('reads a group that is no site, though a label would break its line', async () => {
    await addPerson(site.admin, 'a:b');
    await addGroup(site.admin, '/Math-VO/Plain', {
      gidNumber: '7000',
      member: [personDn('a:b'), personDn('Chris')],
    });
    const config = (await configFor('nslcd', SITE_B)).replace('UUDB:SiteB', 'Plain');
    const answers = await ask('nslcd', config, { group: 'getent group Plain' });
    expect(answers).to.deep.equal({ group: 'Plain:*:7000:Chris' });
  });
});
