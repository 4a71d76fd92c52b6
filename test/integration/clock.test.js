import { expect } from 'chai';
import { Client } from '../../dist/tasks/client.js';
import { machineClocks } from '../support/clocks.js';
import * as ldap from '../support/ldap.js';
import { eventually } from '../support/postgres.js';
import { faultsOf, startServer } from '../support/server.js';

const { addPerson, codeOf, groupDn, labels, modify, outcomeOf, personDn, read } = ldap;
const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const YEAR = 365 * DAY;
const WAIT = 30 * MINUTE;
const UNWILLING = 53;
const MATH = groupDn('/Math-VO');
const ADMINS = groupDn('/Math-VO/Staff/Admins');
const EVE = personDn('Eve');
const EXPIRY = `20300201000000Z ${EVE}`;

// The directory is made on 1 January 2030. Eve's expiry is set on the 2nd, and each test starts on
// the 3rd.
describe('a wrong clock', () => {
  let server, clocks;
  beforeEach(async () => {
    clocks = machineClocks();
    const settings = { historyRetention: '100d', 'monitor.listen': 'http://127.0.0.1:0' };
    server = await startServer({ demo: true, clocks, settings });
    clocks.advance(DAY);
    await change(MATH, 'add', 'voMembershipExpiry', EXPIRY);
    clocks.advance(DAY);
  });
  afterEach(() => server.stop());

  const change = (dn, ...modification) => modify(server.admin, dn, [modification]);
  const isMember = async () =>
    (await labels(server.admin, '(isMemberOf=/Math-VO)')).includes('Eve');
  const everyoneAt = (time) => labels(server.admin, `(&(uid=*)(voAsOf=${time}))`);
  const hasLogged = (text) => server.logs.some(({ msg }) => msg.includes(text));
  const directory = () => server.service.services.directory;
  const horizon = async () => (await directory().store.getMany(['horizon']))[0];
  const timeOf = async (dn, name) => (await read(server.admin, dn, [name]))[name][0];

  async function dateOfNew(label) {
    await addPerson(server.admin, label);
    return timeOf(personDn(label), 'createTimestamp');
  }

  async function events(query = {}) {
    const all = [];
    for await (const page of new Client(server.admin, ldap.SUFFIX).pages('log', query)) {
      all.push(...page);
    }
    return all;
  }
  const refusalOfLog = (since) =>
    events({ since: since * 1000 }).catch(({ resultCode }) => resultCode);
  const isRecorded = async () => (await events()).some(({ action }) => action === 'member-expired');

  async function metric(name) {
    const text = await (await fetch(`${server.service.monitorUrl}/metrics`)).text();
    return Number(new RegExp(`^vodir_${name} (.*)`, 'm').exec(text)[1]);
  }

  async function housekeep() {
    const { housekeeping } = directory();
    await housekeeping.stop();
    await housekeeping.run();
  }

  async function restartAfter(meanwhile) {
    await server.stop({ verify: false });
    meanwhile();
    server = await server.restart();
  }

  describe('that jumps ahead', () => {
    it('ends memberships only in view, prunes nothing, and dates nothing', async () => {
      const entries = () => ldap.search(server.admin, ldap.SUFFIX, { attributes: ['*', '+'] });
      const before = await entries();
      clocks.step(YEAR);
      await housekeep();
      expect(await isMember()).to.equal(false);
      expect(await entries()).not.to.eql(before);
      expect(hasLogged('the clock has jumped')).to.equal(true);
      expect(await metric('clock_error_seconds')).to.equal(YEAR / 1000);
      clocks.step(-YEAR);
      expect(await entries()).to.eql(before);

      clocks.step(YEAR);
      clocks.advance(3000);
      expect(await dateOfNew('Zoe')).to.equal('20300103000003Z');
      await change(MATH, 'add', 'member', personDn('Zoe'));
      await housekeep();
      clocks.step(-YEAR);
      expect(await isMember()).to.equal(true);
      expect(await horizon()).to.equal(undefined);
      expect(await metric('clock_error_seconds')).to.equal(0);
      expect(await everyoneAt('20300103000002Z'))
        .to.include('Eve')
        .and.not.include('Zoe');
      expect(await everyoneAt('20300103000003Z')).to.include('Zoe');
    });

    it('takes rights away, and gives them back', async () => {
      await change(EVE, 'add', 'userPassword', 'a long password');
      await change(MATH, 'add', 'voManager', ADMINS);
      const eve = await server.connect(EVE, 'a long password');
      const write = () => codeOf(modify(eve, MATH, [['replace', 'description', 'Hers']]));
      clocks.step(YEAR);
      expect(await write()).not.to.equal(0);
      clocks.step(-YEAR);
      expect(await write()).to.equal(0);
    });

    it('refuses questions about the past meanwhile', async () => {
      clocks.step(YEAR);
      const { code, message } = await outcomeOf(everyoneAt('20310102235959Z'));
      expect(code).to.equal(UNWILLING);
      expect(message).to.include('31536000 s ahead');
      expect(await refusalOfLog(clocks.wall() - 1000)).to.equal(UNWILLING);
    });

    it('keeps what only seems lapsed from writes that cannot see it', async () => {
      clocks.step(YEAR);
      await change(MATH, 'replace', 'voMembershipExpiry');
      await change(ADMINS, 'replace', 'member');
      await change(ADMINS, 'replace', 'voDirectMember');
      for (const write of [
        () => change(ADMINS, 'add', 'member', EVE),
        () => change(groupDn('/Math-VO/Scientists'), 'add', 'member', EVE),
        () => change(MATH, 'replace', 'voMembershipExpiry', `20400101000000Z ${EVE}`),
        () => change(MATH, 'delete', 'voMembershipExpiry', EXPIRY),
        () => server.admin.modifyDN(ADMINS, groupDn('/QSAR-VO/Admins')),
      ]) {
        const { code, message } = await outcomeOf(write());
        expect(code, message).to.equal(UNWILLING);
        expect(message).to.include('clock is in doubt');
      }
      clocks.step(-YEAR);
      expect((await read(server.admin, ADMINS)).member).to.eql([EVE]);
      expect((await read(server.admin, MATH, ['voMembershipExpiry'])).voMembershipExpiry).to.eql([
        EXPIRY,
      ]);
    });

    it('still lets a manager remove such a member', async () => {
      clocks.step(YEAR);
      await change(MATH, 'delete', 'member', EVE);
      clocks.step(-YEAR);
      expect(await isMember()).to.equal(false);
    });

    it('is believed once it has lasted, as after a sleep', async () => {
      clocks.step(YEAR);
      await addPerson(server.admin, 'Zoe');
      clocks.advance(WAIT - 1);
      await housekeep();
      expect(await isRecorded()).to.equal(false);
      clocks.advance(1);
      expect(await dateOfNew('Yan')).to.equal('20310103003000Z');
      expect(await isRecorded()).to.equal(true);
      await eventually(async () => expect(await horizon()).to.be.a('string'));
      server = await server.restart();
      // Zoe came after the sleep, and is dated before it.
      expect(await codeOf(everyoneAt('20310101000000Z'))).to.equal(UNWILLING);
      clocks.advance(1000);
      expect(await everyoneAt('20310103003001Z')).to.include('Zoe');
    });

    it('waits anew after each further jump', async () => {
      for (const jump of [YEAR, YEAR]) {
        clocks.step(jump);
        await housekeep();
        clocks.advance(WAIT - MINUTE);
      }
      expect(await dateOfNew('Zoe')).to.equal('20300103005800Z');
    });
  });

  describe('that jumps back', () => {
    it('dates nothing, revives nobody, and hides no expiry', async () => {
      clocks.advance(29 * DAY - MINUTE);
      clocks.step(-YEAR);
      expect(await dateOfNew('Zoe')).to.equal('20300131235900Z');
      expect(await isMember()).to.equal(true);
      expect(await codeOf(everyoneAt('20300102000000Z'))).to.equal(UNWILLING);
      clocks.advance(MINUTE);
      await housekeep();
      expect(await isMember()).to.equal(false);
      clocks.step(YEAR);
      await housekeep();
      expect(await isRecorded()).to.equal(true);
      expect(await everyoneAt('20300131235859Z')).not.to.include('Zoe');
    });
  });

  describe('at a start', () => {
    it('is doubted by each process on the same boot, until it has lasted', async () => {
      await restartAfter(() => clocks.step(YEAR));
      expect(hasLogged('the clock has jumped')).to.equal(true);
      await restartAfter(() => clocks.advance(WAIT - MINUTE));
      expect(await dateOfNew('Zoe')).to.equal('20300103002900Z');
      expect(await isRecorded()).to.equal(false);
      await restartAfter(() => clocks.advance(MINUTE));
      expect(await dateOfNew('Yan')).to.equal('20310103003000Z');
    });

    it('after a reboot records and prunes nothing, and may be corrected', async () => {
      await restartAfter(() => [clocks.reboot(), clocks.step(YEAR)]);
      await housekeep();
      expect(await isMember()).to.equal(false);
      clocks.step(-YEAR);
      expect(await dateOfNew('Zoe')).to.equal('20300103000000Z');
      expect(await isMember()).to.equal(true);
      expect(await horizon()).to.equal(undefined);
    });

    it('is not assumed after a long stop', async () => {
      await change(groupDn('/QSAR-VO'), 'add', 'voMembershipExpiry', EXPIRY);
      await restartAfter(() => [clocks.advance(40 * DAY), clocks.reboot()]);
      expect(await dateOfNew('Zoe')).to.equal('20300212000000Z');
      expect(await codeOf(change(MATH, 'delete', 'voMembershipExpiry', EXPIRY))).to.equal(16);
      await change(groupDn('/Math-VO/Scientists'), 'add', 'member', EVE);
      expect(await isRecorded()).to.equal(false);
      clocks.advance(WAIT);
      await housekeep();
      expect(await isRecorded()).to.equal(true);
      const { isMemberOf } = await read(server.admin, EVE);
      expect(isMemberOf).to.have.members(['/Math-VO', '/Math-VO/Scientists']);
    });

    it('that is behind the store leaves no mark when it is corrected', async () => {
      await restartAfter(() => [clocks.reboot(), clocks.step(-YEAR)]);
      expect(hasLogged('has not come yet')).to.equal(true);
      clocks.step(YEAR);
      await housekeep();
      expect(await dateOfNew('Zoe')).to.equal('20300103000000Z');
      server = await server.restart();
      expect(await everyoneAt('20300101120000Z')).to.include('Eve');
    });
  });

  describe('that has dated the store ahead', () => {
    beforeEach(async () => {
      await restartAfter(() => [clocks.reboot(), clocks.step(10 * DAY)]);
      await server.admin.del(personDn('Tom'));
      await restartAfter(() => [clocks.reboot(), clocks.step(-10 * DAY), clocks.advance(MINUTE)]);
    });
    afterEach(() => clocks.advance(10 * DAY));

    it('shows in the log, the metrics and verification', async () => {
      expect(hasLogged('the last change is dated 2030-01-13')).to.equal(true);
      expect(await metric('store_ahead_seconds')).to.equal((10 * DAY - MINUTE) / 1000);
      const [{ fault }, ...others] = await faultsOf(server.service);
      expect(fault).to.include('has not come yet');
      expect(others).to.eql([]);
    });

    it('gives no answer about the time in question, then or later', async () => {
      const check = async () => {
        expect(await codeOf(everyoneAt('20300103000059Z'))).to.equal(UNWILLING);
        expect(await refusalOfLog(Date.UTC(2030, 0, 3, 0, 0, 59))).to.equal(UNWILLING);
        expect(await everyoneAt('20300101120000Z')).to.include('Tom');
        const all = await events();
        const { change: after } = all.findLast(({ time }) => time < '2030-01-03');
        expect((await events({ after })).at(-1)).to.include({ action: 'entity-deleted' });
      };
      await check();
      clocks.advance(WAIT);
      await housekeep();
      await restartAfter(() => clocks.advance(11 * DAY));
      await check();
      expect(await everyoneAt('20300114000000Z')).not.to.include('Tom');
    });
  });
});
