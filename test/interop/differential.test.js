/**
 * Sends vodir and Debian's slapd the same requests, and compares the answers. For a longer run, set
 * DIFFERENTIAL_SEED and DIFFERENTIAL_RUNS.
 */
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { groupDn, PEOPLE } from '../support/ldap.js';
import { dnsOf } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { DIFFERENCES } from './differential/differences.js';
import {
  ANN,
  ANONYMOUS_MISTAKES,
  CREW,
  FIXTURES,
  KIM,
  MISTAKES,
  NEW,
} from './differential/mistakes.js';
import { anonymously, startPair } from './differential/pair.js';
import * as random from './differential/people.js';

const SEED = Number(process.env.DIFFERENTIAL_SEED ?? 1);
const RUNS = Number(process.env.DIFFERENTIAL_RUNS ?? 1600);
const attributes = random.SHARED_ATTRIBUTES;

/** Without what LDAP leaves open: the order of entries and values; and the spelling of a DN value. */
function comparable({ code, matchedDn, entries }) {
  const lines = entries.map((entry) =>
    Object.entries(entry)
      .flatMap(([name, values]) =>
        [values].flat().map((value) => `${name}: ${spelled(name, value)}`),
      )
      .sort(),
  );
  return { code, matchedDn, entries: lines.map((list) => list.join('\n')).sort() };
}

function spelled(name, value) {
  if (name === 'manager') return value.toLowerCase().replaceAll(' ', '');
  return Buffer.isBuffer(value) ? value.toString('hex') : value;
}

describe('vodir beside slapd', () => {
  let pair;
  before(async () => {
    pair = await startPair(random.population(SEED));
    await pair.ask((client) => client.send(ldap.modify(ANN, ['add', 'userPassword', 'secret'])));
  });
  after(() => pair?.stop());

  async function agreed(description, question) {
    const { vodir, slapd } = await pair.ask(question);
    expect(vodir, description).to.deep.equal(slapd);
    return slapd;
  }

  function agreedResult(description, request) {
    return agreed(description, async (client) => comparable(await client.send(request)));
  }

  /** Asks between adding the fixtures and deleting what is left of them. */
  async function withFixtures(question) {
    await pair.load(FIXTURES);
    return pair.ask(async (client, port) => {
      const answer = await question(client, port);
      for (const dn of [CREW, groupDn('/new'), KIM, NEW]) await client.send(ldap.remove(dn));
      return answer;
    });
  }

  it('shows the same values', async () => {
    const request = ldap.search(PEOPLE, { scope: 'one', attributes });
    expect((await agreedResult('everyone', request)).entries).to.have.length(40);
  });

  it('selects the same attributes by their options', async () => {
    for (const names of random.sample(random.selections, SEED, RUNS / 40)) {
      await agreedResult(String(names), ldap.search(PEOPLE, { scope: 'one', attributes: names }));
    }
  });

  it('finds the same entries for random filters', async () => {
    let selective = 0;
    for (const { base, ...options } of random.sample(random.searches, SEED, RUNS)) {
      const request = ldap.search(base, { ...options, attributes: ['1.1'] });
      const { entries } = await agreedResult(JSON.stringify({ base, ...options }), request);
      if (entries.length > 0 && entries.length < 40) selective++;
    }
    expect(selective).to.be.above(RUNS / 10);
  });

  it('gives the same answers to random compares', async () => {
    const codes = new Set();
    for (const [dn, assertion] of random.sample(random.compares, SEED, RUNS / 2)) {
      const request = ldap.compare(dn, ...assertion);
      codes.add((await agreedResult(JSON.stringify([dn, assertion]), request)).code);
    }
    expect([...codes]).to.have.members([5, 6, 16, 17, 18, 21]);
  });

  it('sorts in the same order', async () => {
    const request = ldap.search(PEOPLE, { scope: 'one', attributes: ['1.1'] });
    for (const key of [
      'rank;scope-a',
      '-rank;scope-a',
      'joined',
      'code',
      '-nick',
      'sn:caseIgnoreOrderingMatch',
    ]) {
      const order = ldap.sorted([key, 'uid:caseIgnoreOrderingMatch']);
      const dns = await agreed(key, async (client) => dnsOf(await client.send(request, [order])));
      expect(dns).to.have.length(40);
    }
  });

  it('makes the same of random modifications', async () => {
    const codes = new Set();
    for (const [dn, changes] of random.sample(random.modifications, SEED, RUNS / 4)) {
      const description = JSON.stringify([dn, changes]);
      codes.add((await agreedResult(description, ldap.modify(dn, ...changes))).code);
      await agreedResult(description, ldap.search(dn, { attributes }));
    }
    expect([...codes]).to.have.members([0, 2, 16, 19, 20, 21]);
  });

  it('answers ordinary mistakes alike, and leaves the same behind', async () => {
    const answers = { vodir: {}, slapd: {} };
    const fixtures = ldap.search(PEOPLE, { filter: '(|(uid=kim)(uid=new))', attributes });
    for (const [name, [request, ...controls]] of Object.entries(MISTAKES)) {
      const { vodir, slapd } = await withFixtures(async (client) => {
        const { code, matchedDn, entries } = await client.send(request, controls);
        const left = comparable(await client.send(fixtures)).entries;
        return { code, matchedDn, count: entries.length, left };
      });
      [answers.vodir[name], answers.slapd[name]] = [vodir, slapd];
    }
    expect(answers.vodir).to.deep.equal(answers.slapd);
  });

  it('answers binds alike', async () => {
    for (const [name, [request]] of Object.entries(ANONYMOUS_MISTAKES)) {
      await agreed(
        name,
        anonymously(async (client) => comparable(await client.send(request))),
      );
    }
  });

  describe('differs on purpose', () => {
    for (const [name, cases] of Object.entries(DIFFERENCES)) {
      it(name, async () => {
        for (const [index, [question, vodir, slapd]] of cases.entries()) {
          expect(await withFixtures(question), `case ${index}`).to.deep.equal({ vodir, slapd });
        }
      });
    }

    it('in just the ways that the manual lists', () => {
      const manual = readFileSync(new URL('../../docs/protocol.md', import.meta.url), 'utf8');
      const section = manual.slice(manual.indexOf('## Differences from slapd'));
      const rows = section.split('\n').filter((line) => line.startsWith('|'));
      const names = rows.slice(2).map((row) => row.split('|')[1].trim());
      expect(names).to.deep.equal(Object.keys(DIFFERENCES));
    });
  });
});
