/** What add, modify, delete and modifyDN have in common: the way from a request to the store. */
import { requireAuthenticated } from '../../directory/directory.js';
import { Editing } from '../../entries/edit/editing.js';
import type { UpdateRequest } from '../../entries/requests.js';
import { DirectoryError } from '../../errors.js';
import type { Steps } from '../../model/steps.js';
import { largeChange } from '../admission.js';
import type { Call, Handler, Operation } from '../call.js';
import { SUCCESS } from '../result-codes.js';
import { MANY_BYTES, type Update } from '../transaction.js';
import type { Result } from '../wire/encode.js';
import { carriesPasswords, hashPasswords } from './hash-passwords.js';
import { readingAround } from './read-entry.js';

/** Passwords in the request must be hashes by now. */
export type Apply<R extends UpdateRequest> = (editing: Editing, request: R) => Steps;

export function update<R extends UpdateRequest>(apply: Apply<R>): Operation<R> {
  return { right: requireAuthenticated, rightIfLarge: largeChange, handle: updateHandler(apply) };
}

function updateHandler<R extends UpdateRequest>(apply: Apply<R>): Handler<R> {
  return (call) => {
    const { session, services, controls } = call;
    const { encoder } = services;
    const toUpdate = (request: R): Update => {
      return (writer) => {
        const editing = new Editing(services.tree, writer, controls);
        const steps = apply(editing, request);
        return readingAround(steps, { editing, request, controls, encoder });
      };
    };
    const prepare = async (): Promise<Update> => toUpdate(await hashPasswords(call));
    const { access } = call.view();
    // Otherwise someone with nothing to write could fill the batches of those who have.
    if (!access.managesAny) call.connection.spend();
    if (controls.transaction !== undefined) {
      queueInTransaction(call, prepare);
      return SUCCESS;
    }

    const write = (work: Update): Promise<Result> =>
      services.directory
        .writeInSteps(session.caller, work, { isLarge: call.size > MANY_BYTES })
        .then((read) => (read.length === 0 ? SUCCESS : { ...SUCCESS, controls: read }));
    if (session.preparing === undefined && !carriesPasswords(services.tree, call.request)) {
      return write(toUpdate(call.request));
    }
    // Hashing takes a while, and a client expects its updates to keep their order.
    const prepared = Promise.resolve(session.preparing).then(prepare);
    const written = prepared.then(write);
    const preparing = prepared.then(forget, forget);
    function forget(): void {
      if (session.preparing === preparing) session.preparing = undefined;
    }
    session.preparing = preparing;
    return written;
  };
}

function queueInTransaction(call: Call, prepare: () => Promise<Update>): void {
  const { transaction } = call.session;
  if (transaction === undefined || transaction.id !== call.controls.transaction) {
    throw new DirectoryError('unwilling', 'that transaction is not open on this connection');
  }
  const queued = { messageId: call.id, size: call.size, hold: call.takeHold(), prepare };
  transaction.add(queued, call.view().access);
}
