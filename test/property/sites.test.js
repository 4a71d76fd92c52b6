/** Random changes go to a site and to a naive one, and their accounts must agree, then and later. */
import { expect } from 'chai';
import { exportText, importText } from '../support/data.js';
import * as ldap from '../support/ldap.js';
import { seededRandom } from '../support/load.js';
import { controlledClock, startServer } from '../support/server.js';
import { timeText } from './naive/entries.js';
import { NaiveSite } from './naive/site.js';

const { addGroup, addPerson, codeOf, contextDn, groupDn, modify, personDn, search } = ldap;
const SEED = Number(process.env.MODEL_SEED ?? 1);
const RUNS = Number(process.env.MODEL_RUNS ?? 2);
const STEPS = 130;
const SITE = '/VO/Site';
const FIRST = 2000;
const LOGINS = { 'Ann Lee': 'ann.lee', 'Ann.Lée': 'ann.lee', Bob: 'bob', 'bob@x': 'bob', Cy: 'cy' };
const VALUES = {
  xlogin: ['bob', 'bob2', 'ann.lee', 'al', 'root', 'Bad'],
  uidNumber: ['0', '2000', '2003', '2006', '5001'],
  gidNumber: ['100', '2000', '2004', '5000'],
  homeDirectory: ['/home/bob', '/home/cy', '/data/x'],
};
const PARTS = Object.keys(VALUES);
const WEIGHTS = {
  addPerson: 9,
  join: 12,
  leave: 4,
  forget: 5,
  setByHand: 4,
  toggleGroup: 3,
  move: 3,
  takeGid: 3,
  widen: 2,
  reopen: 1,
};

class Run {
  clock = controlledClock();
  site = new NaiveSite(FIRST, FIRST + 4);
  history = [];
  journal = [];

  constructor(seed) {
    this.below = seededRandom(seed);
  }

  pick = (list) => list[this.below(list.length)];
  someone = () => this.pick(this.site.state.people)?.label;
  subgroups = () => [...this.site.state.groups.keys()].slice(1);
  change = (path, ...changes) => modify(this.server.admin, groupDn(path), changes);
  setRange = () =>
    this.change(SITE, ['replace', 'voPosixRange', `${FIRST}-${this.site.state.last}`]);

  pathOf(name) {
    if (name === 'Site') return SITE;
    return this.site.group(name).isInside ? `${SITE}/${name}` : `/VO/${name}`;
  }

  async play() {
    this.server = await startServer({ now: this.clock.now });
    try {
      await addGroup(this.server.admin, '/VO');
      await addGroup(this.server.admin, SITE);
      await this.setRange();
      for (let step = 0; step < STEPS; step++) await this.step();
    } catch (cause) {
      cause.message = `${this.journal.join('\n')}\n${cause.message}`;
      throw cause;
    } finally {
      await this.server.stop();
    }
  }

  async step() {
    const name = this.pick(Object.entries(WEIGHTS).flatMap(([key, n]) => Array(n).fill(key)));
    this.journal.push(name);
    this.clock.advance(1000);
    await this[name]();
    const shown = this.expected();
    expect(await this.actual('')).to.eql(shown);
    this.history.push({ shown, asOf: `(voAsOf=${timeText(this.clock.now() + 500)})` });
    const earlier = this.pick(this.history.slice(0, -1));
    if (earlier && this.below(4) === 0) await this.checkPast(earlier);
    await this.checkLookUp(shown);
  }

  async expectCode(request, code, ...details) {
    this.journal.push(`  ${JSON.stringify(details)} ${code}`);
    expect(await codeOf(request)).to.equal(code);
  }

  async addPerson() {
    const label = this.pick(Object.keys(LOGINS));
    if (this.site.person(label)) return;
    const given = PARTS.filter(() => this.below(3) === 0);
    const global = Object.fromEntries(given.map((part) => [part, this.pick(VALUES[part])]));
    this.site.addPerson(label, LOGINS[label], global);
    await this.expectCode(addPerson(this.server.admin, label, global), 0, label, global);
  }

  async join() {
    const name = this.pick(['Site', ...this.subgroups()]);
    const isOutside = (label) =>
      label && !this.site.group(name).members.has(this.site.person(label));
    const labels = [...new Set([this.someone(), this.someone()])].filter(isOutside);
    if (labels.length === 0) return;
    const request = this.change(this.pathOf(name), [
      'add',
      'member',
      ...labels.map((l) => personDn(l)),
    ]);
    await this.expectCode(request, this.site.join(name, labels), name, labels);
  }

  async leave() {
    const [name, label] = [this.pick(['Site', ...this.subgroups()]), this.someone()];
    if (label === undefined) return;
    const request = this.change(this.pathOf(name), ['delete', 'voDirectMember', personDn(label)]);
    await this.expectCode(request, this.site.leave(name, label), name, label);
  }

  async forget() {
    const label = this.someone();
    if (label === undefined) return;
    this.site.deletePerson(label);
    await this.expectCode(this.server.admin.del(personDn(label)), 0, label);
  }

