/** A consumer of content synchronisation, written from RFC 4533. It keeps entries by UUID. */
import { elementsOf, fieldsOf } from './raw-ldap.js';
import { control, integer, search, sequence, text } from './raw-requests.js';

const [REQUEST, STATE, DONE] = [1, 2, 3].map((last) => `1.3.6.1.4.1.4203.1.9.1.${last}`);
const [NEW_COOKIE, REFRESH_PRESENT, ID_SET] = [0x80, 0xa2, 0xa3];
const [BOOLEAN, OCTETS, SET] = [0x01, 0x04, 0x31];
const DELETE = 3;

export class SyncConsumer {
  entries = new Map();
  cookie;
  /** The entries and deletions that came since the last request. */
  received = 0;
  isRefreshed = false;
  onEntry = () => {};
  #present = new Set();

  constructor(base, options = {}) {
    this.request = search(base, options);
  }

  async poll(client) {
    const result = await this.#start(client, 1);
    if (result.code === 0) this.#endRefresh(elementsOf(elementsOf(result.controls[DONE])[0].bytes));
    return result;
  }

  /** Resolves when the search ends. */
  listen(client) {
    return this.#start(client, 3);
  }

  get sorted() {
    return sortedEntries([...this.entries.values()]);
  }

  #start(client, mode) {
    Object.assign(this, { received: 0, isRefreshed: false });
    this.#present.clear();
    const value = sequence([integer(mode, 0x0a), this.cookie && text(this.cookie)]);
    return client.send(this.request, [control(REQUEST, value)], (message) =>
      message.entry ? this.#takeEntry(message) : this.#takeInfo(message.intermediate),
    );
  }

  #takeEntry({ entry, controls }) {
    const [state, uuid, cookie] = fieldsOf(controls[STATE]);
    const key = uuid.toString('hex');
    this.received++;
    this.cookie = cookie ?? this.cookie;
    if (state[0] === DELETE) return void this.entries.delete(key);
    this.entries.set(key, entry);
    this.#present.add(key);
    this.onEntry(entry);
  }

  #takeInfo(value) {
    const [{ tag, bytes }] = elementsOf(value);
    if (tag === NEW_COOKIE) return void (this.cookie = bytes);
    const fields = elementsOf(bytes);
    if (tag === REFRESH_PRESENT) return this.#endRefresh(fields);
    if (tag !== ID_SET) throw new Error(`unexpected synchronisation message ${tag}`);
    for (const uuid of elementsOf(field(fields, SET))) {
      const key = uuid.bytes.toString('hex');
      if (field(fields, BOOLEAN)?.[0]) this.entries.delete(key);
      else this.#present.add(key);
    }
  }

  #endRefresh(fields) {
    this.cookie = field(fields, OCTETS) ?? this.cookie;
    this.isRefreshed = true;
    const wasDeletePhase = field(fields, BOOLEAN)?.[0];
    for (const key of wasDeletePhase ? [] : this.entries.keys()) {
      if (!this.#present.has(key)) this.entries.delete(key);
    }
  }
}

const field = (fields, tag) => fields.find((each) => each.tag === tag)?.bytes;

export function sortedEntries(entries) {
  return entries.toSorted((a, b) => (a.dn < b.dn ? -1 : 1));
}
