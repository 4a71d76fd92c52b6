/** The raw client, with what tests of rights need: batches in one write, and trial updates. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { cookieOf, RawClient } from './raw-ldap.js';
import * as ldap from './raw-requests.js';

const { OID } = ldap;

/** Where a request is taken, `[request, ...controls]` will do too. */
export const request = {
  ...ldap,
  whoAmI: () => ldap.extended(OID.whoAmI),
  search: (base, filter, options) => ldap.search(base, { filter, ...options }),
  read: (dn, attributes = ['*']) => ldap.search(dn, { scope: 'base', attributes }),
  modify: (dn, operation, type, values = []) => ldap.modify(dn, [operation, type, values].flat()),
  deleteTree: (dn) => [ldap.remove(dn), ldap.control(OID.treeDelete)],
  password({ name, old, fresh }) {
    const fields = [name, old, fresh].map(
      (value, index) => value !== undefined && ldap.text(value, 0x80 + index),
    );
    return ldap.extended(OID.passwordModify, ldap.sequence(fields));
  },
};

export class Pipeline extends RawClient {
  /** `options` go to `net.connect`. */
  static async open(port, options = {}) {
    const socket = connect({ host: '127.0.0.1', port, noDelay: true, ...options });
    await once(socket, 'connect');
    return new Pipeline(socket);
  }

  static async bound(port, name, password) {
    const pipeline = await Pipeline.open(port);
    await pipeline.must(ldap.bind(name, password));
    return pipeline;
  }

  send(message, further = []) {
    const [operation, ...controls] = [message, further].flat();
    return super.send(operation, controls);
  }

  /** Sends the requests in one write. Resolves to their results, in the same order. */
  sendAll(messages) {
    return Promise.all(this.together(() => messages.map((message) => this.send(message))));
  }

  /** For steps that set a test up. */
  async must(...messages) {
    const failure = (await this.sendAll(messages)).find(({ code }) => code !== 0);
    if (failure) throw new Error(`a step failed with ${failure.code}: ${failure.message}`);
  }

  /** One page of a search. The result's `cookie` is for the next. */
  async page(search, size, cookie) {
    const result = await this.send(search, [ldap.paged(size, cookie)]);
    return { ...result, cookie: cookieOf(result) };
  }

  /** Queues the updates in a new transaction. Resolves to a function that commits it. */
  async begin(...updates) {
    const { value: id } = await this.send(ldap.extended(OID.startTransaction));
    await this.must(...updates.map((update) => [update, ldap.control(OID.transaction, id)].flat()));
    return () => this.send(ldap.endTransaction(id));
  }

  /** What the updates would get. A last one that must fail keeps them from taking effect. */
  async rehearse(...updates) {
    const commit = await this.begin(...updates, ldap.remove('o=rehearsal'));
    const { code, message, matchedDn } = await commit();
    return message.includes('o=rehearsal') ? { code: 0 } : { code, message, matchedDn };
  }
}
