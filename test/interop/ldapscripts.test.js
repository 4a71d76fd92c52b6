/** Debian's ldapscripts, with each class of group that it knows. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { groupDn, labels, modify, personDn, SUFFIX } from '../support/ldap.js';
import { startServer, temporaryFolder } from '../support/server.js';
import { linesOf, run } from './programs/processes.js';

describe('ldapscripts', () => {
  let server;
  before(async () => {
    server = await startServer({ demo: true });
    await modify(server.admin, personDn('Amy'), [['add', 'userPassword', 'of Amy']]);
    await modify(server.admin, groupDn('/Math-VO'), [['add', 'voReader', personDn('Amy')]]);
    await modify(server.admin, groupDn('/Math-VO/Staff'), [
      ['add', 'gidNumber', '7000'],
      ['add', 'voManager', personDn('Amy')],
    ]);
  });
  after(() => server?.stop());

  function configure(groupClass) {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'password'), 'of Amy', { mode: 0o600 });
    const tools = ['search', 'add', 'delete', 'modify', 'modrdn', 'passwd'];
    const settings = {
      SERVER: server.url,
      SUFFIX,
      GSUFFIX: 'ou=groups',
      USUFFIX: 'ou=people',
      BINDDN: personDn('Amy'),
      BINDPWDFILE: join(folder, 'password'),
      LOGFILE: join(folder, 'log'),
      GCLASS: groupClass,
      GDUMMYMEMBER: personDn('nobody'),
      LDAPSEARCHOPTS: '-o ldif-wrap=no',
      ...Object.fromEntries(
        tools.map((each) => [`LDAP${each.toUpperCase()}BIN`, `/usr/bin/ldap${each}`]),
      ),
    };
    const lines = Object.entries(settings).map(([name, value]) => `${name}="${value}"\n`);
    writeFileSync(join(folder, 'conf'), lines.join(''));
    return { LDAPSCRIPTS_CONF: join(folder, 'conf') };
  }

  for (const groupClass of ['posixGroup', 'groupOfUniqueNames', 'groupOfNames']) {
    it(`adds a user to a ${groupClass}, and removes it`, async () => {
      const env = configure(groupClass);
      const inStaff = () => labels(server.admin, '(&(uid=Chris)(isMemberOf=/Math-VO/Staff))');
      await linesOf(run('/usr/sbin/ldapaddusertogroup', ['Chris', 'Staff'], { env }));
      expect(await inStaff()).to.eql(['Chris']);
      await linesOf(run('/usr/sbin/ldapdeleteuserfromgroup', ['Chris', 'Staff'], { env }));
      expect(await inStaff()).to.eql([]);
    });
  }
});
