/**
 * OpenSSL judges one path from a client to a root, and Node.js does not say which. These are all
 * that it could have taken, so a rule that holds on each of them holds on that one.
 */
import type { X509Certificate } from 'node:crypto';

/** From the client's certificate to a root. */
export type Path = X509Certificate[];

export function isRoot(certificate: X509Certificate): boolean {
  return certificate.checkIssued(certificate);
}

export function isInDate(certificate: X509Certificate, time: number): boolean {
  return Date.parse(certificate.validFrom) <= time && time < Date.parse(certificate.validTo);
}

/** `sent` is the client's certificate, then its issuers in order. */
export function pathsOf(sent: X509Certificate[], authorities: X509Certificate[]): Path[] {
  const [certificate, ...rest] = sent;
  if (!certificate) return [];
  const own = authorities.find(({ raw }) => raw.equals(certificate.raw));
  if (own && isRoot(own)) return [[own]];
  const configured = issuersOf(certificate, authorities);
  // OpenSSL prefers a configured CA, and takes nothing more from the client above one.
  const chains = configured.length > 0 ? configured.map((issuer) => [issuer]) : [rest];
  return chains
    .filter(([issuer]) => issuer && certificate.verify(issuer.publicKey))
    .flatMap((chain) => pathsOf(chain, authorities))
    .map((path) => [certificate, ...path]);
}

/**
 * Parts the CAs from those that would close a ring, as when two CAs sign each other. Node.js
 * follows issuers until it meets a root, and in a ring it never stops.
 */
export function withoutRings(all: X509Certificate[]): {
  authorities: X509Certificate[];
  leftOut: X509Certificate[];
} {
  const authorities = all.filter(isRoot);
  const leftOut: X509Certificate[] = [];
  const intermediates: X509Certificate[] = [];
  for (const candidate of all.filter((one) => !isRoot(one))) {
    // The set grows as it is walked.
    const above = new Set(issuersOf(candidate, intermediates));
    for (const ancestor of above) {
      for (const issuer of issuersOf(ancestor, intermediates)) above.add(issuer);
    }
    const closesRing = [...above].some((ancestor) => ancestor.checkIssued(candidate));
    (closesRing ? leftOut : intermediates).push(candidate);
  }
  return { authorities: [...authorities, ...intermediates], leftOut };
}

function issuersOf(certificate: X509Certificate, candidates: X509Certificate[]): X509Certificate[] {
  return candidates.filter((candidate) => certificate.checkIssued(candidate));
}
