/**
 * A client for what ldapts cannot send or show: matched DNs, pipelining, odd controls, notices.
 *
 *   import * as ldap from './raw-requests.js';
 *   const client = await connectRaw(server.port, ADMIN, ADMIN_PASSWORD);
 *   const { code, matchedDn, entries } = await client.send(ldap.search(base), [ldap.paged(10)]);
 *
 * A result has `code`, `matchedDn`, `message`, `entries`, `controls` (values by OID) and, if the
 * server sent them, `oid` and `value`. An entry is `{ dn, attribute: [values] }`.
 */
import { isUtf8 } from 'node:buffer';
import { once } from 'node:events';
import { connect } from 'node:net';
import { BerReader } from 'ldapts';
import { bind, message, OID, paged } from './raw-requests.js';

const SEARCH_ENTRY = 0x64;
const INTERMEDIATE = 0x79;

/** To loopback; anonymous without a name. */
export async function connectRaw(port, name, password) {
  const client = new RawClient(connect({ port, host: '127.0.0.1', noDelay: true }));
  await once(client.socket, 'connect');
  if (name === undefined) return client;
  const result = await client.send(bind(name, password));
  if (result.code !== 0) throw new Error(`the bind failed with ${result.code}: ${result.message}`);
  return client;
}

export class RawClient {
  /** The server's unsolicited results. */
  notices = [];
  /** By message ID, the requests without a result yet, each with its `entries` so far. */
  pending = new Map();
  lastId = 0;
  #input = Buffer.alloc(0);

  constructor(socket) {
    this.socket = socket;
    socket.on('data', (chunk) => this.#receive(chunk));
    socket.on('error', () => socket.destroy());
    /** Resolves to the notices. */
    this.closed = new Promise((resolve) => {
      socket.once('close', () => {
        for (const { reject } of this.pending.values()) reject(new Error('the connection closed'));
        resolve(this.notices);
      });
    });
  }

  /**
   * Sends at once, so calls that are not awaited are pipelined. The promise has the `id`.
   * A `listener` gets each `{ entry, controls }` and each `{ intermediate }` value as it comes.
   */
  send(request, controls = [], listener = undefined) {
    const id = this.post(request, controls);
    const result = new Promise((resolve, reject) => {
      this.pending.set(id, { entries: [], resolve, reject, listener });
    });
    // A test may close the connection with requests left unanswered.
    result.catch(() => {});
    return Object.assign(result, { id });
  }

  /** For abandon and unbind, which get no result. */
  post(request, controls = []) {
    this.socket.write(message(++this.lastId, request, controls));
    return this.lastId;
  }

  /** Whatever `sendAll` sends goes out in one write. */
  together(sendAll) {
    this.socket.cork();
    const results = sendAll();
    this.socket.uncork();
    return results;
  }

  /** The result of each page. */
  async *pages(request, size, controls = []) {
    let cookie = '';
    do {
      const page = await this.send(request, [paged(size, cookie), ...controls]);
      yield page;
      cookie = cookieOf(page);
    } while (cookie?.length > 0);
  }

  close() {
    this.socket.destroy();
  }

  #receive(chunk) {
    this.#input = Buffer.concat([this.#input, chunk]);
    for (;;) {
      const reader = new BerReader(this.#input);
      if (reader.readSequence() === null || reader.remain < reader.length) return;
      const end = reader.offset + reader.length;
      this.#dispatch(new BerReader(this.#input.subarray(reader.offset, end)));
      this.#input = this.#input.subarray(end);
    }
  }

  #dispatch(reader) {
    const id = reader.readInt();
    const [operation, controls] = elementsOf(reader.remainingBuffer);
    if (id === 0) return void this.notices.push(readResult(operation, controls));
    const request = this.pending.get(id);
    if (request === undefined) throw new Error(`a response to message ${id}, which is not open`);
    if (operation.tag === INTERMEDIATE) {
      return request.listener({ intermediate: elementsOf(operation.bytes)[1].bytes });
    }
    if (operation.tag === SEARCH_ENTRY && request.listener) {
      return request.listener({ entry: readEntry(operation), controls: readControls(controls) });
    }
    if (operation.tag === SEARCH_ENTRY) return void request.entries.push(readEntry(operation));
    this.pending.delete(id);
    request.resolve({ ...readResult(operation, controls), entries: request.entries });
  }
}

/** Undefined if the result has no paging control. */
export function cookieOf(result) {
  return controlFields(result, OID.pagedResults)?.[1];
}

/** Undefined if the result has no sort control. */
export function sortCodeOf(result) {
  return controlFields(result, OID.sortResponse)?.[0][0];
}

/** The entry in a result's pre-read or post-read control, if it has that control. */
export function entryIn({ controls }, oid) {
  return controls[oid] && readEntry(elementsOf(controls[oid])[0]);
}

/** For each update that the end of a transaction has controls for: `{ controls }`. */
export function responsesIn({ value }) {
  return elementsOf(fieldsOf(value)[0]).map(({ bytes }) => ({
    controls: readControls(elementsOf(bytes)[1]),
  }));
}

export function dnsOf({ entries }) {
  return entries.map(({ dn }) => dn);
}

/** The contents of each field of a sequence. */
export function fieldsOf(value) {
  return elementsOf(elementsOf(value)[0].bytes).map(({ bytes }) => bytes);
}

function controlFields({ controls }, oid) {
  return controls[oid] && fieldsOf(controls[oid]);
}

export function elementsOf(buffer) {
  const reader = new BerReader(buffer);
  const elements = [];
  while (reader.remain > 0) {
    const tag = reader.peek();
    elements.push({ tag, bytes: reader.readString(tag, true) });
  }
  return elements;
}

function readControls(list) {
  const controls = {};
  for (const control of list ? elementsOf(list.bytes) : []) {
    const [oid, ...rest] = elementsOf(control.bytes);
    controls[oid.bytes.toString()] = rest.at(-1)?.bytes;
  }
  return controls;
}

function readResult({ bytes }, controlList) {
  const [code, matchedDn, diagnostic, ...extras] = elementsOf(bytes);
  const controls = readControls(controlList);
  return {
    code: code.bytes.readIntBE(0, code.bytes.length),
    matchedDn: matchedDn.bytes.toString(),
    message: diagnostic.bytes.toString(),
    oid: extras.find(({ tag }) => tag === 0x8a)?.bytes.toString(),
    value: extras.find(({ tag }) => tag === 0x8b)?.bytes,
    controls,
  };
}

/** A value that is not UTF-8 stays a Buffer. */
function readEntry({ bytes }) {
  const [dn, attributes] = elementsOf(bytes);
  const entry = { dn: dn.bytes.toString() };
  for (const attribute of elementsOf(attributes.bytes)) {
    const [name, values] = elementsOf(attribute.bytes).map((field) => field.bytes);
    if (Object.hasOwn(entry, name)) throw new Error(`${entry.dn} has ${name} twice`);
    entry[name] = elementsOf(values).map(({ bytes }) => (isUtf8(bytes) ? bytes.toString() : bytes));
  }
  return entry;
}
