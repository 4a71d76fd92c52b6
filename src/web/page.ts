/** What a page is. It acts only through its visit's client, and so with the visitor's own rights. */
import type { Child } from 'hono/jsx';
import type { Client } from '../tasks/client.js';
import { Failure } from '../tasks/failure.js';
import type { Standing } from '../tasks/standing.js';
import type { Fields } from './fields.js';

/** One request for a page, or for one of its actions. */
export interface Visit {
  readonly client: Client;
  readonly standing: Standing;
  /** From the page's address. Its actions get the same. */
  readonly query: Fields;
  /** In milliseconds since 1970. */
  readonly now: number;
  readonly server: {
    readonly ldapUrl: string;
    readonly uploadBytes: number;
    readonly takesCertificates: boolean;
  };
  /** Each throws `invalid-credentials` unless the visitor is who they say. */
  readonly signIn: {
    byPassword(name: string, password: string): Promise<void>;
    byCertificate(): Promise<void>;
    end(): Promise<void>;
  };
}

export interface Sheet {
  readonly title: string;
  readonly body: Child;
  /** The entry of the main menu that it is under. */
  readonly section?: string;
  readonly status?: 400 | 403 | 404 | 411 | 413 | 422 | 500 | 503;
}

export interface Download {
  readonly filename: string;
  readonly csv: AsyncIterable<string>;
}

export interface Done {
  /** Shown once, on the next page. */
  readonly notice?: string;
  /** Without it, back to the page. */
  readonly goTo?: string;
}

/** Says what will go. */
export interface Question {
  readonly title: string;
  readonly body: Child;
  readonly button: string;
  /** Sent with the answer, beside the form's own fields. */
  readonly remember?: Readonly<Record<string, string>>;
}

export interface Action {
  /** For a destructive step: `run` follows only when this has been agreed to. */
  readonly ask?: (visit: Visit, form: Fields) => Question | Promise<Question>;
  readonly run: (visit: Visit, form: Fields) => Promise<Done | Sheet>;
  /** A manager may then send up to `web.uploadBytes`. */
  readonly takesUpload?: boolean;
}

export interface Page {
  readonly path: string;
  /** It needs no sign-in. Without one, its client is anonymous. */
  readonly isPublic?: boolean;
  readonly show: (visit: Visit) => Sheet | Download | Done | Promise<Sheet | Download | Done>;
  /** Each is a POST to the page's path with its name added. */
  readonly actions?: Readonly<Record<string, Action>>;
}

/** For what does not exist, and equally for what the visitor may not know of. */
export function notFound(): Failure {
  return new Failure('notFound', 'there is no such page');
}

/** For a page that would offer nothing. The server would refuse its actions anyway. */
export function notOffered(who: string): Failure {
  return new Failure('denied', `only ${who} can do this`);
}
