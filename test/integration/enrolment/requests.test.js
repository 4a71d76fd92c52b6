import { expect } from 'chai';
import { DAY, refusalOf, startEnrolment, TEAM } from '../../support/enrolment.js';
import { ask } from '../../support/erasure.js';
import * as ldap from '../../support/ldap.js';
import { keyIn, mailSettled } from '../../support/mail.js';
import { eventually } from '../../support/postgres.js';
import { PASSWORD, Visitor } from '../../support/web.js';

const { addPerson, codeOf, groupDn, labels, modify, personDn, read } = ldap;

describe('requests, and the public forms', () => {
  let vo, uuid;
  before(async () => {
    vo = await startEnrolment({ settings: { 'mail.passwordReset': true } });
    [uuid] = (await read(vo.admin, groupDn(TEAM), ['entryUUID'])).entryUUID;
  });
  after(() => vo.stop());
  const open = async (by = vo.ben) => (await ask(by, 'requests', {})).items;
  const apply = async (address) => {
    await ask(vo.stranger, 'apply', { uuid, address });
    return keyIn(await vo.smtp.take(address));
  };

  it('are taken only by a group that is open to them', async () => {
    expect(await refusalOf(apply('nina@example.org'))).to.match(/^32/);
    expect(await refusalOf(ask(vo.eve, 'ask', { uuid, reason: 'x' }))).to.match(/^32/);
    await modify(vo.ben, groupDn(TEAM), [['add', 'voTakesRequests', 'TRUE']]);
    const { publicLink } = await ask(vo.ben, 'rules', { group: TEAM });
    expect(publicLink).to.equal(`${vo.server.service.webUrl}/join?group=${uuid}`);
  });

  it('make a member of someone who proves an address, once a manager approves', async () => {
    const key = await apply('nina@example.org');
    expect(await open(), 'before the address is proven').to.eql([]);
    expect(await refusalOf(vo.use(key))).to.include('say why');
    await vo.use(key, { reason: 'Knots\nTo approve, open:' });
    expect((await vo.smtp.take('ben@example.org')).text).to.include('> Knots\n> To approve');
    expect(await labels(vo.admin, '(mail=nina@example.org)')).to.eql([]);
    expect((await open())[0]).to.include({
      who: 'nina@example.org',
      name: 'Nina Nowak',
      isNew: true,
    });
    const decision = { group: TEAM, who: 'nina@example.org', ends: vo.clock.now() + 900 * DAY };
    expect(await refusalOf(ask(vo.eve, 'approve', decision))).to.match(/^50/);
    expect(await ask(vo.ben, 'approve', decision)).to.eql({ label: 'nina.nowak' });
    expect((await vo.smtp.take('nina@example.org')).text).to.include('until 19 June 2032');
    await vo.server.connect(personDn('nina.nowak'), PASSWORD);
    expect(await vo.membersOf(TEAM)).to.include('nina.nowak');
    expect(await vo.log(vo.ben)).to.include(`Ben approved the request of nina.nowak in ${TEAM}`);
  });

  it('are declined with a reason, and a stranger then leaves no trace', async () => {
    await vo.use(await apply('otto@example.org'), { name: 'Otto', reason: 'Curious' });
    await ask(vo.eve, 'ask', { uuid, reason: 'Me too' });
    for (const who of ['otto@example.org', 'Eve'])
      await ask(vo.amy, 'decline', { group: TEAM, who, reason: 'Full' });
    expect((await vo.smtp.take('otto@example.org')).text).to.include('> Full');
    await vo.smtp.take('eve@example.org', /declined/);
    await mailSettled(vo.server);
    expect(await vo.stored()).not.to.match(/otto|Curious/i);
    expect(await vo.log()).to.include(`Amy declined the request of (someone) in ${TEAM}`);
    expect(await vo.log(vo.admin, { entity: 'Eve' })).to.include(
      `Amy declined the request of Eve in ${TEAM}`,
    );
  });

  it('renew a membership, and are closed by any other way of doing that', async () => {
    const expiry = (year) => [
      'replace',
      'voMembershipExpiry',
      `${year}0101000000Z ${personDn('Eve')}`,
    ];
    const renew = () => ask(vo.eve, 'ask', { group: '/Math-VO', reason: 'More' });
    expect(await refusalOf(renew())).to.include('nothing to renew');
    await modify(vo.amy, groupDn('/Math-VO'), [expiry(2040)]);
    await renew();
    const decision = { group: '/Math-VO', who: 'eve@example.org' };
    expect(await refusalOf(ask(vo.amy, 'approve', decision))).to.include('give the new end');
    const sooner = { ...decision, ends: Date.UTC(2039, 0) };
    expect(await refusalOf(ask(vo.amy, 'approve', sooner))).to.include('after the present one');
    await ask(vo.amy, 'approve', { ...decision, ends: Date.UTC(2041, 0) });
    const group = await read(vo.admin, groupDn('/Math-VO'));
    expect(group.voMembershipExpiry).to.eql([expiry(2041)[2]]);
    expect(group.voDirectMember, 'she stays a member through her subgroup').to.equal(undefined);
    await renew();
    await ask(vo.eve, 'ask', { uuid, reason: 'Again' });
    await modify(vo.ben, groupDn(TEAM), [['add', 'member', personDn('Eve')]]);
    expect((await open(vo.amy)).map((each) => each.group)).to.eql(['/Math-VO']);
    await modify(vo.amy, groupDn('/Math-VO'), [expiry(2042)]);
    expect(await open(vo.amy)).to.eql([]);
  });

  it('are deleted in time, and when the person is erased', async () => {
    await addPerson(vo.admin, 'Zed', { mail: 'zed@example.org' });
    await vo.use(await apply('zed@example.org'), { reason: 'Zebras' });
    await vo.use(await apply('yann@example.org'), { reason: 'Yaks' });
    await ask(vo.admin, 'erase', { name: 'Zed' });
    expect(await vo.stored())
      .to.include('Yaks')
      .and.not.match(/Zebras|zed@/);
    await mailSettled(vo.server);
    vo.clock.advance(61 * DAY);
    expect(await open()).to.eql([]);
    await eventually(async () => expect(await vo.stored()).not.to.match(/Yaks|yann@/));
  });

  it('reset a password by mail, once, and only for someone who has one', async () => {
    const forgot = (address) => ask(vo.stranger, 'forgotPassword', { address });
    await addPerson(vo.admin, 'Ida', { mail: 'ida@example.org' });
    await Promise.all(['ida@example.org', 'unknown@example.org', 'CHRIS@example.org'].map(forgot));
    const key = keyIn(await vo.smtp.take('chris@example.org'));
    await mailSettled(vo.server);
    expect(vo.smtp.attempts)
      .not.to.include('ida@example.org')
      .and.not.include('unknown@example.org');
    await vo.use(key, { password: 'a brand new password' });
    await vo.server.connect(personDn('Chris'), 'a brand new password');
    expect(await codeOf(vo.server.connect(personDn('Chris'), PASSWORD))).to.equal(49);
    expect(await refusalOf(vo.use(key))).to.match(/^32/);

    await forgot('chris@example.org');
    const overtaken = keyIn(await vo.smtp.take('chris@example.org'));
    await modify(vo.admin, personDn('Chris'), [['replace', 'userPassword', PASSWORD]]);
    expect(await refusalOf(vo.use(overtaken))).to.match(/^32/);
  });

  it('answer alike for any address, and mail nothing that a stranger typed', async () => {
    const visitor = new Visitor(vo.server.service.webUrl);
    for (const path of [`/join/apply?group=${uuid}`, '/forgot/send']) {
      const post = (address) =>
        visitor.post(path, { address, name: 'Buy pills', reason: 'Buy pills' });
      const [known, unknown] = await Promise.all([
        post('amy@example.org'),
        post('new@example.org'),
      ]);
      expect([known.status, known.html]).to.eql([200, unknown.html]);
    }
    const texts = [
      await vo.smtp.take('new@example.org'),
      await vo.smtp.take('amy@example.org', /Confirm/),
    ];
    expect(texts[0].text.replace(/key=\S+/, '')).to.equal(texts[1].text.replace(/key=\S+/, ''));
    expect(texts[0].text).not.to.include('pills');
  });

  it('are limited by recipient, and by source', async () => {
    vo.clock.advance(DAY);
    const send = (address) => codeOf(ask(vo.stranger, 'apply', { uuid, address }));
    for (let round = 0; round < 4; round++) {
      await Promise.all([send('victim@example.org'), send('Victim@example.org')]);
      vo.clock.advance(120_000);
    }
    await mailSettled(vo.server);
    expect(vo.smtp.attempts.filter((address) => /^victim/i.test(address))).to.have.length(3);
    const codes = await Promise.all(Array.from({ length: 25 }, () => send('victim@example.org')));
    expect(codes.filter((code) => code === 51)).to.have.length(3);
  });
});
