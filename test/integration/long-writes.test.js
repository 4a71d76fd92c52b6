import { expect } from 'chai';
import { ADMIN } from '../../dist/directory/access.js';
import { Replica } from '../../dist/directory/replica.js';
import { nodesOf, storeKeyOf } from '../../dist/directory/verify/image.js';
import { View } from '../../dist/entries/tree/view.js';
import { DirectoryError } from '../../dist/errors.js';
import { encodeInSteps } from '../../dist/ldap/search/long-entry.js';
import { atOnce } from '../../dist/model/steps.js';
import { importText, ldif, rowsOf } from '../support/data.js';
import * as ldap from '../support/ldap.js';
import { newPerson, range, succeed, transact, until } from '../support/load.js';
import { connectRaw, cookieOf } from '../support/raw-ldap.js';
import * as raw from '../support/raw-requests.js';
import { controlledClock, startServer } from '../support/server.js';

const { addGroup, addPerson, groupDn, labels, modify, personDn } = ldap;
const PEOPLE = 300;
const STEPS_IN_PLACE = 50;
const TREE_DELETE = [raw.control(raw.OID.treeDelete)];

const person = (uid, ...lines) => [personDn(uid), 'objectClass: voEntity', ...lines];
const CROWD = range(PEOPLE, (n) => person(`p${n}`, `uidNumber: ${n + 1000}`));
const FILE = ldif(person('app', 'description: imported'), ...CROWD);

