import { expect } from 'chai';
import { Client } from '../../dist/tasks/client.js';
import { commitRecords, stageRecords } from '../../dist/tasks/import.js';
import { importText, rowsOf } from '../support/data.js';
import * as ldap from '../support/ldap.js';
import { controlledClock, startServer } from '../support/server.js';

const { groupDn, labels, modify, personDn, read } = ldap;
const [SOON, LATER, PAST] = [Date.UTC(2090, 0), Date.UTC(2091, 0), Date.UTC(2001, 0)];

/** Each row is its attributes, and may have `groups` and `expires`. */
async function importRows(connection, rows, options = {}) {
  const client = new Client(connection, ldap.SUFFIX);
  const records = rows.map(({ groups, expires, ...rest }, index) => {
    const attributes = Object.entries(rest).map(([name, value]) => ({ name, values: [value] }));
    return { line: index + 1, groups, expires, attributes };
  });
  await stageRecords(client, records);
  return commitRecords(client, options);
}

describe('an import of people who exist', () => {
  let server, admin;
  beforeEach(async () => {
    server = await startServer({ now: controlledClock().now });
    ({ admin } = server);
  });
  afterEach(() => server.stop());

  const expiriesIn = async (path) =>
    (await read(admin, groupDn(path))).voMembershipExpiry?.map((value) => value.slice(0, 4));

  it('replaces single values only with --update, and shows each in a dry run', async () => {
    const header = 'uid,loginShell,givenName,sn,title,scope,password';
    await importText(admin, `${header}\nann,/bin/sh,Ann,Lee,Dr,,old\nann,/bin/csh,,,,/VO,\nbob\n`);
    const text = `${header}\nann,/bin/zsh,Ann,Roe,Prof,,new\nann,/bin/ksh,,,,/VO,\nbob,,,,,,secret\n`;
    const rows = await rowsOf(server);
    expect((await importText(admin, text)).problems[0].problem).to.include('--update');
    const dryRun = await importText(admin, text, { update: true, dryRun: true });
    expect(await rowsOf(server)).to.eql(rows);
    expect(dryRun.differences).to.have.deep.members([
      { label: 'ann', attribute: 'loginShell', removed: ['/bin/sh'], added: ['/bin/zsh'] },
      { label: 'ann', attribute: 'sn', removed: ['Lee'], added: ['Roe'] },
      { label: 'ann', attribute: 'cn', removed: ['Ann Lee'], added: ['Ann Roe'] },
      { label: 'ann', attribute: 'title', removed: [], added: ['Prof'] },
      {
        label: 'ann',
        group: '/VO',
        attribute: 'loginShell',
        removed: ['/bin/csh'],
        added: ['/bin/ksh'],
      },
      { label: 'bob', attribute: 'userPassword', removed: [], added: ['(a password)'] },
    ]);
    expect((await importText(admin, text, { update: true })).differences).to.eql(
      dryRun.differences,
    );
    expect(await read(admin, personDn('ann'))).to.deep.include({
      loginShell: ['/bin/zsh'],
      cn: ['Ann Roe'],
      title: ['Dr', 'Prof'],
    });
    await server.connect(personDn('ann'), 'old');
    expect((await importText(admin, text, { update: true })).differences).to.eql([]);
  });

  it('lets no row replace what another has said', async () => {
    await ldap.addPerson(admin, 'ann', { loginShell: '/bin/sh' });
    const text = 'uid,loginShell\nann,/bin/sh\nann,/bin/zsh\nnew,/bin/sh\nnew,/bin/zsh\n';
    const { problems, differences } = await importText(admin, text, { update: true });
    expect(problems.map(({ line }) => line)).to.eql([3, 5]);
    expect(differences).to.eql([]);
  });

  it('suspends, and never lifts a suspension', async () => {
    await importText(admin, 'uid,suspended\nann,yes\nbob,no\n');
    const { named } = await importText(admin, 'uid,suspended\nann,no\nbob,yes\n', { update: true });
    expect(await labels(admin, '(voSuspended=TRUE)')).to.eql(['ann', 'bob']);
    expect(named.stillSuspended).to.eql(['ann']);
  });

  it("gives a row's expiry to its groups, or else to the --into group", async () => {
    const rows = [
      { uid: 'ann', groups: ['A'], expires: SOON },
      { uid: 'ann', groups: ['B'], expires: PAST },
      { uid: 'bob', expires: LATER },
      { uid: 'cy', groups: ['A'], expires: PAST },
    ];
    await importRows(admin, rows, { into: '/VO' });
    expect(await labels(admin, '(isMemberOf=/VO)')).to.eql(['ann', 'bob']);
    expect(await labels(admin, '(isMemberOf=/VO/B)')).to.eql([]);
    expect(await labels(admin, '(voSuspended=TRUE)')).to.eql(['cy']);
    expect([await expiriesIn('/VO/A'), await expiriesIn('/VO')]).to.eql([['2090'], ['2091']]);

    const changed = [
      { ...rows[0], expires: LATER },
      { uid: 'bob', expires: PAST },
    ];
    expect((await importRows(admin, changed, { into: '/VO' })).stopped).to.equal(true);
    await importRows(admin, changed, { into: '/VO', update: true });
    expect(await labels(admin, '(isMemberOf=/VO)')).to.eql(['ann']);
    expect(await expiriesIn('/VO/A')).to.eql(['2091']);

    expect((await importRows(admin, [changed[1]])).people.changed).to.equal(1);
    expect(await labels(admin, '(voSuspended=TRUE)')).to.eql(['bob', 'cy']);
  });

  it("tells a group's manager no label that its rows do not give", async () => {
    await importText(admin, 'uid,email,group,password\namy,,/VO,secret\nhidden,h@example.org,,\n');
    await modify(admin, groupDn('/VO'), [['add', 'voManager', personDn('amy')]]);
    const amy = await server.connect(personDn('amy'), 'secret');
    for (const expires of [PAST, SOON]) {
      const row = { mail: 'h@example.org', expires };
      const summary = await importRows(amy, [row], { into: '/VO', dryRun: true });
      expect(JSON.stringify(summary)).to.include('h@example.org').and.not.include('hidden');
    }
  });
});
