/**
 * A naive site. It remembers every value that anyone has ever had, and counts up from the start of
 * the range each time. Each method returns the result code, and changes nothing unless that is 0.
 */
const REFUSED = 19;
const PARTS = ['xlogin', 'uidNumber', 'gidNumber', 'homeDirectory'];
const isValid = (part, value) =>
  part.endsWith('Number') ? Number(value) >= 1000 : !['root', 'Bad'].includes(value);

class Full extends Error {}

export class NaiveSite {
  state = {
    last: 0,
    /** Oldest first: `{ label, login, global, account }`, where `login` is what the label gives. */
    people: [],
    /** By name: `{ isInside, gid, members }`. `Site` is the site, and the rest may be below it. */
    groups: new Map(),
    /** `{ kind, value, owner }` */
    ever: [],
  };

  constructor(first, last) {
    this.first = first;
    this.state.last = last;
    this.addGroup('Site', true);
    this.takeGid('Site');
  }

  person = (label) => this.state.people.find((person) => person.label === label);
  group = (name) => this.state.groups.get(name);

  get members() {
    const inside = [...this.state.groups.values()].filter(({ isInside }) => isInside);
    return this.state.people.filter((person) => inside.some(({ members }) => members.has(person)));
  }

  addPerson(label, login, global) {
    this.state.people.push({ label, login, global, account: {} });
  }

  deletePerson(label) {
    const person = this.person(label);
    this.state.people = this.state.people.filter((other) => other !== person);
    for (const { members } of this.state.groups.values()) members.delete(person);
  }

  addGroup(name, isInside) {
    this.state.groups.set(name, { isInside, gid: undefined, members: new Set() });
  }

  join(name, labels) {
    return this.#change(() => {
      for (const label of labels) this.group(name).members.add(this.person(label));
    });
  }

  leave(name, label) {
    return this.group(name).members.delete(this.person(label)) ? 0 : 16;
  }

  move(name) {
    return this.#change(() => (this.group(name).isInside = !this.group(name).isInside));
  }

  takeGid(name) {
    if (!this.group(name).isInside) return REFUSED;
    return this.#change(() => {
      const group = this.group(name);
      group.gid ??= this.#nextNumber();
      this.state.ever.push({ kind: 'group', value: group.gid, owner: group });
    });
  }

  setByHand(label, part, value) {
    const person = this.person(label);
    if (!isValid(part, value) || this.#wasAnothers(part, value, person)) return REFUSED;
    this.#give(person, part, value);
    return 0;
  }

  #change(edit) {
    const before = structuredClone(this.state);
    try {
      edit();
      this.#openAccounts();
      return 0;
    } catch (error) {
      if (!(error instanceof Full)) throw error;
      this.state = before;
      return REFUSED;
    }
  }

  #openAccounts() {
    for (const person of this.members) {
      for (const part of PARTS) {
        const value = person.global[part];
        if (value === undefined || person.account[part] || !isValid(part, value)) continue;
        const kind = part === 'gidNumber' ? 'group' : part;
        if (!this.#wasAnothers(kind, value, person)) this.#give(person, part, value);
      }
    }
    for (const person of this.members) {
      const { account } = person;
      const isFreeHome = (name) => !this.#wasAnothers('homeDirectory', `/home/${name}`, person);
      const isFreeLogin = (name) =>
        !this.#wasAnothers('xlogin', name, person) && (account.homeDirectory || isFreeHome(name));
      const fill = (part, make) => account[part] ?? this.#give(person, part, make());
      fill('uidNumber', () => this.#nextNumber());
      fill('xlogin', () => firstFree(person.login, isFreeLogin));
      fill('homeDirectory', () => `/home/${firstFree(account.xlogin, isFreeHome)}`);
      fill('gidNumber', () => this.group('Site').gid);
    }
  }

  #give(person, kind, value) {
    person.account[kind] = value;
    this.state.ever.push({ kind, value, owner: person });
  }

  #wasAnothers(kind, value, claimant) {
    const isIt = (each) => each.kind === kind && each.value === value;
    return this.state.ever.some((each) => isIt(each) && each.owner !== claimant);
  }

  #nextNumber() {
    for (let number = this.first; number <= this.state.last; number++) {
      if (!this.state.ever.some(({ value }) => value === String(number))) return String(number);
    }
    throw new Full();
  }
}

function firstFree(name, isFree) {
  for (let n = 1; ; n++) if (isFree(n === 1 ? name : name + n)) return n === 1 ? name : name + n;
}
