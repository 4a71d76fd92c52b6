import { expect } from 'chai';
import { groupDn, modify, personDn } from '../../support/ldap.js';
import { Pipeline, request } from '../../support/pipeline.js';
import { startServer } from '../../support/server.js';

const [AMY, TOM] = [personDn('Amy'), personDn('Tom')];
const SCIENTISTS = groupDn('/Math-VO/Scientists');

describe('a change that leaves nothing in the log', () => {
  let server, amy;
  before(async () => {
    server = await startServer({ demo: true });
    await modify(server.admin, AMY, [['add', 'userPassword', 'of Amy']]);
    await modify(server.admin, SCIENTISTS, [['add', 'voManager', AMY]]);
    amy = await Pipeline.bound(server.port, AMY, 'of Amy');
  });
  after(() => {
    amy.close();
    return server.stop();
  });

  const member = (operation, dn) => request.modify(SCIENTISTS, operation, 'member', dn);
  const described = (filter) => [
    request.modify(SCIENTISTS, 'replace', 'description', 'x'),
    request.asserting(filter),
  ];
  const commit = async (...steps) => (await (await amy.begin(...steps))()).code;

  it('does not show a newcomer, even if it would undo itself', async () => {
    for (const filter of ['(uid=Tom)', '(uid=other)']) {
      const probe = [request.modify(TOM, 'replace', 'cn', 'x'), request.asserting(filter)];
      expect(await commit(member('add', TOM), probe, member('delete', TOM))).to.equal(32);
      const ofGroup = described(filter.replace('uid', 'memberUid'));
      expect(await commit(member('add', TOM), ofGroup, member('delete', TOM))).to.equal(50);
    }
  });

  it("does not show what holds in the groups above one's own", async () => {
    await modify(server.admin, groupDn('/Math-VO'), [['delete', 'member', AMY]]);
    for (const role of ['user', 'other']) {
      const filter = `(voEffective=/Math-VO//urn:unicore:attrType:role=${role})`;
      const probe = [request.remove(AMY), request.asserting(filter)];
      expect(await commit(member('add', AMY), probe)).to.equal(50);
    }
  });

  it('still takes a newcomer with an assignment, and assertions about the rest', async () => {
    const assignment = { objectClass: 'voAssignment', voAttribute: 'xlogin=tom' };
    const steps = [member('add', TOM), request.add(`voHolder=Tom,${SCIENTISTS}`, assignment)];
    expect(await commit(...steps, described(`(voDirectMember=${TOM})`))).to.equal(0);
    expect((await amy.send(request.read(TOM))).code).to.equal(0);
  });
});
