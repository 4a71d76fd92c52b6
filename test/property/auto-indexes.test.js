/**
 * Random writes, with the indexes that come by themselves left unbuilt, half built, behind the
 * writes or up to date. Every search must find what a scan finds, which a double NOT forces.
 * AUTO_SEED and AUTO_STEPS give another or a longer run.
 */
import { expect } from 'chai';
import { ADMIN, ADMIN_PASSWORD, personDn } from '../support/ldap.js';
import { newPerson, range, succeed } from '../support/load.js';
import { connectRaw, dnsOf } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { controlledClock, startServer } from '../support/server.js';
import { dnOf, SUFFIX, timeText } from './naive/entries.js';
import { emptyState, pathOf, pathText, stateAt } from './naive/state.js';
import { write } from './naive/writes.js';
import { Dice, RandomWrites } from './random-writes.js';
import { send, sendTransaction } from './send.js';

const SEED = Number(process.env.AUTO_SEED ?? 1);
const STEPS = Number(process.env.AUTO_STEPS ?? 150);
const PASSWORD = 'apple tree';
/** The attribute by which each gets a place in a group. */
const ROLES = { reader: 'voReader', manager: 'voManager', member: 'member' };
const FACTS = { uidNumber: '22', cn: 'Ada', title: 'Dr', loginShell: '/bin/sh' };
const JUNK = [{ base64: 'AAAA', sha256: '', subject: '' }];

const FILTERS = {
  substring: [
    ...['(cn=*ANE*)', '(cn=a*)', '(cn;lang-pl=*la)', '(cn=*taf*)', '(cn=*ucja)', '(cn=Ż*ta)'],
    ...['(sn=*oe, j*)', '(uid=ev*)', '(uid=*uCj*)', '(mail=*e@exa*)', '(xlogin=*ve)'],
    ...['(title=*rof*)', '(description=*wa)', '(|(uid=*ben*)(mail=b+*)(cn=*ada*))'],
  ],
  range: [
    ...['(uidNumber>=22)', '(uidNumber<=22)', '(gidNumber>=6)', '(gidNumber<=7)'],
    ...['(&(uidNumber>=2)(uidNumber<=300))', '(&(uidNumber>=300)(uidNumber<=2))'],
  ],
  equality: [
    ...['(title=DR)', '(loginShell=/bin/sh)', '(loginShell;x-a=/bin/ksh)', '(unicoreRole=admin)'],
    ...['(voAttribute=urn:example:flag=x)', '(homeDirectory=/home/a)'],
  ],
};

class Run {
  clock = controlledClock();
  state = emptyState(this.clock.now());
  /** The kinds of filter and the roles for which an index has found an answer. */
  served = new Set();
  searchesWhileBuilding = 0;

  async start() {
    this.server = await startServer({ now: this.clock.now });
    this.admin = await connectRaw(this.server.port, ADMIN, ADMIN_PASSWORD);
    this.clients = { admin: this.admin };
    for (const role of Object.keys(ROLES)) {
      await succeed(this.admin, newPerson(role, { userPassword: PASSWORD, ...FACTS }));
      this.clients[role] = await connectRaw(this.server.port, personDn(role), PASSWORD);
    }
    this.image = this.server.service.services.directory.replica.image;
    const { autoIndexes } = this.image;
    autoIndexes.onWork = () => {};
    const find = autoIndexes.find.bind(autoIndexes);
    autoIndexes.find = (...query) => {
      const ids = find(...query);
      this.hasUsedIndex ||= ids !== undefined;
      return ids;
    };
  }

  async stop() {
    for (const client of Object.values(this.clients)) client.close();
    await this.server.stop();
  }

  async step(dice) {
    this.advance(1);
    await dice.weighted([
      [8, () => Promise.all(this.requests(dice, 3).map((each) => send(this.server.admin, each)))],
      [3, () => this.transact(dice)],
      [2, () => this.giveRole(dice)],
      [2, () => this.writeNumberWithOption(dice)],
      [3, () => this.advance(dice.pick([2, 5, 20]))],
    ]);
    this.image.autoIndexes.work(dice.pick([0, 0, Infinity]));
    for (let count = 0; count < 8; count++) await this.check(dice);
  }

