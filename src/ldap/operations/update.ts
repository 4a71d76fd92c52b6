/** What add, modify, delete and modifyDN have in common: the way from a request to the store. */
import { requireAuthenticated } from '../../directory/directory.js';
import type { Writer } from '../../directory/writer.js';
import { DirectoryError } from '../../errors.js';
import type { Call, Handler } from '../call.js';
import { carriesPasswords, hashPasswords } from './hash-passwords.js';
import { SUCCESS } from '../result-codes.js';
import type { Address, Tree } from '../../entries/tree/tree.js';
import { View } from '../../entries/tree/view.js';
import type { Controls } from '../wire/controls.js';
import type { UpdateRequest } from '../wire/requests.js';

/** A change from more input than this may keep the other nodes of a cluster waiting. */
export const MANY_BYTES = 1024 * 1024;

/** One step of a change. The view shows the steps before it, with the rights they left. */
export class Editing {
  readonly tree: Tree;
  readonly writer: Writer;
  readonly controls: Controls;

  constructor(tree: Tree, writer: Writer, controls: Controls = {}) {
    this.tree = tree;
    this.writer = writer;
    this.controls = controls;
  }

  get view(): View {
    return new View(this.tree, this.writer.access);
  }

  /** Reads the DN of an entry that is to be written. */
  addressOf(dn: string): Address {
    const address = this.tree.address(dn);
    if (address.start === 'contexts') {
      throw new DirectoryError(
        'unwilling',
        `o=contexts is read-only; write to the entity or the group under ${this.tree.suffix}`,
      );
    }
    if (address.start === 'subschema' || address.start === 'rootDse') {
      throw new DirectoryError(
        'unwilling',
        'the root DSE and the schema are read-only; the setting schemaFiles adds definitions',
      );
    }
    return address;
  }
}

/** Passwords in the request must be hashes by now. */
export type Apply<R extends UpdateRequest> = (editing: Editing, request: R) => void;
export type Update = (writer: Writer) => void;

export function updateHandler<R extends UpdateRequest>(apply: Apply<R>): Handler<R> {
  return (call) => {
    const { session, services, controls } = call;
    const toUpdate = (request: R): Update => {
      return (writer) => apply(new Editing(services.tree, writer, controls), request);
    };
    const prepare = async (): Promise<Update> => toUpdate(await hashPasswords(call));
    requireAuthenticated(call.view().access);
    if (controls.transaction !== undefined) {
      queueInTransaction(call, prepare);
      return SUCCESS;
    }

    const write = (update: Update): Promise<void> =>
      services.directory.write(session.caller, update, { isLarge: call.size > MANY_BYTES });
    if (session.preparing === undefined && !carriesPasswords(services.tree, call.request)) {
      return write(toUpdate(call.request)).then(() => SUCCESS);
    }
    // Hashing takes a while, and a client expects its updates to keep their order.
    const prepared = Promise.resolve(session.preparing).then(prepare);
    const written = prepared.then(write);
    const preparing = prepared.then(forget, forget);
    function forget(): void {
      if (session.preparing === preparing) session.preparing = undefined;
    }
    session.preparing = preparing;
    return written.then(() => SUCCESS);
  };
}

function queueInTransaction(call: Call, prepare: () => Promise<Update>): void {
  const { transaction } = call.session;
  if (transaction === undefined || transaction.id !== call.controls.transaction) {
    throw new DirectoryError('unwilling', 'that transaction is not open on this connection');
  }
  transaction.add({ messageId: call.id, size: call.size, prepare });
}