  async setByHand() {
    const person = this.pick(this.site.members);
    if (person === undefined) return;
    const part = this.pick(['xlogin', 'uidNumber']);
    const value = this.pick(VALUES[part]);
    const request = modify(this.server.admin, `voHolder=${person.label},${groupDn(SITE)}`, [
      ['delete', 'voAttribute', part],
      ['add', 'voAttribute', `${part}=${value}`],
    ]);
    await this.expectCode(
      request,
      this.site.setByHand(person.label, part, value),
      person.label,
      value,
    );
  }

  async toggleGroup() {
    const name = this.pick(['a', 'b']);
    if (this.site.group(name)) {
      await this.server.admin.del(groupDn(this.pathOf(name)));
      this.site.state.groups.delete(name);
    } else {
      this.site.addGroup(name, this.below(2) === 0);
      await addGroup(this.server.admin, this.pathOf(name));
    }
  }

  async move() {
    const name = this.pick(this.subgroups());
    if (name === undefined) return;
    const to = this.site.group(name).isInside ? `/VO/${name}` : `${SITE}/${name}`;
    const request = this.server.admin.modifyDN(groupDn(this.pathOf(name)), groupDn(to));
    await this.expectCode(request, this.site.move(name), to);
  }

  async takeGid() {
    const name = this.pick(this.subgroups().filter((each) => !this.site.group(each).gid));
    if (name === undefined) return;
    const request = this.change(this.pathOf(name), ['replace', 'gidNumber', 'auto']);
    await this.expectCode(request, this.site.takeGid(name), name);
  }

  async widen() {
    this.site.state.last += 3;
    await this.setRange();
  }

  /** None of these may change a thing. */
  async reopen() {
    const way = this.pick(['restart', 'disable', 'export']);
    this.journal.push(`  ${way}`);
    if (way === 'restart') this.server = await this.server.restart();
    if (way === 'disable') await this.change(SITE, ['delete', 'voPosixRange']).then(this.setRange);
    if (way !== 'export') return;
    const exported = await exportText(this.server.admin);
    await this.server.stop();
    this.server = await startServer({ now: this.clock.now });
    expect(await importText(this.server.admin, exported)).to.deep.include({ problems: [] });
    expect(await exportText(this.server.admin)).to.equal(exported);
    // An export goes by label, and has no history.
    const keyOf = ({ label }) => label.toLowerCase();
    this.site.state.people.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
    this.history = [];
  }

  expected() {
    const { members, state } = this.site;
    const loginsOf = (people) =>
      [...people]
        .map(({ account }) => account.xlogin)
        .sort()
        .join();
    const groups = [...state.groups].filter(([, { isInside, gid }]) => isInside && gid);
    return [
      ...members.map(({ account }) =>
        [account.xlogin, ...PARTS.map((part) => account[part])].join(':'),
      ),
      ...groups.map(([name, group]) => {
        return `${name}:${group.gid}:${loginsOf(name === 'Site' ? members : group.members)}`;
      }),
    ].sort();
  }

  async actual(items, base = contextDn(SITE)) {
    const filter = `(&(|(objectClass=posixAccount)(objectClass=posixGroup))${items})`;
    const entries = await search(this.server.admin, base, { filter });
    const lines = entries.map(({ uid, cn, memberUid = [], ...rest }) =>
      uid ? [uid, ...PARTS.map((part) => rest[part])] : [cn, rest.gidNumber, memberUid.sort()],
    );
    return lines.map((fields) => fields.join(':')).sort();
  }

  async checkPast({ shown, asOf }) {
    const filter = `(&(isMemberOf=${SITE})(voAttributesIn=${SITE})${asOf})`;
    const entries = await search(this.server.admin, ldap.PEOPLE, { filter });
    const lines = entries.map((entry) => ['xlogin', ...PARTS].map((part) => entry[part]).join(':'));
    expect(lines.sort(), filter).to.eql(shown.filter((line) => line.includes('/')));
  }

  async checkLookUp(shown) {
    const line = this.pick(shown.filter((each) => each.includes('/')));
    if (line === undefined) return;
    const [login, , uidNumber] = line.split(':');
    const itsGroups = shown.filter(
      (each) => !each.includes('/') && each.split(/[:,]/).includes(login),
    );
    const [expected, ...question] = this.pick([
      [[line], `(uid=${login.toUpperCase()})`],
      [[line], `(uidNumber=${uidNumber})`],
      [[line], '', personDn(login, contextDn(SITE))],
      [itsGroups, `(memberUid=${login})`],
      [itsGroups, `(member=${personDn(login, contextDn(SITE))})`],
      [shown.filter((each) => each.includes('/') && each.startsWith(login)), `(uid=${login}*)`],
    ]);
    expect(await this.actual(...question), question.join(' ')).to.eql(expected);
  }
}

describe('a site and a naive one', function () {
  this.timeout(60_000 + RUNS * 10_000);

  it('hand out the same accounts through random changes, restarts and exports', async () => {
    for (let run = 0; run < RUNS; run++) await new Run(SEED + run).play();
  });
});
