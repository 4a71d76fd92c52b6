/** HTTP, plain or over the same TLS as LDAP's, with bounds on connections, time and pipelining. */
import { once } from 'node:events';
import {
  createServer as createHttpServer,
  type RequestListener,
  type ServerResponse,
} from 'node:http';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Logger } from 'pino';
import { sourceOf } from '../directory/sign-in/source.js';
import type { TlsContext } from './context.js';

export interface HttpLimits {
  readonly connections: number;
  readonly connectionsPerSource: number;
  /** For the handshake, and then for each request and its answer. */
  readonly timeoutSeconds: number;
}

interface Options {
  /** Without it, connections are plain. */
  readonly tls: TlsContext | undefined;
  readonly limits: HttpLimits;
  readonly log: Logger;
  readonly onRequest: RequestListener;
  /** Sources that speak for many, and so are held only to the limit on all connections. */
  readonly isProxy?: (address: string) => boolean;
}

interface State {
  readonly deadline: NodeJS.Timeout;
  /** The answers that are yet to be sent in full, oldest first. */
  readonly waiting: ServerResponse[];
}

const MOST_PIPELINED = 8;

export class HttpListener {
  private readonly options: Options;
  private readonly server: Server;
  /** It never listens: it is handed each connection after the handshake. */
  private readonly http = createHttpServer();
  private readonly sockets = new Set<Socket>();
  private readonly withCertificate = new Set<TLSSocket>();
  private readonly countBySource = new Map<string, number>();
  private readonly states = new WeakMap<Socket, State>();

  constructor(options: Options) {
    this.options = options;
    this.server = createServer({ noDelay: true }, (socket) => this.accept(socket));
    this.server.maxConnections = options.limits.connections;
    options.tls?.onReload(() => this.dropUntrusted());
    this.http.on('request', (request, response) => {
      const { socket } = request;
      const state = this.states.get(socket);
      if (state === undefined || state.waiting.push(response) > MOST_PIPELINED) {
        socket.destroy();
        return;
      }
      response.once('finish', () => {
        state.waiting.shift();
        state.deadline.refresh();
      });
      options.onRequest(request, response);
    });
  }

  get connectionCount(): number {
    return this.sockets.size;
  }

  /** Resolves to the port. */
  async listen({ host, port }: { host: string; port: number }): Promise<number> {
    await once(this.server.listen({ host, port }), 'listening');
    this.server.on('error', (error) => {
      this.options.log.error({ err: error }, 'an HTTP connection could not be accepted');
    });
    return (this.server.address() as AddressInfo).port;
  }

  /** Requests that are under way are not waited for. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }

  private accept(socket: Socket): void {
    const { tls, limits, isProxy } = this.options;
    const { remoteAddress = 'unknown' } = socket;
    const source = sourceOf(remoteAddress);
    const isFull = (this.countBySource.get(source) ?? 0) >= limits.connectionsPerSource;
    if (isFull && !isProxy?.(remoteAddress)) {
      socket.destroy();
      return;
    }
    this.sockets.add(socket);
    this.count(source, 1);
    socket.once('close', () => {
      this.sockets.delete(socket);
      this.count(source, -1);
    });
    if (tls === undefined) return this.serve(socket);
    tls.accept(socket, limits.timeoutSeconds * 1000).then(
      (secure) => {
        if (secure.authorized) this.withCertificate.add(secure);
        secure.once('close', () => this.withCertificate.delete(secure));
        this.serve(secure);
      },
      () => socket.destroy(),
    );
  }

  /** Only our own work puts the deadline off, so neither slow bytes nor a slow reader keep a place. */
  private serve(socket: Socket): void {
    const waiting: ServerResponse[] = [];
    const deadline = setTimeout(() => {
      const [response] = waiting;
      if (response?.req.complete && !response.headersSent) deadline.refresh();
      else socket.destroy();
    }, this.options.limits.timeoutSeconds * 1000).unref();
    socket.once('close', () => clearTimeout(deadline));
    this.states.set(socket, { deadline, waiting });
    this.http.emit('connection', socket);
  }

  private dropUntrusted(): void {
    for (const socket of this.withCertificate) {
      if (this.options.tls?.clientCertificate(socket) === undefined) socket.destroy();
    }
  }

  private count(source: string, step: number): void {
    const count = (this.countBySource.get(source) ?? 0) + step;
    if (count > 0) this.countBySource.set(source, count);
    else this.countBySource.delete(source);
  }
}
