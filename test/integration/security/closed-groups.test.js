import { expect } from 'chai';
import { importText, ldif } from '../../support/data.js';
import { addGroup, addPerson, groupDn, labels, modify, personDn } from '../../support/ldap.js';
import { Pipeline, request } from '../../support/pipeline.js';
import * as raw from '../../support/raw-requests.js';
import { controlledClock, startServer } from '../../support/server.js';

const MANAGER = personDn('manager');
const until = (year, label) => `${year}0101000000Z ${personDn(label)}`;
const change = (path, ...rest) => request.modify(groupDn(path), ...rest);
const join = (path, label) => change(path, 'add', 'member', personDn(label));
const leave = (path, label) => change(path, 'delete', 'member', personDn(label));
const expiry = (path, operation, value) => change(path, operation, 'voMembershipExpiry', value);
const move = (path, parent) => request.rename(groupDn(path), 'cn=Moved', groupDn(parent));

describe('a closed group', () => {
  const clock = controlledClock(Date.UTC(2030, 0, 1));
  let server, manager;
  before(async () => {
    server = await startServer({ now: clock.now });
    const { admin } = server;
    await addPerson(admin, 'manager', { userPassword: 'secret' });
    for (const label of ['member', 'stranger', 'only', 'timed', 'nested', 'hidden', 'bounded']) {
      await addPerson(admin, label);
    }
    await addPerson(admin, 'suspended', { voSuspended: 'TRUE' });
    const members = (...names) => ({ member: names.map((label) => personDn(label)) });
    const ending = (label) => ({ voMembershipExpiry: until(2040, label) });
    const managed = { voManager: MANAGER };
    const groups = {
      '/G': {
        voClosed: 'TRUE',
        ...members('member', 'suspended', 'bounded'),
        ...ending('bounded'),
      },
      '/G/Other': { ...members('hidden'), ...ending('hidden') },
      '/G/S': { ...managed, ...members('only', 'timed'), ...ending('timed') },
      '/G/S/T': { ...members('nested'), ...ending('nested') },
      '/G/S/T/U': members('nested'),
      '/H': managed,
      '/H/Guests': members('stranger'),
      '/H/Insiders': members('member'),
    };
    for (const [path, facts] of Object.entries(groups)) await addGroup(admin, path, facts);
    manager = await Pipeline.bound(server.port, MANAGER, 'secret');
  });
  after(() => {
    manager.close();
    return server.stop();
  });

  const ALLOWED = {
    'add a member': [join('/G/S', 'member')],
    'add a suspended member, of which they learn nothing': [join('/G/S', 'suspended')],
    'add one whose expiry is on the closed group': [join('/G/S', 'bounded')],
    'add one under the expiry that they have': [join('/G/S/T', 'timed')],
    'hand someone on from group to group': [
      join('/G/S/T', 'only'),
      change('/G/S', 'delete', 'voDirectMember', personDn('only')),
    ],
    'bring an expiry forward': [expiry('/G/S', 'replace', until(2035, 'timed'))],
    'put off the expiry of one who stays anyway': [
      join('/G/S/T', 'member'),
      expiry('/G/S/T', 'add', until(2035, 'member')),
      expiry('/G/S/T', 'delete', until(2035, 'member')),
    ],
    'move in a group of members': [move('/H/Insiders', '/G/S')],
  };
  for (const [what, steps] of Object.entries(ALLOWED)) {
    it(`lets a subgroup's manager ${what}`, async () => {
      expect(await manager.rehearse(...steps)).to.eql({ code: 0 });
    });
  }

  const REFUSED = {
    'add a stranger': [join('/G/S/T', 'stranger')],
    'add themselves': [change('/G/S', 'replace', 'voDirectMember', MANAGER)],
    'add by memberUid': [change('/G/S', 'add', 'memberUid', 'stranger')],
    'add a group with a stranger': [
      request.add(groupDn('/G/S/New'), { objectClass: 'voGroup', member: personDn('stranger') }),
    ],
    'move in a group with a stranger': [move('/H/Guests', '/G/S')],
    'put off an expiry': [expiry('/G/S', 'replace', until(2041, 'timed'))],
    'remove an expiry': [expiry('/G/S', 'delete')],
    'add someone beside their expiry': [join('/G/S', 'nested')],
    'move someone out from under their expiry': [move('/G/S/T/U', '/G/S')],
    'remove and add again': [leave('/G/S', 'timed'), join('/G/S', 'timed')],
    'move a group out and in again': [move('/G/S/T', '/H'), move('/H/Moved', '/G/S')],
  };
  for (const [what, steps] of Object.entries(REFUSED)) {
    it(`does not let a subgroup's manager ${what}`, async () => {
      const { code, message } = await manager.rehearse(...steps);
      expect(code).to.equal(50);
      expect(message).to.include('"/G" is closed');
    });
  }

  it('refuses one with a hidden expiry as it does a stranger, whatever the time', async () => {
    const answerFor = async (label, year) => {
      const changes = [
        ['add', 'member', personDn(label)],
        ['add', 'voMembershipExpiry', until(year, label)],
      ];
      const { code, message } = await manager.rehearse(raw.modify(groupDn('/G/S'), ...changes));
      return { code, message: message?.replace(label, '') };
    };
    const toStranger = await answerFor('stranger', 2035);
    for (const year of [2035, 2045]) expect(await answerFor('hidden', year)).to.eql(toStranger);
    expect((await answerFor('nested', 2035)).code).to.equal(0);
  });

  it('holds for an import', async () => {
    const client = await server.connect(MANAGER, 'secret');
    const file = ldif([groupDn('/G/S'), 'objectClass: voGroup', `member: ${personDn('stranger')}`]);
    const { applied, problems } = await importText(client, file);
    expect([applied, problems.length]).to.eql([false, 1]);
    expect(problems[0].problem).to.include('"/G" is closed');
  });

  it('does not take back one who has lapsed', async () => {
    clock.advance(Date.UTC(2040, 0, 2) - clock.now());
    await manager.send(expiry('/G/S', 'replace'));
    expect((await manager.send(join('/G/S', 'timed'))).code).to.equal(50);
    expect(await labels(server.admin, '(&(uid=timed)(isMemberOf=/G))')).to.eql([]);
  });

  it('is opened by its own managers alone, who also let people in', async () => {
    expect((await manager.send(change('/G', 'delete', 'voClosed'))).code).to.equal(50);
    await modify(server.admin, groupDn('/G'), [['add', 'voManager', MANAGER]]);
    await manager.must(join('/G/S', 'stranger'), change('/G', 'replace', 'voClosed', 'FALSE'));
    await manager.must(change('/G', 'delete', 'voManager'), join('/G/S', 'timed'));
  });
});
