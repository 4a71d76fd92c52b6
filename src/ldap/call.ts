/** One request, from the moment it is routed until its result is sent. */
import type { Logger } from 'pino';
import type { Directory } from '../directory/directory.js';
import type { Authenticator } from '../directory/sign-in/authenticator.js';
import type { Tree } from '../entries/tree/tree.js';
import { View } from '../entries/tree/view.js';
import { DirectoryError } from '../errors.js';
import type { TlsContext } from '../tls/context.js';
import type { Connection } from './connection.js';
import type { Limits } from './limits.js';
import { resultOf } from './result-codes.js';
import type { EntryEncoder } from './search/entry-encoder.js';
import type { Session } from './session.js';
import type { Controls } from './wire/controls.js';
import type { Result } from './wire/encode.js';
import type { Request } from './wire/requests.js';

/** What all connections share. */
export interface Services {
  readonly directory: Directory;
  readonly authenticator: Authenticator;
  readonly tree: Tree;
  readonly encoder: EntryEncoder;
  readonly tls: TlsContext | undefined;
  readonly limits: Limits;
  readonly allowPlainPasswords: boolean;
  readonly log: Logger;
  /** Told of every result, for metrics. */
  readonly onResult?: (kind: Request['kind'], code: number, milliseconds: number) => void;
}

/** Undefined sends no result: the call was abandoned. */
export type Outcome = Result | undefined;
export type Handler<R extends Request = Request> = (call: Call<R>) => Outcome | Promise<Outcome>;

export class Call<R extends Request = Request> {
  readonly connection: Connection;
  readonly id: number;
  readonly size: number;
  readonly request: R;
  readonly controls: Controls;
  readonly startedAt = performance.now();
  /** Searches stop when they see this. Writes go on, and are answered. */
  isAbandoned = false;

  constructor(
    connection: Connection,
    message: Pick<Call<R>, 'id' | 'size' | 'request' | 'controls'>,
  ) {
    this.connection = connection;
    this.id = message.id;
    this.size = message.size;
    this.request = message.request;
    this.controls = message.controls;
  }

  get services(): Services {
    return this.connection.services;
  }

  get session(): Session {
    return this.connection.session;
  }

  /** The directory as the caller may see it now. It holds until the event loop turns. */
  view(): View {
    const { tree, directory } = this.services;
    return new View(tree, directory.read(this.session.caller));
  }

  /** Never throws: whatever goes wrong becomes this call's result. */
  run(handler: Handler<R>): void {
    const { connection } = this;
    let outcome: Outcome | Promise<Outcome>;
    try {
      outcome = handler(this);
    } catch (error) {
      outcome = this.failure(error);
    }
    if (outcome instanceof Promise) {
      const answered = outcome.catch((error: unknown) => this.failure(error));
      connection.answerLater(this, answered);
    } else {
      connection.answer(this, outcome);
    }
  }

  private failure(error: unknown): Result {
    if (!(error instanceof DirectoryError)) {
      const where = { connection: this.connection.id, message: this.id };
      this.services.log.error({ ...where, err: error }, `a ${this.request.kind} request failed`);
    }
    return resultOf(error);
  }
}
