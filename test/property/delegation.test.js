/**
 * The manager of a subgroup writes at random, under a closed group with seals. The server must take
 * just what the naive model takes, and the group above must show no effect of it.
 * DELEGATION_SEED and DELEGATION_RUNS give another or a longer run.
 */
import { inspect } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { addPerson, modify, personDn, search, SUFFIX } from '../support/ldap.js';
import { controlledClock, startServer } from '../support/server.js';
import { contextDnOf, dnOf } from './naive/entries.js';
import * as rules from './naive/state.js';
import { write } from './naive/writes.js';
import { Dice, ITEMS, RandomWrites, SEALS } from './random-writes.js';
import { send, sendTransaction } from './send.js';

const SEED = Number(process.env.DELEGATION_SEED ?? 1);
const RUNS = Number(process.env.DELEGATION_RUNS ?? 5);
const STEPS = 70;

const LABELS = ['own', 'sibling', 'leaving', 'nested', 'guest', 'stranger', 'lapsing'];
/** The caller manages /G/S, and /H, from which it can move groups in. */
const MEMBERS = {
  G: ['own'],
  'G/A': ['sibling'],
  'G/S': ['leaving', 'lapsing', 'own'],
  'G/S/T': ['nested', 'sibling'],
  H: [],
  'H/U': ['guest'],
  'H/V': ['own'],
};
const MANAGED = [['G', 'S'], ['H']];
const EXPIRIES = [
  ['G/S', 'leaving', 50],
  ['G/S/T', 'nested', 30],
  ['G', 'lapsing', 40],
];

const adding = (attribute, values) => ({ operation: 'add', attribute, values });
const changing = (path, ...changes) => ({
  kind: 'modify',
  target: { path: path.split('/') },
  changes,
});

function stepsToBuild(dice, now) {
  return [
    ...LABELS.map((label) => ({ kind: 'add', target: { label }, changes: [] })),
    ...Object.keys(MEMBERS).map((path) => ({
      ...changing(path, adding('voAttribute', [dice.pick(ITEMS)])),
      kind: 'add',
    })),
    ...Object.entries(MEMBERS).flatMap(([path, labels]) =>
      labels.map((label) => changing(path, adding('member', [label]))),
    ),
    ...EXPIRIES.map(([path, label, seconds]) =>
      changing(path, adding('voMembershipExpiry', [{ label, until: now + seconds * 1000 }])),
    ),
    changing(
      'G',
      adding('voClosed', ['TRUE']),
      adding('voSealedAttribute', rules.unique(dice.several(2, 3, () => dice.pick(SEALS)))),
    ),
  ];
}

class Run {
  clock = controlledClock();
  journal = [];

  constructor(codes) {
    this.codes = codes;
  }

  async play([first, ...seeds]) {
    this.server = await startServer({ now: this.clock.now });
    try {
      await this.build(new Dice(first));
      for (const seed of seeds) await this.step(new Dice(seed));
    } catch (error) {
      const lines = this.journal.map((x) => inspect(x, { depth: null, breakLength: Infinity }));
      throw new Error([...lines, error.message].join('\n'), { cause: error });
    } finally {
      await this.server.stop();
    }
  }

  async build(dice) {
    const { admin } = this.server;
    const now = this.clock.now();
    const steps = stepsToBuild(dice, now);
    expect(await sendTransaction(admin, steps)).to.equal(0);
    this.state = this.start = write(rules.emptyState(now), steps).state;
    this.managed = MANAGED.map((path) => rules.findGroup(this.state, path).id);
    await addPerson(admin, 'manager', { userPassword: 'secret' });
    const dn = personDn('manager');
    // It reads everything, so that the model need not know what is hidden.
    await modify(admin, SUFFIX, [['add', 'voReader', dn]]);
    for (const path of MANAGED) await modify(admin, dnOf({ path }), [['add', 'voManager', dn]]);
    this.manager = await this.server.connect(dn, 'secret');
    this.sealedAtStart = await this.sealedValues();
  }

