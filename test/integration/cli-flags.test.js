import { expect } from 'chai';
import { commands } from '../support/cli.js';
import { personDn, read } from '../support/ldap.js';
import { startServer } from '../support/server.js';

describe('a flag that is given twice', () => {
  let server, vodir;
  before(async () => {
    server = await startServer({ demo: true });
    vodir = commands(['--data', server.data]);
  });
  after(() => server.stop());

  it('is refused if the values differ, which are not shown', async () => {
    const [stderr] = await Promise.all([
      vodir.fails('tree --store postgres://a:secret@/x --store=b', 2, '--store is given twice'),
      vodir.fails('attr set --entity Amy -e Ben title=Dr', 2, '--entity is given twice'),
    ]);
    expect(stderr).not.to.include('secret');
    for (const label of ['Amy', 'Ben']) {
      expect(await read(server.admin, personDn(label))).not.to.have.property('title');
    }
  });

  it('is harmless if they are the same, and adds up where it may be repeated', async () => {
    const emails = '--email a@example.org --email b@example.org --email a@example.org';
    await vodir.ok([...`entity add Zoe ${emails}`.split(' '), '--data', server.data]);
    const { mail } = await read(server.admin, personDn('Zoe'));
    expect(mail).to.deep.equal(['a@example.org', 'b@example.org']);
  });
});
