/**
 * Runs the server's side of a handshake on a socket that is already connected. It goes through a
 * `tls.Server` that never listens, because a bare `TLSSocket` neither sets `authorized` nor reports
 * errors that follow the handshake.
 */
import type { Socket } from 'node:net';
import {
  createServer,
  type PeerCertificate,
  type Server,
  type TlsOptions,
  type TLSSocket,
} from 'node:tls';

interface Handshake {
  succeed: (socket: TLSSocket) => void;
  fail: (error: Error) => void;
}

/** Calls `start` when there is time for a handshake. Answering a hello takes a signature. */
export type Pace = (start: () => void) => void;

const RECORD_HEADER_BYTES = 5;
const HANDSHAKE_RECORD = 22;

/** Each handshake has a timer of its own, which slow bytes do not restart. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/**
 * OpenSSL takes 100 KB of certificates and holds them in over a megabyte. Node.js can neither lower
 * that limit nor report bytes as they come, so the handshakes under way are looked over now and then.
 */
const MOST_HANDSHAKE_BYTES = 24 * 1024;
const SWEEP_MS = 250;

export class Acceptor {
  readonly #server: Server;
  readonly #handshakes = new Map<Socket, Handshake>();
  #sweep: NodeJS.Timeout | undefined;

  constructor(options: TlsOptions) {
    this.#server = createServer({ ...options, handshakeTimeout: LONGEST_TIMER_MS });
    this.#server.on('secureConnection', (secure) => {
      secure.on('error', () => secure.destroy());
      secure.disableRenegotiation();
      this.#handshakeOf(secure)?.succeed(secure);
    });
    this.#server.on('tlsClientError', (error, secure) => {
      this.#handshakeOf(secure)?.fail(error);
      secure.destroy();
    });
  }

  accept(socket: Socket, timeoutMs: number, pace: Pace = (start) => start()): Promise<TLSSocket> {
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        end();
        socket.destroy();
        reject(error);
      };
      const succeed = (secure: TLSSocket): void => {
        end();
        // The count may include a first request, so it is held only against a refused certificate.
        if (isTooLarge(socket) && hasRefusedCertificate(secure)) fail(tooLarge());
        else resolve(secure);
      };
      const end = (): void => {
        clearTimeout(timer);
        this.#handshakes.delete(socket);
      };
      const closed = (): void => fail(new Error('The connection closed during the TLS handshake'));
      const late = (): void => fail(new Error(`The TLS handshake took over ${timeoutMs} ms`));
      const timer = setTimeout(late, timeoutMs).unref();
      if (socket.destroyed || socket.readableEnded) {
        closed();
        return;
      }
      socket.on('error', fail).once('close', closed);
      // TLS inherits this, and would sit out the timer on a client that has hung up.
      socket.allowHalfOpen = false;
      this.#handshakes.set(socket, { succeed, fail });
      this.#sweep ??= setInterval(() => this.#dropLarge(), SWEEP_MS).unref();
      const start = (): void => {
        if (!socket.destroyed) this.#server.emit('connection', socket);
      };
      afterFirstRecord(socket, () => pace(start));
    });
  }

  #dropLarge(): void {
    for (const [socket, { fail }] of this.#handshakes) {
      if (isTooLarge(socket)) fail(tooLarge());
    }
    if (this.#handshakes.size > 0) return;
    clearInterval(this.#sweep);
    this.#sweep = undefined;
  }

  /** Node.js has no public way from a TLS socket to the socket that it wraps. */
  #handshakeOf(secure: TLSSocket): Handshake | undefined {
    return this.#handshakes.get((secure as TLSSocket & { _parent: Socket })._parent);
  }
}

/** Leaves the bytes in the socket, where TLS will find them. What is not TLS is passed on at once. */
function afterFirstRecord(socket: Socket, proceed: () => void): void {
  let bytes = Buffer.alloc(0);
  const onData = (chunk: Buffer): void => {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length < RECORD_HEADER_BYTES) return;
    const length = bytes[0] === HANDSHAKE_RECORD ? bytes.readUInt16BE(3) : 0;
    if (bytes.length < RECORD_HEADER_BYTES + length) return;
    socket.off('data', onData).pause().unshift(bytes);
    proceed();
  };
  socket.on('data', onData).resume();
}

function isTooLarge(socket: Socket): boolean {
  return socket.bytesRead > MOST_HANDSHAKE_BYTES;
}

function hasRefusedCertificate(socket: TLSSocket): boolean {
  // It is null once the socket is destroyed.
  const peer = socket.getPeerCertificate() as Partial<PeerCertificate> | null;
  return !socket.authorized && peer?.raw !== undefined;
}

function tooLarge(): Error {
  return new Error(`The TLS handshake took over ${MOST_HANDSHAKE_BYTES} bytes`);
}
