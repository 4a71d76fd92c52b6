/** Merging two entities, and restoring a deleted group. */
import { Control } from 'ldapts';
import { expect } from 'chai';
import { exportText } from '../support/data.js';
import { DAY, refusalOf } from '../support/enrolment.js';
import { ask } from '../support/erasure.js';
import * as ldap from '../support/ldap.js';
import { controlledClock, startServer } from '../support/server.js';
import { giveRoles, PASSWORD } from '../support/web.js';

const { addGroup, addPerson, contextDn, groupDn, labels, modify, personDn, read } = ldap;
const TREE_DELETE = new Control('1.2.840.113556.1.4.805');
const SITE = '/Math-VO/UUDB/SiteB';

describe('mending', () => {
  let server, admin, clock;
  beforeEach(async () => {
    clock = controlledClock();
    server = await startServer({ demo: true, now: clock.now });
    ({ admin } = server);
  });
  afterEach(() => server.stop());
  const change = (path, ...changes) => modify(admin, groupDn(path), changes);
  const until = (year, label) => `${year}0101000000Z ${personDn(label)}`;
  const membersOf = (path) => labels(admin, `(isMemberOf=${path})`);

  describe('a merge', () => {
    const merge = (more) => ask(admin, 'merge', { keep: 'Ben', other: 'Ben2', ...more });

    it('gives one entity all that the other had', async () => {
      await modify(admin, personDn('Ben2'), [
        ['add', 'userPassword', PASSWORD],
        ['add', 'mail;prior', 'ben@example.net'],
        ['add', 'title', 'Dr'],
      ]);
      await change(
        '/QSAR-VO',
        ['add', 'voManager', personDn('Ben2')],
        ['add', 'voMembershipExpiry', until(2040, 'Ben2')],
      );
      await change(SITE, ['add', 'member', personDn('Ben2')]);
      const before = await exportText(admin);
      await merge({ dryRun: true });
      expect(await exportText(admin)).to.equal(before);
      await merge();
      expect(await labels(admin, '(|(uid=Ben2)(voIdentity=CN=Ben,O=Example Grid,C=EU))')).to.eql([
        'Ben',
      ]);
      const ben = await server.connect(personDn('Ben'), PASSWORD);
      expect(await read(ben, personDn('Ben'))).to.deep.include({
        title: ['Dr'],
        'mail;prior': ['ben@example.net'],
      });
      expect(await read(ben, groupDn('/QSAR-VO'))).to.deep.include({
        voManager: [personDn('Ben')],
        voMembershipExpiry: [until(2040, 'Ben')],
      });
      expect(await read(admin, personDn('ben2', contextDn(SITE)))).to.deep.include({
        mail: ['ben@example.org'],
      });
      expect(await refusalOf(ask(ben, 'merge', { keep: 'Ben', other: 'Tom' }))).to.match(/^50/);
      expect((await ask(admin, 'erase', { name: 'Ben', dryRun: true })).former[0].label).to.equal(
        'Ben2',
      );
    });

    it('says all that conflicts, and then changes nothing', async () => {
      await modify(admin, personDn('Ben'), [['add', 'displayName', 'Ben']]);
      await modify(admin, personDn('Ben2'), [
        ['add', 'displayName', 'B'],
        ['add', 'voSuspended', 'TRUE'],
      ]);
      await change(SITE, ['add', 'member', personDn('Ben'), personDn('Ben2')]);
      await change('/Math-VO', ['add', 'voMembershipExpiry', until(2040, 'Ben2')]);
      const before = await exportText(admin);
      const refusal = await refusalOf(merge());
      for (const words of [
        'end at different times',
        'an account in the site',
        'is suspended',
        'takes one value',
      ]) {
        expect(refusal).to.include(words);
      }
      expect(await refusalOf(merge({ other: 'ben@example.org' }))).to.include('name two entities');
      expect(await exportText(admin)).to.equal(before);
    });

    it('retires the account that is not in use, so nobody gets its number or login', async () => {
      await change(SITE, ['add', 'member', personDn('Ben'), personDn('Ben2')]);
      await change(SITE, ['delete', 'member', personDn('Ben')]);
      await merge();
      await addPerson(admin, 'Other', { xlogin: 'ben', uidNumber: '20001' });
      await change(SITE, ['add', 'member', personDn('Other')]);
      expect(await labels(admin, '(uidNumber>=20002)', contextDn(SITE))).to.eql(['ben2', 'other']);
    });
  });

  describe('a restore', () => {
    const remove = (path) => admin.del(groupDn(path), TREE_DELETE);
    const restore = (path, by = admin, more = {}) => {
      const at = path.lastIndexOf('/');
      return ask(by, 'restoreGroup', {
        parent: path.slice(0, at) || '/',
        name: path.slice(at + 1),
        ...more,
      });
    };
    // An assignment is a new entry.
    const facts = async () =>
      (await exportText(admin)).replace(/(^voHolder: .*\n)entryUUID: .*\n/gm, '$1');

    it('brings a VO back as it was, with its site, policy and rights elsewhere', async () => {
      await change(SITE, ['add', 'member', personDn('Tom'), personDn('Ben2')]);
      await addGroup(admin, `${SITE}/Lab`, { gidNumber: 'auto', member: personDn('Tom') });
      await admin.del(personDn('Ben2'));
      await change(
        '/Math-VO',
        ['add', 'voPolicy', '1 20300101000000Z urn:example:rules Be kind'],
        ['add', 'voMembershipExpiry', until(2040, 'Eve')],
        ['add', 'voPolicyDeadline', '20350101000000Z'],
        ['add', 'voManager', groupDn('/Math-VO/Staff')],
        ['add', 'voClosed', 'TRUE'],
      );
      await change('/QSAR-VO', ['add', 'voReader', groupDn('/Math-VO/Staff/Admins')]);
      const before = await facts();
      await remove('/Math-VO');
      expect((await ask(admin, 'deletedGroups', { parent: '/' }))[0].name).to.equal('Math-VO');
      expect(await restore('/math-vo')).to.eql({
        path: '/Math-VO',
        subgroups: 7,
        memberships: 8,
        remarks: [],
      });
      expect(await facts()).to.equal(before);
      expect(await refusalOf(restore('/Math-VO'))).to.match(/^68/);
      expect(await ask(admin, 'deletedGroups', { parent: '/' })).to.eql([]);
    });

    it('gives nobody access that they would have lost meanwhile', async () => {
      const team = '/Math-VO/Scientists';
      await change('/Math-VO', [
        'add',
        'voMembershipExpiry',
        until(2031, 'Andrew'),
        until(2040, 'Chris'),
      ]);
      await remove(team);
      await change('/Math-VO', ['delete', 'member', personDn('Ben')]);
      clock.advance(400 * DAY);
      expect((await restore(team)).remarks[0]).to.match(
        /left out.*"Ben", "Andrew"|"Andrew", "Ben"/,
      );
      expect(await membersOf(team)).to.eql(['Chris']);
      expect((await read(admin, groupDn(team))).voMembershipExpiry).to.eql([until(2040, 'Chris')]);
    });

    it('is for a manager of the parent, who gets no rights elsewhere by it', async () => {
      await giveRoles(server);
      const [amy, ben] = await Promise.all(
        ['Amy', 'Ben'].map((label) => server.connect(personDn(label), PASSWORD)),
      );
      await change('/QSAR-VO', ['add', 'voReader', groupDn('/Math-VO/Staff')]);
      await remove('/Math-VO/Staff');
      expect(await refusalOf(restore('/Math-VO/Staff', ben))).to.match(/^32/);
      expect(await refusalOf(restore('/Math-VO/Staff', amy, { at: clock.now() }))).to.match(/^50/);
      expect(await refusalOf(restore('/Math-VO/Never', amy))).to.include('no deleted group');
      expect((await restore('/Math-VO/Staff', amy)).remarks).to.eql([]);
      expect(await membersOf('/Math-VO/Staff')).to.eql(['Eve', 'Amy', 'Ben']);
      expect((await read(admin, groupDn('/QSAR-VO'))).voReader).to.equal(undefined);
    });

    it('takes the group as it was at a time, but not a site', async () => {
      clock.advance(DAY);
      const at = clock.now() - 1000;
      await change('/QSAR-VO', ['delete', 'member', personDn('Tom')]);
      await Promise.all([remove('/QSAR-VO'), remove(SITE)]);
      expect(await refusalOf(restore('/QSAR-VO', admin, { at: at - 2 * DAY }))).to.include(
        'was not there',
      );
      await restore('/QSAR-VO', admin, { at });
      expect(await membersOf('/QSAR-VO')).to.include('Tom');
      expect(await refusalOf(restore(SITE, admin, { at }))).to.include('leave out --at');
    });
  });
});
