/**
 * A client's certificate, for as long as its connection lasts. OpenSSL judged the chain at the
 * handshake: signatures, key sizes, purposes and constraints. That verdict stands while the CAs above
 * the client stay the same. Dates, lists and policies are judged at each use.
 */
import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, TLSSocket } from 'node:tls';
import { messageOf } from '../errors.js';
import { inOneLine, nameOf } from './certificate-fields.js';
import { isInDate, type Path, pathsOf } from './paths.js';
import type { Trust } from './trust.js';

/** OpenSSL judged at some time from `start` to `end`. */
export interface Handshake {
  authorities: X509Certificate[];
  start: number;
  end: number;
}

const LONGEST_CHAIN = 10;
const ABOUT_LISTS = /CRL|REVOKED/;

export class Peer {
  readonly certificate: X509Certificate;
  readonly #sent: X509Certificate[];
  readonly #handshake: Handshake;
  readonly #opensslRefusal: string | undefined;
  /** The certificates that OpenSSL's verdict rests on. */
  readonly #basis: string;
  #current: { authorities: X509Certificate[]; paths: Path[] };

  /** Undefined if the client showed no certificate. */
  static of(socket: TLSSocket, handshake: Handshake): Peer | undefined {
    // A stranger's chain is not worth reading, but OpenSSL does not say which list it objects to.
    const needsIssuers = socket.authorized || ABOUT_LISTS.test(String(socket.authorizationError));
    const [certificate, ...issuers] = chainOf(socket, needsIssuers);
    const refusal = socket.authorized ? undefined : opensslReason(socket);
    return certificate && new Peer([certificate, ...issuers], handshake, refusal);
  }

  private constructor(
    sent: [X509Certificate, ...X509Certificate[]],
    handshake: Handshake,
    opensslRefusal: string | undefined,
  ) {
    this.certificate = sent[0];
    this.#sent = sent;
    this.#handshake = handshake;
    this.#opensslRefusal = opensslRefusal;
    this.#current = this.#pathsThrough(handshake.authorities);
    this.#basis = basisOf(this.#current.paths);
  }

  /** For the log. */
  get description(): Record<string, string> {
    const { subject, issuer, serialNumber } = this.certificate;
    const shortened = (text: string): string => text.slice(0, 500);
    return {
      subject: shortened(inOneLine(subject)),
      issuer: shortened(inOneLine(issuer)),
      serial: shortened(serialNumber),
    };
  }

  /** Why the certificate is not trusted at `now`, if it is not. */
  refusal(trust: Trust, now: number): string | undefined {
    if (this.#current.authorities !== trust.authorities) {
      this.#current = this.#pathsThrough(trust.authorities);
    }
    const { paths } = this.#current;
    if (basisOf(paths) !== this.#basis)
      return 'its CAs have changed in tls.clientCa; connect again';
    if (paths.length === 0) return this.#opensslRefusal ?? 'it has no valid chain to tls.clientCa';
    for (const path of paths) {
      const refusal = refusalOf(path, trust, now);
      if (refusal !== undefined) return refusal;
    }
    return this.#opensslRefusal;
  }

  #pathsThrough(authorities: X509Certificate[]): { authorities: X509Certificate[]; paths: Path[] } {
    const { start, end } = this.#handshake;
    const wasInDate = (one: X509Certificate): boolean => isInDate(one, start) || isInDate(one, end);
    const paths = pathsOf(this.#sent, authorities).filter((path) => path.every(wasInDate));
    // Had it come into date meanwhile, it could stand in for a revoked one that OpenSSL took.
    const isDoubtful = (one: X509Certificate): boolean =>
      this.#sent.indexOf(one) > 0 && !isInDate(one, start);
    return { authorities, paths: paths.filter((path) => !path.some(isDoubtful)) };
  }
}

function refusalOf(path: Path, trust: Trust, now: number): string | undefined {
  const lapsed = path.find((certificate) => !isInDate(certificate, now));
  if (lapsed)
    return `${nameOf(lapsed)} is valid only from ${lapsed.validFrom} to ${lapsed.validTo}`;
  try {
    return trust.refusal(path, now);
  } catch (error) {
    return `a certificate of its chain cannot be read: ${messageOf(error)}`;
  }
}

function basisOf(paths: Path[]): string {
  const fingerprints = paths.flat().map(({ fingerprint256 }) => fingerprint256);
  return [...new Set(fingerprints)].sort().join();
}

function chainOf(socket: TLSSocket, withIssuers: boolean): X509Certificate[] {
  const chain: X509Certificate[] = [];
  // It is null once the socket is destroyed.
  let peer = socket.getPeerCertificate(withIssuers) as Partial<DetailedPeerCertificate> | undefined;
  while (peer?.raw && chain.length < LONGEST_CHAIN) {
    chain.push(new X509Certificate(peer.raw));
    peer = peer.issuerCertificate === peer ? undefined : peer.issuerCertificate;
  }
  return chain;
}

/** The public code is "UNSPECIFIED" for many faults, a weak key among them. */
function opensslReason(socket: TLSSocket): string {
  const { ssl } = socket as { ssl?: { verifyError?: () => Error | null } | null };
  return `OpenSSL says: ${ssl?.verifyError?.()?.message ?? String(socket.authorizationError)}`;
}
