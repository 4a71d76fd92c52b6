/** A connection within this process, for a front end that is itself an LDAP client. */
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';

/** It has what a server and a client use of a socket. Bytes arrive in a later turn of the loop. */
export class PipeEnd extends Duplex {
  readonly remoteAddress: string;
  private other: PipeEnd | undefined;

  private constructor(remoteAddress: string) {
    super({ allowHalfOpen: false });
    this.remoteAddress = remoteAddress;
  }

  /** `source` is the address of whoever the front end works for. */
  static pair(source: string): { client: Socket; server: Socket } {
    const [client, server] = [new PipeEnd(source), new PipeEnd(source)];
    client.other = server;
    server.other = client;
    return { client: client as Duplex as Socket, server: server as Duplex as Socket };
  }

  get readyState(): string {
    return this.destroyed ? 'closed' : 'open';
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  override _read(): void {
    // The other end pushes. A client asks for one page at a time, so little can pile up.
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    this.deliver(chunk, done);
  }

  override _final(done: () => void): void {
    this.deliver(null, done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.other?.destroy();
    done(error);
  }

  private deliver(chunk: Buffer | null, done: () => void): void {
    setImmediate(() => {
      if (this.other?.destroyed === false) this.other.push(chunk);
      done();
    });
  }
}
