import { expect } from 'chai';
import { ADMIN, ADMIN_PASSWORD, groupDn, modify, personDn, read } from '../../support/ldap.js';
import { Pipeline, request } from '../../support/pipeline.js';
import { entryIn, responsesIn } from '../../support/raw-ldap.js';
import { startServer } from '../../support/server.js';

const { OID, preRead, postRead } = request;
const [AMY, EVE, TOM] = ['Amy', 'Eve', 'Tom'].map((label) => personDn(label));
const SCIENTISTS = groupDn('/Math-VO/Scientists');

const both = (result) => [entryIn(result, OID.preRead), entryIn(result, OID.postRead)];
const title = (value) => request.modify(EVE, 'replace', 'title', value);
const member = (operation, dn) => request.modify(SCIENTISTS, operation, 'member', dn);

describe('the pre-read and post-read controls', () => {
  let server, admin, amy;
  before(async () => {
    server = await startServer({ demo: true, settings: { 'limits.messageBytes': 300_000 } });
    await modify(server.admin, AMY, [['add', 'userPassword', 'of Amy']]);
    await modify(server.admin, SCIENTISTS, [['add', 'voManager', AMY]]);
    admin = await Pipeline.bound(server.port, ADMIN, ADMIN_PASSWORD);
    amy = await Pipeline.bound(server.port, AMY, 'of Amy');
  });
  after(() => {
    admin.close();
    amy.close();
    return server.stop();
  });

  it('show each update its own entry, also within one batch', async () => {
    const controls = [preRead(['title']), postRead(['title', 'userPassword'])];
    const results = await admin.sendAll(['a', 'b'].map((value) => [title(value), ...controls]));
    expect(results.map(both)).to.eql([
      [{ dn: EVE }, { dn: EVE, title: ['a'] }],
      [
        { dn: EVE, title: ['a'] },
        { dn: EVE, title: ['b'] },
      ],
    ]);
  });

  it('tell the number that a site handed out', async () => {
    await admin.must(
      request.add(groupDn('/Site'), { objectClass: 'voGroup', voPosixRange: '2000-2999' }),
    );
    const adding = request.add(groupDn('/Site/lab'), { objectClass: 'voGroup', gidNumber: 'auto' });
    expect(both(await admin.send(adding, [postRead(['gidNumber'])]))[1].gidNumber).to.eql(['2001']);
  });

  it('answer a transaction at its end, and only if it commits', async () => {
    const steps = ['c', 'd'].map((value) => [title(value), postRead(['title'])]);
    const failed = await (await admin.begin(...steps, request.remove(personDn('none'))))();
    expect(failed.code).to.equal(32);
    expect(failed.value.toString('latin1')).to.not.include('title');
    const committed = await (await admin.begin(title('x'), ...steps))();
    expect(responsesIn(committed).map((each) => both(each)[1].title)).to.eql([['c'], ['d']]);
  });

  it('bound what a transaction reads back', async () => {
    const step = [request.modify(EVE, 'replace', 'description', 'x'), postRead(['*'])];
    await admin.must(title('t'.repeat(100_000)));
    expect((await (await admin.begin(step, step, step, step))()).code).to.equal(11);
    await admin.must(title('t'));
  });

  it('show what the caller may read, and nothing of a refused update', async () => {
    const refused = await amy.send(request.modify(personDn('Ben'), 'replace', 'cn', 'x'), [
      preRead([]),
    ]);
    expect([refused.code, refused.controls]).to.eql([50, {}]);
    const hidden = await amy.send(request.remove(TOM), [preRead([])]);
    expect([hidden.code, hidden.controls]).to.eql([32, {}]);
    const [, after] = both(
      await amy.send(member('add', EVE), [postRead(['member', 'creatorsName'])]),
    );
    expect(after).to.eql(
      (await amy.send(request.read(SCIENTISTS, ['member', 'creatorsName']))).entries[0],
    );
    expect(after.member).to.include(EVE);
  });

  it('do not tell a transaction whether a newcomer is suspended', async () => {
    const probe = async (control) =>
      (await amy.begin([member('add', TOM), control], member('delete', TOM)))();
    expect((await probe(postRead(['memberUid']))).code).to.equal(50);
    expect(await probe(postRead(['*'], false))).to.include({ code: 0, value: undefined });
    const [response] = responsesIn(await probe(postRead(['voDirectMember'])));
    expect(both(response)[1].voDirectMember).to.include(TOM);
  });

  it('undo an update whose critical read is not allowed', async () => {
    const stepDown = request.modify(SCIENTISTS, 'delete', 'voManager', AMY);
    expect((await amy.send(stepDown, [postRead([])])).code).to.equal(50);
    expect((await read(server.admin, SCIENTISTS)).voManager).to.eql([AMY]);
    expect(await amy.send(stepDown, [postRead([], false)])).to.deep.include({
      code: 0,
      controls: {},
    });
  });
});
