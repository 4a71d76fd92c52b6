/** What a service and its console know of each other. The console is a client, and so a layer above. */
import type { Socket } from 'node:net';
import type { Caller } from '../directory/access.js';
import type { Services } from '../ldap/call.js';
import type { TlsContext } from '../tls/context.js';
import type { Settings } from './settings-schema.js';

export interface ConsoleGround {
  readonly services: Services;
  readonly ldapUrls: readonly string[];
  /** An LDAP connection that is bound as the caller. */
  readonly connect: (caller: Caller, source: string) => Socket;
  /** Changes with the administrator's password, and is the same on every node. */
  readonly adminSecret: () => string;
  readonly onResult?: (status: number, milliseconds: number) => void;
}

export interface ConsoleFront {
  readonly connectionCount: number;
  /** Resolves to the address that people open. */
  listen(ground: ConsoleGround): Promise<string>;
  close(): Promise<void>;
}

/** Throws for a wrong setting, before the data is read. Without `web.listen`, it is for the demo. */
export type PrepareConsole = (
  settings: Settings['web'],
  tls: TlsContext | undefined,
) => Promise<ConsoleFront>;
