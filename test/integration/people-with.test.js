import { expect } from 'chai';
import { Client } from '../../dist/tasks/client.js';
import { findPeople } from '../../dist/tasks/people.js';
import { groupDn, labels, modify, personDn, SUFFIX } from '../support/ldap.js';
import { startServer } from '../support/server.js';

describe("the members who have a group's own value", () => {
  let server;
  before(async () => (server = await startServer({ demo: true })));
  after(() => server.stop());

  it('are those whom a search finds, where it gives way too', async () => {
    const { admin } = server;
    const cases = [
      ['/Math-VO/Scientists', 'unicoreRole=guest', ['Ben', 'Chris']],
      ['/Math-VO/Scientists', 'loginShell=/bin/sh', ['Ben']],
      ['/Math-VO/UUDB/SiteB', 'xlogin=shared', []],
    ];
    await modify(admin, groupDn('/Math-VO/UUDB/SiteB'), [['add', 'member', personDn('Ben')]]);
    await modify(admin, personDn('Andrew'), [['add', 'voSuspended', 'TRUE']]);
    for (const [group, value, expected] of cases) {
      await modify(admin, groupDn(group), [['add', 'voAttribute', value]]);
      const query = { group, with: value, limit: 10 };
      const { people } = await findPeople(new Client(admin, SUFFIX), query);
      expect(
        people.map(({ label }) => label),
        value,
      ).to.eql(expected);
      expect(await labels(admin, `(voEffective=${group}//${value})`), value).to.eql(expected);
    }
  });
});
