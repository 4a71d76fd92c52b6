/** HTTP over the same TLS as LDAP's, with bounds on connections, time and pipelining. */
import { once } from 'node:events';
import { createServer as createHttpServer, type RequestListener } from 'node:http';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Logger } from 'pino';
import { sourceOf } from '../directory/sign-in/source.js';
import type { TlsContext } from '../tls/context.js';

export interface HttpsLimits {
  readonly connections: number;
  readonly connectionsPerSource: number;
  /** For the handshake, and then for each request and its answer. */
  readonly timeoutSeconds: number;
}

interface Options {
  readonly tls: TlsContext;
  readonly limits: HttpsLimits;
  readonly log: Logger;
  readonly onRequest: RequestListener;
}

const MOST_PIPELINED = 8;

export class HttpsListener {
  private readonly options: Options;
  private readonly server: Server;
  /** It never listens: it is handed each connection after the handshake. */
  private readonly http = createHttpServer();
  private readonly sockets = new Set<Socket>();
  private readonly withCertificate = new Set<TLSSocket>();
  private readonly countBySource = new Map<string, number>();
  private readonly states = new WeakMap<Socket, { deadline: NodeJS.Timeout; waiting: number }>();

  constructor(options: Options) {
    this.options = options;
    this.server = createServer({ noDelay: true }, (socket) => this.accept(socket));
    this.server.maxConnections = options.limits.connections;
    options.tls.onReload(() => this.dropUntrusted());
    this.http.on('request', (request, response) => {
      const { socket } = request;
      const state = this.states.get(socket);
      if (state === undefined || ++state.waiting > MOST_PIPELINED) {
        socket.destroy();
        return;
      }
      response.once('finish', () => {
        state.waiting--;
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
      this.options.log.error({ err: error }, 'a SAML connection could not be accepted');
    });
    return (this.server.address() as AddressInfo).port;
  }

  /** Queries change nothing, so those under way are not waited for. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }

  private accept(socket: Socket): void {
    const { tls, limits } = this.options;
    const source = sourceOf(socket.remoteAddress ?? 'unknown');
    if ((this.countBySource.get(source) ?? 0) >= limits.connectionsPerSource) {
      socket.destroy();
      return;
    }
    this.sockets.add(socket);
    this.count(source, 1);
    socket.once('close', () => {
      this.sockets.delete(socket);
      this.count(source, -1);
    });
    tls.accept(socket, limits.timeoutSeconds * 1000).then(
      (secure) => this.serve(secure),
      () => socket.destroy(),
    );
  }

  private serve(socket: TLSSocket): void {
    // Only a finished answer restarts it, so neither slow bytes nor a slow reader keep a place.
    const deadline = setTimeout(() => socket.destroy(), this.options.limits.timeoutSeconds * 1000);
    if (socket.authorized) this.withCertificate.add(socket);
    socket.once('close', () => {
      clearTimeout(deadline);
      this.withCertificate.delete(socket);
    });
    this.states.set(socket, { deadline: deadline.unref(), waiting: 0 });
    this.http.emit('connection', socket);
  }

  private dropUntrusted(): void {
    for (const socket of this.withCertificate) {
      if (this.options.tls.clientCertificate(socket) === undefined) socket.destroy();
    }
  }

  private count(source: string, step: number): void {
    const count = (this.countBySource.get(source) ?? 0) + step;
    if (count > 0) this.countBySource.set(source, count);
    else this.countBySource.delete(source);
  }
}
