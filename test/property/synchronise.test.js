/** Through random writes, each consumer's copy must equal its own search. SYNC_SEED gives another run. */
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'chai';
import * as names from '../support/ldap.js';
import { until } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import { controlledClock, startServer } from '../support/server.js';
import { sortedEntries, SyncConsumer } from '../support/sync-consumer.js';
import { NAMESPACE } from './naive/entries.js';
import { emptyState, pathOf, stateAt } from './naive/state.js';
import { write } from './naive/writes.js';
import { Dice, RandomWrites } from './random-writes.js';
import { send } from './send.js';

const SEED = Number(process.env.SYNC_SEED ?? 1);
const STEPS = Number(process.env.SYNC_STEPS ?? 80);
const { ADMIN, ADMIN_PASSWORD, SUFFIX, contextDn, groupDn, personDn } = names;
const WATCHER = personDn('watcher');
const attributes = ['*', 'isMemberOf', 'memberOf', 'voReader', 'entryUUID'];
const SEARCHES = [
  [SUFFIX, '(objectClass=*)'],
  [SUFFIX, '(|(loginShell=/bin/sh)(isMemberOf=/Staff)(voAttribute=urn:example:flag))'],
  [SUFFIX, '(voAttributesIn=/Zoo)'],
  [contextDn('/Staff'), '(objectClass=*)'],
  [contextDn('/Zoo'), '(!(loginShell=/bin/zsh))'],
  [contextDn('/admins'), '(objectClass=*)'],
];

class Follower {
  constructor(name, [base, filter]) {
    this.name = name;
    this.what = `${name} at ${base} ${filter}`;
    this.listener = new SyncConsumer(base, { filter, attributes });
    this.poller = new SyncConsumer(base, { filter, attributes });
  }

  async connect({ port }) {
    this.client = await connectRaw(port, this.name, ADMIN_PASSWORD);
    this.isListening = false;
  }

  /** Resolves to the number of entries. */
  async check(polls) {
    const { client, listener, poller } = this;
    const found = await client.send(listener.request);
    // A name that shows only in a context or a filter's scope is no part of a copy.
    const expected = sortedEntries(found.entries.filter((entry) => entry.entryUUID || !entry.uid));
    const listen = () => {
      this.isListening = true;
      const ended = () => (this.isListening &&= client !== this.client);
      listener.listen(client).then(ended, ended);
    };
    const agrees = () => {
      const isSame = isDeepStrictEqual(listener.sorted, expected);
      if (!isSame && !this.isListening) listen();
      return isSame;
    };
    await until(agrees, 10).catch(() => expect(listener.sorted, this.what).to.eql(expected));
    if (polls) {
      await poller.poll(client);
      expect(poller.sorted, `polling, ${this.what}`).to.eql(expected);
    }
    return expected.length;
  }
}

describe('consumers of content synchronisation', () => {
  let server;
  afterEach(() => server.stop());

  it('hold what their searches find, through writes, rights, expiries and restarts', async () => {
    const clock = controlledClock();
    server = await startServer({ now: clock.now, settings: { entitlementNamespace: NAMESPACE } });
    await names.addPerson(server.admin, 'watcher', { userPassword: ADMIN_PASSWORD });
    const followers = [ADMIN, WATCHER].flatMap((name) =>
      SEARCHES.map((search) => new Follower(name, search)),
    );
    const connectAll = () => Promise.all(followers.map((each) => each.connect(server)));
    await connectAll();
    let state = emptyState(clock.now());
    let compared = 0;
    for (let step = 0; step < STEPS; step++) {
      const dice = new Dice(SEED * 10_000 + step);
      clock.advance(dice.pick([0, 0, 1000, 1000, 20_000]));
      state = stateAt(state, clock.now());
      for (let count = 0; count < 3; count++) {
        const request = new RandomWrites(dice, state, [NO_CERTIFICATE]).next();
        if (JSON.stringify(request).includes('userCertificate')) continue;
        state = write(state, [request]).state;
        await send(server.admin, request);
      }
      if (dice.chance(25)) await changeRight(server.admin, dice, state);
      if (step % 30 === 29) {
        server = await server.restart();
        await connectAll();
      }
      // Any write records the expiries that are due; a controlled clock sets off no timer.
      await names.modify(server.admin, WATCHER, [['replace', 'description', `step ${step}`]]);
      for (const follower of followers) compared += await follower.check(dice.chance(30));
    }
    expect(compared, 'entries compared').to.be.above(STEPS * 10);
  });
});

const NO_CERTIFICATE = { base64: '' };

function changeRight(admin, dice, { groups }) {
  const plain = groups.map(pathOf).filter((path) => /^\w+$/.test(path.join('')));
  const dn = dice.pick([SUFFIX, ...plain.map((path) => groupDn(`/${path.join('/')}`))]);
  const change = dice.chance(dn === SUFFIX ? 30 : 70) ? 'add' : 'delete';
  return names.codeOf(names.modify(admin, dn, [[change, 'voReader', WATCHER]]));
}