  async step(dice) {
    this.clock.advance(1000);
    this.state = rules.stateAt(this.state, this.clock.now());
    const requests = this.requests(dice, dice.chance(30) ? 2 + dice.below(2) : 1);
    const expected = write(this.state, requests, this.managed);
    this.journal.push({ at: this.state.now, code: expected.code, requests });
    const code = await (requests.length > 1
      ? sendTransaction(this.manager, requests)
      : send(this.manager, requests[0]));
    // Which of two faults gets reported is free.
    expect(code === 0, `taken, with the code ${code}`).to.equal(expected.code === 0);
    this.codes.push(`${expected.code} ${code}`);
    this.state = expected.state;
    await this.checkGroupAbove();
  }

  /** Most are in the groups that it manages, and each changes one attribute. */
  requests(dice, count) {
    let { state } = this;
    return Array.from({ length: count }, () => {
      const isManaged = (group) =>
        group !== null && (this.managed.includes(group.id) || isManaged(group.parent));
      const groups = dice.chance(95) ? state.groups.filter(isManaged) : state.groups;
      const writes = new RandomWrites(dice, { ...state, groups }, []);
      const request = dice.weighted([
        [10, () => writes.modifyGroup()],
        [4, () => writes.writeAssignment()],
        [writes.memberships().length > 0 ? 2 : 0, () => writes.setExpiry()],
        [2, () => writes.addGroup()],
        [3, () => ({ kind: 'rename', target: writes.group(), to: writes.newPlace() })],
        [1, () => ({ kind: 'delete', target: writes.group(), withSubtree: dice.chance(30) })],
      ]);
      if (request.kind === 'modify') request.changes.length = 1;
      state = write(state, [request]).state;
      return request;
    });
  }

  /** By label: the origins of the sealed values that the server shows for each member of /G. */
  async sealedValues() {
    const group = rules.findGroup(this.start, ['G']);
    const options = { scope: 'one', attributes: ['uid', 'voAttributeOrigin'] };
    const entries = await search(this.server.admin, `ou=people,${contextDnOf(group)}`, options);
    const isSealed = (origin) => rules.seals(group, origin.split('//')[1].split('=')[0]);
    return new Map(
      entries.map(({ uid, voAttributeOrigin = [] }) => [
        uid[0],
        voAttributeOrigin.filter(isSealed),
      ]),
    );
  }

  /** The manager may take someone out of /G, by ending their last membership. That is all. */
  async checkGroupAbove() {
    const membersIn = (state) =>
      rules.membersOf(state, rules.findGroup(state, ['G'])).map(({ label }) => label);
    const sealed = await this.sealedValues();
    expect([...sealed.keys()], 'members').to.have.members(membersIn(this.state));
    const ifLeftAlone = membersIn(rules.stateAt(this.start, this.state.now));
    expect(ifLeftAlone, 'who may be a member').to.include.members([...sealed.keys()]);
    for (const [label, values] of sealed) {
      expect(values, `the sealed values of ${label}`).to.eql(this.sealedAtStart.get(label));
    }
  }
}

describe("a subgroup's manager", function () {
  this.timeout(60_000 + RUNS * 10_000);

  it('neither changes a sealed value in the group above, nor lets in a non-member', async () => {
    const codes = [];
    const seeds = fc.array(fc.integer(), { minLength: STEPS, maxLength: STEPS });
    const property = fc.asyncProperty(seeds, (steps) => new Run(codes).play(steps));
    await fc.assert(property, {
      seed: SEED,
      numRuns: RUNS,
      unbiased: true,
      includeErrorInReport: true,
      endOnFailure: true,
    });
    for (const outcome of ['0 0', '50 50']) {
      expect(codes.filter((each) => each === outcome).length, outcome).to.be.above(RUNS * 5);
    }
  });
});