describe('a long write', () => {
  let server, admin, directory, clock, writer, app;
  beforeEach(async () => {
    clock = controlledClock();
    server = await startServer({ now: clock.now });
    ({ admin } = server);
    ({ directory } = server.service.services);
    directory.replica.stepsInPlace = STEPS_IN_PLACE;
    await addPerson(admin, 'app', { userPassword: 'secret' });
    await addPerson(admin, 'guest');
    await addGroup(admin, '/all', { member: personDn('guest') });
    await addGroup(admin, '/secret', { voReader: groupDn('/all'), member: personDn('guest') });
    writer = await connectRaw(server.port, ldap.ADMIN, ldap.ADMIN_PASSWORD);
    app = await connectRaw(server.port, personDn('app'), 'secret');
  });
  afterEach(async () => {
    writer.close();
    app.close();
    await server.stop();
  });

  const importAll = (text = FILE, options = {}) =>
    importText(admin, text, { into: '/all', ...options });

  /** Runs `task` when the next write has been drafted, and is not yet committed. */
  function beforeCommit(task) {
    const { store } = directory;
    store.write = (prepare, options) => {
      delete store.write;
      const prepareThenWait = async (reader) => {
        const operations = await prepare(reader);
        await task();
        return operations;
      };
      return store.write(prepareThenWait, options);
    };
  }

  const entryOf = async (client, dn, attributes) =>
    (await client.send(raw.search(dn, { scope: 'base', attributes }))).entries[0];

  /** Each is one answer, and differs between the two states. The first three come from the cache. */
  const QUESTIONS = {
    members: async () => (await entryOf(writer, groupDn('/all'), ['member']))?.member.length,
    groupsOfApp: async () => (await entryOf(writer, personDn('app'), ['isMemberOf'])).isMemberOf,
    lastPerson: async () => await entryOf(writer, personDn(`p${PEOPLE - 1}`), ['memberOf']),
    indexed: () => ldap.find(admin, '(&(uidNumber=1000)(isMemberOf=/all))'),
    mayAppRead: async () => (await entryOf(app, personDn('guest'), ['uid'])) !== undefined,
  };

  /** For each question, the answers that a reader got while `work` ran, without repeats. */
  async function watch(work) {
    const seen = Object.fromEntries(Object.keys(QUESTIONS).map((name) => [name, []]));
    const order = [];
    const askAll = async () => {
      for (const [name, ask] of Object.entries(QUESTIONS)) {
        const answer = JSON.stringify(await ask());
        if (seen[name].length === 0 || seen[name].at(-1) !== answer) seen[name].push(answer);
        order.push(seen[name].length);
      }
    };
    await askAll();
    let wasHeld = false;
    let isOver = false;
    // The reader gets a whole round in while the finished draft waits for its commit.
    beforeCommit(async () => {
      const answers = order.length + 2 * Object.keys(QUESTIONS).length;
      while (order.length < answers) await new Promise(setImmediate);
      wasHeld = directory.queue.isBusyForLong && order.every((state) => state === 1);
    });
    const result = work().finally(() => (isOver = true));
    result.catch(() => {});
    while (!isOver) await askAll();
    await askAll();
    expect(wasHeld, 'nothing shows before the commit').to.equal(true);
    expect(order, 'no answer is older than one before it').to.eql(order.toSorted());
    return { result, seen, states: Object.values(seen).map((answers) => answers.length) };
  }

  /** For `watch`, where the first attempt is in place and ends with nothing to commit. */
  function succeedAfterTrial(request, controls) {
    const { store } = directory;
    const held = store.write;
    delete store.write;
    beforeCommit(() => (store.write = held));
    return succeed(writer, request, controls);
  }

  const ALL_CHANGE_ONCE = [2, 2, 2, 2, 2];
  const NONE_CHANGES = [1, 1, 1, 1, 1];

  it('shows a reader the state before an import, and then the one after', async () => {
    const { result, seen, states } = await watch(importAll);
    expect((await result).applied).to.equal(true);
    expect(states).to.eql(ALL_CHANGE_ONCE);
    expect(seen.members).to.eql(['1', `${PEOPLE + 2}`]);
    expect(seen.mayAppRead).to.eql(['false', 'true']);
  });

  it('does the same for the deletion of a group, and the rights that it gave', async () => {
    await importAll();
    const remove = () => succeedAfterTrial(raw.remove(groupDn('/all')), TREE_DELETE);
    const { result, seen, states } = await watch(remove);
    await result;
    expect(states).to.eql(ALL_CHANGE_ONCE);
    expect(seen.mayAppRead).to.eql(['true', 'false']);
  });

  for (const list of ['member', 'voDirectMember']) {
    it(`does the same when all of ${list} is replaced`, async () => {
      await importAll();
      const replace = () =>
        succeedAfterTrial(raw.modify(groupDn('/all'), ['replace', list, personDn('p1')]));
      const { result, seen, states } = await watch(replace);
      await result;
      expect(states).to.eql(ALL_CHANGE_ONCE);
      expect(seen.members).to.eql([`${PEOPLE + 2}`, '1']);
    });
  }

  it('records many expiries of one time on a copy, and keeps the write behind them', async () => {
    await importAll();
    const expiries = range(PEOPLE, (n) => `20300102000000Z ${personDn(`p${n}`)}`);
    await succeed(writer, raw.modify(groupDn('/all'), ['add', 'voMembershipExpiry', ...expiries]));
    const before = directory.replica.image;
    clock.advance(2 * 86_400_000);
    await addGroup(admin, '/later');
    const { image } = directory.replica;
    expect(image === before, 'the same image').to.equal(false);
    expect(image.expiries.lapsed.size).to.equal(0);
    expect(await labels(admin, '(isMemberOf=/all)')).to.have.members(['app', 'guest']);
    expect(await entryOf(writer, groupDn('/later'), ['cn'])).to.deep.include({ cn: ['later'] });
  });

  for (const [name, text, options] of [
    ['a dry run', FILE, { dryRun: true }],
    ['an import that its last record stops', `${FILE}\n${ldif(person('bad', 'uidNumber: x'))}`, {}],
  ]) {
    it(`shows and stores nothing of ${name}`, async () => {
      const rows = await rowsOf(server);
      const { result, states } = await watch(() => importAll(text, options));
      expect(await result).to.deep.include({ applied: false, membershipsAdded: PEOPLE + 1 });
      expect(states).to.eql(NONE_CHANGES);
      expect(await rowsOf(server)).to.eql(rows);
    });
  }

  it('outdates what is cached between its draft and its commit', async () => {
    const descriptions = [];
    const read = async () =>
      descriptions.push((await entryOf(writer, personDn('app'), ['description'])).description);
    beforeCommit(read);
    await importAll();
    await read();
    expect(descriptions).to.eql([undefined, ['imported']]);
  });

  it('shows nothing if the store fails, and can be made again', async () => {
    beforeCommit(() => Promise.reject(new DirectoryError('unavailable', 'the disk is full')));
    const failure = await importAll().catch((error) => error);
    expect(failure.message).to.include('the disk is full');
    expect(await labels(admin, '(uid=*)')).to.eql(['app', 'guest']);
    expect((await importAll()).people.added).to.equal(PEOPLE);
  });

  it('keeps the writes around it in order, whether or not it fails', async () => {
    const many = range(PEOPLE, (n) => newPerson(`p${n}`));
    const failed = await transact(writer, [...many, newPerson('guest')]);
    expect(failed.code).to.equal(68);
    expect(await labels(admin, '(uid=*)')).to.eql(['app', 'guest']);
    expect((await transact(writer, many)).code).to.equal(0);
    await modify(admin, groupDn('/all'), [
      ['add', 'member', ...range(PEOPLE, (n) => personDn(`p${n}`))],
    ]);

    const results = writer.together(() => [
      writer.send(raw.modify(groupDn('/all'), ['add', 'member', personDn('app')])),
      writer.send(raw.remove(groupDn('/all')), TREE_DELETE),
      writer.send(raw.remove(groupDn('/all')), TREE_DELETE),
      writer.send(raw.add(groupDn('/all'), { objectClass: 'voGroup', member: personDn('p1') })),
    ]);
    expect((await Promise.all(results)).map(({ code }) => code)).to.eql([0, 0, 32, 0]);
    expect(await labels(admin, '(isMemberOf=/all)')).to.eql(['p1']);
  });

  it('lets a membership expire meanwhile, and does not bring it back', async () => {
    const expiry = `20300101000010Z ${personDn('app')}`;
    await modify(admin, groupDn('/all'), [
      ['add', 'member', personDn('app')],
      ['add', 'voMembershipExpiry', expiry],
    ]);
    const answers = [await QUESTIONS.mayAppRead()];
    beforeCommit(async () => {
      clock.advance(10_000);
      answers.push(await QUESTIONS.mayAppRead());
    });
    await importAll(ldif(...CROWD));
    answers.push(await QUESTIONS.mayAppRead());
    expect(answers).to.eql([true, false, false]);
  });

  it('lets a paged search go on in the state after it, with the rights of that state', async () => {
    await importAll();
    const pageOf = (client, cookie) =>
      client.send(raw.search(ldap.PEOPLE, { scope: 'one' }), [
        raw.paged(cookie ? 1000 : 1, cookie),
      ]);
    const firsts = [await pageOf(writer), await pageOf(app)];
    await succeed(writer, raw.remove(groupDn('/all')), TREE_DELETE);
    const ofAdmin = await pageOf(writer, cookieOf(firsts[0]));
    expect(ofAdmin.entries).to.have.length(PEOPLE + 1);
    expect(ofAdmin.entries.filter((entry) => entry.isMemberOf?.includes('/all'))).to.eql([]);
    expect((await pageOf(app, cookieOf(firsts[1]))).entries).to.eql([]);
  });

  it('keeps the indexes that searches have had built', async () => {
    const named = (n) => person(`p${n}`, `cn: Person ${n}.`);
    await importAll(ldif(...range(1500, named)));
    const readiness = () => directory.image.autoIndexes.all.map(({ isReady }) => isReady);
    await labels(admin, '(cn=*son 7.*)');
    await until(() => readiness().length > 0 && !directory.image.autoIndexes.isBusy);
    const before = readiness();
    await importAll(ldif(...range(100, (n) => named(2000 + n))));
    expect(readiness()).to.eql(before).and.include(true);
    expect(await labels(admin, '(cn=*son 2007.*)')).to.eql(['p2007']);
  });

  it('makes a group whose entry is encoded in steps, as of one instant', async () => {
    const uids = range(2100, (n) => `p${n}`);
    await importAll(ldif(...uids.map((uid) => person(uid))));
    const expiry = `20310101000000Z ${personDn('p7')}`;
    await modify(admin, groupDn('/all'), [
      ['add', 'gidNumber', '7'],
      ['add', 'description;lang-de', 'alle'],
      ['add', 'voMembershipExpiry', expiry],
    ]);
    const read = () => entryOf(writer, groupDn('/all'), ['*', 'uniqueMember']);
    const members = ['guest', ...uids].map((uid) => personDn(uid));
    for (const entry of await Promise.all(writer.together(() => [read(), read()]))) {
      expect(entry).to.deep.include({
        member: members,
        voDirectMember: members,
        uniqueMember: members,
        memberUid: ['guest', ...uids],
        voMembershipExpiry: [expiry],
        'description;lang-de': ['alle'],
      });
      expect(entry).not.to.have.property('voReader');
    }

    const { encoder, tree } = server.service.services;
    const { entry } = new View(tree, directory.read(ADMIN)).locate(tree.address(groupDn('/all')));
    const steps = encodeInSteps(entry, encoder.formatFor([], false).selection);
    steps.next();
    await admin.modifyDN(personDn('p2099'), 'uid=renamed');
    expect(atOnce(steps)).to.include('p2099').and.not.include('renamed');
    expect((await read()).member.at(-1)).to.equal(personDn('renamed'));
  });

  it('is taken in from the log on a copy too', async () => {
    const factsOf = (image) =>
      Array.from(nodesOf(image), (node) => storeKeyOf(node) + JSON.stringify(node.record)).sort();
    const follower = await Replica.load(directory.store, new Map());
    follower.stepsInPlace = STEPS_IN_PLACE;
    for (const write of [
      importAll,
      () => succeed(writer, raw.remove(groupDn('/all')), TREE_DELETE),
    ]) {
      const { image } = follower;
      const before = factsOf(image);
      await write();
      await follower.catchUp(directory.store, performance.now());
      expect(factsOf(image)).to.eql(before);
      expect(factsOf(follower.image)).to.eql(factsOf(directory.image));
    }
    expect(follower.reloads).to.equal(0);
  });
});