  advance(seconds) {
    this.clock.advance(seconds * 1000);
    this.state = stateAt(this.state, this.clock.now());
  }

  requests(dice, count) {
    return range(count, () => {
      const request = new RandomWrites(dice, this.state, JUNK).next();
      this.state = write(this.state, [request]).state;
      return request;
    });
  }

  /** One that fails is taken back for good. */
  async transact(dice) {
    const before = this.state;
    if ((await sendTransaction(this.server.admin, this.requests(dice, 3))) !== 0) {
      this.state = before;
    }
  }

  someGroup(dice) {
    return pathOf(new RandomWrites(dice, this.state).someGroup());
  }

  giveRole(dice) {
    const role = dice.pick(Object.keys(ROLES));
    const change = ['add', ROLES[role], personDn(role)];
    return this.admin.send(ldap.modify(dnOf({ path: this.someGroup(dice) }), change));
  }

  /** So that an entry can meet the two ends of a range with two values. */
  writeNumberWithOption(dice) {
    const value = dice.pick(['1', '333']);
    const entity = dnOf(new RandomWrites(dice, this.state).entity());
    const request = dice.chance(50)
      ? ldap.modify(entity, ['replace', 'uidNumber;x-a', value])
      : ldap.modify(dnOf({ path: this.someGroup(dice) }), [
          'add',
          'voAttribute',
          `uidNumber;x-b=${value}`,
        ]);
    return this.admin.send(request);
  }

  async check(dice) {
    const role = dice.pick(Object.keys(this.clients));
    const kind = dice.pick([...Object.keys(FILTERS), 'changes', 'changes']);
    const since = timeText(this.clock.now() - 1000 * dice.pick([0, 0, 1, 3, 10, 60]));
    const filter = dice.pick(FILTERS[kind] ?? [`(modifyTimestamp>=${since})`]);
    const path = this.someGroup(dice);
    const [base, setting = ''] = dice.pick([
      [SUFFIX],
      [SUFFIX],
      ['o=contexts'],
      ['o=contexts'],
      [dnOf({ path })],
      [SUFFIX, `(voAttributesIn=${escaped(pathText(path))})`],
      [SUFFIX, `(voExactAttributesIn=${escaped(pathText(path))})`],
    ]);
    const outcomeOf = async (text) => {
      const options = { filter: `(&${setting}${text})`, attributes: ['1.1'] };
      const result = await this.clients[role].send(ldap.search(base, options));
      return [result.code, ...dnsOf(result).sort()];
    };

    this.hasUsedIndex = false;
    if (this.image.autoIndexes.all.some(({ isReady }) => !isReady)) this.searchesWhileBuilding++;
    const planned = await outcomeOf(filter);
    const { tick } = this.image;
    const { hasUsedIndex } = this;
    // The scan does not rely on what the groups remember either.
    for (const group of this.image.root.subtree()) group.membersChanged = undefined;
    const scanned = await outcomeOf(`(!(!${filter}))`);
    // The server has recorded an expiry in between.
    if (this.image.tick !== tick) return;
    expect(planned, `${role}: ${setting}${filter} under ${base}`).to.eql(scanned);
    if (hasUsedIndex && planned.length > 1) this.served.add(`${kind} for ${role}`);
  }
}

function escaped(text) {
  return Buffer.from(text).toString('hex').replace(/../g, '\\$&');
}

describe('indexes that come by themselves', function () {
  this.timeout(60_000 + STEPS * 200);

  it('agree with a scan for every role, while they are built and across writes', async () => {
    const run = new Run();
    await run.start();
    try {
      for (let step = 0; step < STEPS; step++) await run.step(new Dice(SEED * 100_000 + step));
    } finally {
      await run.stop();
    }
    expect(run.searchesWhileBuilding).to.be.above(10);
    for (const kind of [...Object.keys(FILTERS), 'changes']) {
      for (const role of Object.keys(run.clients))
        expect([...run.served]).to.include(`${kind} for ${role}`);
    }
  });
});
