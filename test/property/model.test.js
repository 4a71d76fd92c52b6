/**
 * Random writes go to a real server and to the naive model, and every answer must agree.
 * MODEL_SEED and MODEL_RUNS give another or a longer run. MODEL_SHRINK=1 shortens a failing one.
 */
import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { makeCa } from '../support/certificates.js';
import { controlledClock, startServer } from '../support/server.js';
import { Examiner } from './examiner.js';
import { NAMESPACE } from './naive/entries.js';
import { emptyState, stateAt } from './naive/state.js';
import { write } from './naive/writes.js';
import { Dice, RandomWrites } from './random-writes.js';
import { send, sendTransaction } from './send.js';
import { CERTIFIED } from './subjects.js';
import { TimestampWatch } from './timestamp-watch.js';

const SEED = Number(process.env.MODEL_SEED ?? 1);
const RUNS = Number(process.env.MODEL_RUNS ?? 4);
const MOST_STEPS = 120;

async function makeCertificates() {
  const ca = await makeCa();
  const issuing = CERTIFIED.map(async ([request, subject]) => {
    const { der } = await ca.issueClient(request);
    const sha256 = createHash('sha256').update(der).digest('hex');
    return { base64: der.toString('base64'), sha256, subject };
  });
  return Promise.all(issuing);
}

class Run {
  clock = controlledClock();
  state = emptyState(this.clock.now());
  /** The state after each step. */
  history = [];
  journal = [];
  watch = new TimestampWatch();

  constructor(certificates, isOnCopies) {
    this.certificates = certificates;
    this.isOnCopies = isOnCopies;
  }

  async start(more) {
    const settings = { entitlementNamespace: NAMESPACE, ...more };
    this.server = await startServer({ now: this.clock.now, settings });
    if (this.isOnCopies) this.server.service.services.directory.replica.stepsInPlace = 0;
  }

  async play(seeds) {
    await this.start();
    try {
      for (const seed of seeds) await this.step(new Dice(seed));
    } catch (error) {
      const { actual, expected, message } = error;
      const options = { depth: null, breakLength: Infinity, compact: true, maxStringLength: 80 };
      const lines = [...this.journal, { actual }, { expected }].map((x) => inspect(x, options));
      throw new Error([...lines, message].join('\n'), { cause: error });
    } finally {
      await this.server.stop();
    }
  }

  async step(dice) {
    this.advance(1);
    await dice.weighted([
      [10, () => this.writeAll(this.requests(dice, 1))],
      [6, () => this.writeAll(this.requests(dice, 5))],
      [3, () => this.transact(this.requests(dice, 2 + dice.below(3)))],
      [1, () => this.advance(dice.pick([2, 10, 100]))],
      [this.secondsToExpiry() < Infinity ? 8 : 0, () => this.advance(this.secondsToExpiry())],
      [1, () => this.restart(dice.pick([0, 50]))],
    ]);
    const { state, certificates } = this;
    const asking = { client: this.server.admin, dice, certificates };
    const checks = [
      () => this.watch.look(this.server.admin, state),
      () => new Examiner({ ...asking, state }).checkPresent(),
    ];
    // The server soon records an expiry, so each check needs its turn at looking before that.
    for (const check of dice.chance(50) ? checks : checks.reverse()) await check();
    if (this.history.length > 0 && dice.chance(50)) {
      await new Examiner({ ...asking, state: this.earlierState(dice), isPast: true }).checkPast();
    }
    this.history.push(state);
  }

  /** Half a second after some step, or half a second before the next. */
  earlierState(dice) {
    const index = dice.below(this.history.length);
    const [earlier, next = this.state] = this.history.slice(index);
    return stateAt(earlier, dice.pick([earlier.now + 500, next.now - 500]));
  }

  secondsToExpiry() {
    const times = this.state.groups.flatMap(({ expiries }) => [...expiries.values()]);
    return (Math.min(...times) - this.state.now) / 1000;
  }

  advance(seconds) {
    this.clock.advance(seconds * 1000);
    this.state = stateAt(this.state, this.clock.now());
  }

  async restart(secondsDown) {
    this.journal.push({ restartAt: this.state.now, secondsDown });
    await this.server.stop();
    this.advance(secondsDown);
    await this.start({ data: this.server.data });
  }

  /** Each is made up for the state that those before it leave. */
  requests(dice, count) {
    let { state } = this;
    return Array.from({ length: count }, () => {
      const request = new RandomWrites(dice, state, this.certificates).next();
      state = write(state, [request]).state;
      return request;
    });
  }

  expectedCode(requests) {
    const { code, state } = write(this.state, requests);
    this.journal.push({ at: state.now, code, requests });
    this.state = state;
    return code;
  }

  /** All at once, so that they share a batch and each is checked against uncommitted ones. */
  async writeAll(requests) {
    const expected = requests.map((request) => this.expectedCode([request]));
    const codes = await Promise.all(requests.map((request) => send(this.server.admin, request)));
    expect(codes, 'result codes').to.deep.equal(expected);
  }

  async transact(requests) {
    const expected = this.expectedCode(requests);
    expect(await sendTransaction(this.server.admin, requests), 'transaction').to.equal(expected);
  }
}

describe('the server and a naive model', function () {
  this.timeout(120_000 + RUNS * 30_000);

  it('agree on every answer through random writes, restarts and expiries', () =>
    check({ seed: SEED, numRuns: RUNS, isOnCopies: false }));

  it('agree when every write is made on a copy of the image, as long ones are', () =>
    check({ seed: SEED, numRuns: Math.ceil(RUNS / 4), isOnCopies: true }));

  async function check({ seed, numRuns, isOnCopies }) {
    const certificates = await makeCertificates();
    // A failure shrinks to fewer steps. One step's seed has no simpler form.
    const seeds = fc.array(fc.noShrink(fc.integer()), { maxLength: MOST_STEPS, size: 'max' });
    const property = fc.asyncProperty(seeds, (steps) =>
      new Run(certificates, isOnCopies).play(steps),
    );
    await fc.assert(property, {
      seed,
      numRuns,
      unbiased: true,
      includeErrorInReport: true,
      endOnFailure: process.env.MODEL_SHRINK === undefined,
    });
  }
});
