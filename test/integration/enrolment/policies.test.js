import { expect } from 'chai';
import { exportText } from '../../support/data.js';
import { DAY, refusalOf, startEnrolment, TEAM } from '../../support/enrolment.js';
import { ask } from '../../support/erasure.js';
import * as ldap from '../../support/ldap.js';

const { contextDn, groupDn, labels, modify, personDn, read } = ldap;
const VO = '/Math-VO';

describe('a policy', () => {
  let vo;
  before(async () => (vo = await startEnrolment()));
  after(() => vo.stop());
  const publish = (more) => ask(vo.amy, 'publishPolicy', { group: VO, ...more });
  const accept = async (client) => {
    const [{ group, uri }] = (await ask(client, 'duties', {})).policies;
    await ask(client, 'acceptPolicy', { group, uri });
  };
  const unaccepted = async () =>
    (await ask(vo.amy, 'people', { group: VO, unaccepted: true, limit: 50 })).people.map(
      (each) => each.label,
    );
  const expiries = async () => (await read(vo.admin, groupDn(VO))).voMembershipExpiry ?? [];

  it('is accepted by members, and shows in voPersonPolicyAgreement', async () => {
    expect(await refusalOf(ask(vo.ben, 'publishPolicy', { group: VO, text: 'x' }))).to.match(/^32/);
    await publish({ text: 'Be kind.\r\n', url: 'https://example.org/rules/1' });
    expect(await refusalOf(publish({ text: 'Be kind.' }))).to.include('has that text already');
    expect(await refusalOf(publish({ text: 'x', url: 'https://example.org/rules/1' }))).to.include(
      'of its own',
    );
    expect((await vo.smtp.take('eve@example.org')).subject).to.equal(
      'Please accept the policy of Math-VO',
    );
    await accept(vo.eve);
    const eve = await read(vo.admin, personDn('Eve', contextDn(VO)));
    expect(eve[`voPersonPolicyAgreement;time-${vo.clock.now() / 1000}`]).to.eql([
      'https://example.org/rules/1',
    ]);
    expect(await labels(vo.admin, '(voPersonPolicyAgreement=*)', contextDn('/QSAR-VO'))).to.eql([]);
    expect(await unaccepted()).to.eql(['Amy', 'Andrew', 'Ben', 'Chris']);
    expect(await vo.log(vo.amy)).to.include.members([
      `Amy published version 1 of the policy of ${VO}`,
      `Eve accepted version 1 of the policy of ${VO}`,
    ]);
  });

  it('must be accepted by a newcomer to any subgroup, in its present version', async () => {
    const key = await vo.invite(vo.ben, 'nina@example.org');
    const shown = async () =>
      (await ask(vo.stranger, 'openLink', { key })).policies.map(({ uri }) => uri);
    const accepted = await shown();
    expect(await refusalOf(vo.use(key))).to.include('accept version 1');
    await publish({ text: 'Be very kind.' });
    expect(await refusalOf(vo.use(key, { accepted }))).to.include('accept version 2');
    await vo.use(key, { accepted: await shown() });
    expect(await unaccepted())
      .to.include('Eve')
      .and.not.include('nina.nowak');
  });

  it('gives those who accept before a deadline their own end back', async () => {
    const own = `20400101000000Z ${personDn('Ben')}`;
    await modify(vo.amy, groupDn(VO), [['add', 'voMembershipExpiry', own]]);
    const setDeadline = (...time) =>
      modify(vo.amy, groupDn(VO), [['replace', 'voPolicyDeadline', ...time]]);
    await setDeadline('20300601000000Z');
    expect(await expiries())
      .to.have.length(5)
      .and.include(`20300601000000Z ${personDn('Ben')}`);
    await setDeadline();
    expect(await expiries()).to.eql([own]);
    await setDeadline('20300501000000Z');
    // A client that writes back what it has read changes nothing.
    await modify(vo.amy, groupDn(VO), [['replace', 'voMembershipExpiry', ...(await expiries())]]);
    await Promise.all([accept(vo.amy), accept(vo.ben)]);
    expect(await expiries())
      .to.have.length(4)
      .and.include(own);
  });

  it('ends the other memberships at the deadline, whoever has extended or added them', async () => {
    await modify(vo.amy, groupDn(VO), [
      ['delete', 'voMembershipExpiry', `20300501000000Z ${personDn('Eve')}`],
    ]);
    await modify(vo.ben, groupDn(TEAM), [['add', 'member', personDn('Tom')]]);
    vo.clock.advance(Date.UTC(2030, 3, 30, 12) - vo.clock.now());
    expect((await vo.smtp.take('eve@example.org', /ends soon/)).text).to.include(
      'To stay, accept its policy',
    );
    expect(await vo.membersOf(VO)).to.include.members(['Eve', 'Tom']);
    vo.clock.advance(DAY / 2);
    expect(await vo.membersOf(VO)).to.eql(['Amy', 'Ben', 'nina.nowak']);
  });

  it('is in an export, with its versions and acceptances', async () => {
    const text = await exportText(vo.admin);
    expect(text).to.include('voPolicy: 1 20300101000000Z https://example.org/rules/1 Be kind.');
    expect(text)
      .to.include('voPolicyDeadline: 20300501000000Z')
      .and.include('voPersonPolicyAgreement;time-');
  });
});
