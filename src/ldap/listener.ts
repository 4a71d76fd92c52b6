/**
 * The seam with ldapjs, which owns the listening socket and routes each operation to its handler.
 * Its own codec hangs on, drops or alters ordinary requests, so it never sees a client's bytes:
 * it gets a stand-in request with an empty DN, and the real one travels beside it.
 */
import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import ldapjs, { type Server, type Verb } from 'ldapjs';
import type { Call, Route, Routes } from './call.js';
import { REQUEST_TAGS, type Request } from './wire/requests.js';

/** Has ldapjs route a call to its handler. */
export type Router = (call: Call) => void;

type OnConnection = (socket: Socket, route: Router) => void;

export type Endpoint = { readonly host: string; readonly port: number } | { readonly path: string };

const VERBS: Readonly<Record<Request['kind'], Verb>> = {
  bind: 'bind',
  search: 'search',
  compare: 'compare',
  add: 'add',
  modify: 'modify',
  delete: 'del',
  modifyDn: 'modifyDN',
  extended: 'exop',
};

const EMPTY_DN = ldapjs.parseDN('');

class StandIn {
  readonly call: Call;
  readonly protocolOp: number;
  readonly messageId: number;
  readonly dn = EMPTY_DN;
  readonly entry = EMPTY_DN;
  readonly name = '';
  readonly object = '';
  /** All extended operations share a route. Its name must not be the empty DN's. */
  readonly requestName = 'extended';
  /** With none, ldapjs would answer a bind by itself. */
  readonly credentials = 'withheld';

  constructor(call: Call) {
    this.call = call;
    this.protocolOp = REQUEST_TAGS[call.request.kind];
    this.messageId = call.id;
  }
}

export class Listener {
  private readonly server: Server;
  private readonly onConnection: OnConnection;

  constructor(routes: Routes, onConnection: OnConnection) {
    this.onConnection = onConnection;
    const server = ldapjs.createServer({ connectionRouter: (socket) => this.accept(socket) });
    for (const kind of Object.keys(VERBS) as Request['kind'][]) {
      const route = routes[kind] as Route;
      // The handler never calls `next`, so ldapjs writes nothing and keeps no bind state.
      server[VERBS[kind]](kind === 'extended' ? 'extended' : '', ({ call }: StandIn) =>
        call.run(route),
      );
    }
    this.server = server;
  }

  /** Also for a socket that did not come by listening. */
  accept(socket: Socket): void {
    this.server.newConnection(socket);
    socket.removeAllListeners('data');
    const { parser } = socket as Socket & { parser: EventEmitter };
    this.onConnection(socket, (call) => parser.emit('message', new StandIn(call)));
  }

  /** Resolves to the port, or to zero for a path. `onError` hears of later faults. */
  listen(endpoint: Endpoint, onError: (error: Error) => void): Promise<number> {
    const { server } = this;
    return new Promise((resolve, reject) => {
      const ready = (): void => {
        server.off('error', reject).on('error', onError);
        const address = server.address();
        resolve(typeof address === 'string' ? 0 : address.port);
      };
      server.on('error', reject);
      if ('path' in endpoint) server.listen(endpoint.path, ready);
      else server.listen(endpoint.port, endpoint.host, ready);
    });
  }

  close(): void {
    this.server.close();
  }
}
