/** The server's certificate and the CAs it trusts for clients, replaceable while it runs. */
import { constants } from 'node:crypto';
import type { Socket } from 'node:net';
import { DEFAULT_CIPHERS, type TlsOptions, type TLSSocket } from 'node:tls';
import type { Logger } from 'pino';
import { messageOf, printable, quote, SetupError } from '../errors.js';
import { Acceptor, type Pace } from './acceptor.js';
import { readCertificates, readPrivateKey } from './files.js';
import { type Handshake, Peer } from './peer.js';
import type { RevocationList } from './revocation-list.js';
import { Trust, type TrustSettings } from './trust.js';

export interface TlsSettings extends TrustSettings {
  certificate: string;
  key: string;
}

interface Loaded {
  acceptor: Acceptor;
  trust: Trust | undefined;
}

interface Client {
  handshake: Handshake;
  /** Read at the first use. */
  peer?: Peer;
  loggedRefusal?: string;
}

export class TlsContext {
  readonly #settings: TlsSettings;
  readonly #log: Logger;
  readonly #listeners: (() => void)[] = [];
  readonly #clients = new WeakMap<TLSSocket, Client>();
  #loaded: Loaded;

  private constructor(settings: TlsSettings, log: Logger) {
    this.#settings = settings;
    this.#log = log;
    this.#loaded = loadFiles(settings, log);
  }

  static load(settings: TlsSettings, log: Logger): TlsContext {
    return new TlsContext(settings, log);
  }

  get asksForClientCertificates(): boolean {
    return this.#loaded.trust !== undefined;
  }

  /** Reads every file again. If one is wrong, throws and keeps all that was in use. */
  reload(): void {
    this.#loaded = loadFiles(this.#settings, this.#log);
    for (const listener of this.#listeners) listener();
  }

  onReload(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Runs the handshake. On failure or time-out, rejects and destroys the socket. */
  async accept(socket: Socket, handshakeTimeoutMs: number, pace?: Pace): Promise<TLSSocket> {
    const { acceptor } = this.#loaded;
    const authorities = this.#loaded.trust?.authorities ?? [];
    const start = Date.now();
    const secure = await acceptor.accept(socket, handshakeTimeoutMs, pace);
    this.#clients.set(secure, { handshake: { authorities, start, end: Date.now() } });
    return secure;
  }

  /** The client's certificate as DER, if it is trusted now. If not, the log says why. */
  clientCertificate(socket: TLSSocket): Buffer | undefined {
    const { trust } = this.#loaded;
    const client = this.#clients.get(socket);
    if (!trust || !client) return undefined;
    const peer = (client.peer ??= Peer.of(socket, client.handshake));
    if (!peer) return undefined;
    const reason = peer.refusal(trust, Date.now());
    if (reason === undefined) return peer.certificate.raw;
    if (reason !== client.loggedRefusal) {
      const details = { ...peer.description, address: socket.remoteAddress, reason };
      this.#log.info(details, 'refused a client certificate');
      client.loggedRefusal = reason;
    }
    return undefined;
  }
}

function loadFiles(settings: TlsSettings, log: Logger): Loaded {
  const chain = readCertificates(settings.certificate);
  const key = readPrivateKey(settings.key);
  if (!chain[0].checkPrivateKey(key)) {
    throw new SetupError(
      `The key ${quote(settings.key)} does not match the certificate ${quote(settings.certificate)}. ` +
        "Name the key it was issued for, and put the server's certificate before any CA's.",
    );
  }
  const trust = Trust.load(settings);
  const options: TlsOptions = {
    cert: chain.join(''),
    key: key.export({ type: 'pkcs8', format: 'pem' }),
    // Even an empty list keeps the system's roots out.
    ca: [],
    minVersion: 'TLSv1.2',
    honorCipherOrder: true,
    secureOptions: constants.SSL_OP_NO_RENEGOTIATION,
    ...(trust && optionsForClients(trust, settings)),
  };
  try {
    const acceptor = new Acceptor(options);
    for (const reason of trust?.warnings ?? []) log.warn({ reason }, 'the client CAs need care');
    return { acceptor, trust };
  } catch (error) {
    const reason = printable(messageOf(error));
    const files = `${quote(settings.certificate)}${options.crl ? ' or one of the CRLs' : ''}`;
    throw new SetupError(`TLS cannot use ${files} (${reason}). Replace it.`, { cause: error });
  }
}

function optionsForClients(trust: Trust, { requireCrl }: TlsSettings): TlsOptions {
  return {
    requestCert: true,
    // A client whose certificate is refused may still sign in with a password.
    rejectUnauthorized: false,
    ca: trust.authorities.map(String),
    // Given one list, OpenSSL demands one of every CA.
    crl: requireCrl ? trust.lists.map(asPem) : undefined,
    // Keys and signatures of 112 bits of strength: RSA of 2,048 bits, and no SHA-1.
    ciphers: `${DEFAULT_CIPHERS}:@SECLEVEL=2`,
    // A resumed session has lost the client's intermediates, so without tickets none is resumed.
    secureOptions: constants.SSL_OP_NO_RENEGOTIATION | constants.SSL_OP_NO_TICKET,
  };
}

function asPem({ der }: RevocationList): string {
  const lines = der.toString('base64').replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN X509 CRL-----\n${lines}-----END X509 CRL-----\n`;
}
