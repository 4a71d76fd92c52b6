/** A certificate revocation list (RFC 5280, section 5): what it names, and what it covers. */
import { constants, type KeyObject, verify } from 'node:crypto';
import type { Fields } from './certificate-fields.js';
import {
  childrenOf,
  childWithTag,
  type Element,
  type Extension,
  extensionsOf,
  extensionValue,
  generalNameKeys,
  identifierOf,
  isTime,
  isTrue,
  nameKey,
  pointNames,
  readElement,
  serialKey,
  TAG,
  timeOf,
} from './der.js';

/** The digest of each signature algorithm, and of each of RSA-PSS's hashes, by OID in hex. */
const DIGESTS: Record<string, string | null> = {
  '2a864886f70d010105': 'sha1', // RSA
  '2a864886f70d01010e': 'sha224',
  '2a864886f70d01010b': 'sha256',
  '2a864886f70d01010c': 'sha384',
  '2a864886f70d01010d': 'sha512',
  '2a8648ce3d0401': 'sha1', // ECDSA
  '2a8648ce3d040301': 'sha224',
  '2a8648ce3d040302': 'sha256',
  '2a8648ce3d040303': 'sha384',
  '2a8648ce3d040304': 'sha512',
  '608648016503040201': 'sha256', // within RSA-PSS
  '608648016503040202': 'sha384',
  '608648016503040203': 'sha512',
  '2b6570': null, // Ed25519
  '2b6571': null, // Ed448
};
const RSA_PSS = '2a864886f70d01010a';
const DELTA_INDICATOR = '551d1b';
const ISSUING_POINT = '551d1c';
const CERTIFICATE_ISSUER = '551d1d';
const AUTHORITY_KEY = '551d23';
const MAY_BE_CRITICAL = [DELTA_INDICATOR, ISSUING_POINT, CERTIFICATE_ISSUER, AUTHORITY_KEY];
/** The tags of the fields of an issuing distribution point. */
const SCOPE = { users: 0x81, cas: 0x82, someReasons: 0x83, indirect: 0x84, attributes: 0x85 };
const CLOCK_SKEW_MS = 5 * 60_000;

export class RevocationList {
  readonly der: Buffer;
  readonly file: string;
  /** The `nameKey` of its signer. */
  readonly issuer: string;
  readonly #signed: Buffer;
  readonly #algorithm: Element;
  readonly #signature: Buffer;
  readonly #thisUpdate: number;
  readonly #nextUpdate: number;
  /** By the `nameKey` of the CA. Only an indirect list has more than one. */
  readonly #serials = new Map<string, Set<string>>();
  readonly #isDelta: boolean;
  /** By the tag of each field. */
  readonly #scope: Map<number, Element>;
  readonly #pointNames: string[] | undefined;
  #hasUnknownCritical: boolean;

  /** Throws if `der` is not a revocation list. */
  constructor(der: Buffer, file: string) {
    const [body, algorithm, signature] = childrenOf(readElement(der));
    const fields = childrenOf(body);
    if (fields[0]?.tag === TAG.integer) fields.shift();
    const [, issuer, thisUpdate, ...optional] = fields;
    if (!body || !algorithm || !signature || !isTime(thisUpdate)) {
      throw new RangeError('The DER is not a revocation list');
    }
    const nextUpdate = optional.find(isTime);
    const extensions = extensionsOf(childrenOf(childWithTag(body, TAG.explicit0))[0]);
    const point = extensionValue(extensions, ISSUING_POINT);
    this.der = der;
    this.file = file;
    this.issuer = nameKey(issuer);
    this.#signed = body.whole;
    this.#algorithm = algorithm;
    this.#signature = signature.content.subarray(1);
    this.#thisUpdate = timeOf(thisUpdate);
    this.#nextUpdate = nextUpdate ? timeOf(nextUpdate) : Infinity;
    this.#isDelta = extensions.some(({ id }) => id === DELTA_INDICATOR);
    this.#scope = new Map(childrenOf(point).map((field) => [field.tag, field]));
    this.#pointNames = pointNames(point, this.issuer);
    this.#hasUnknownCritical = extensions.some(isUnknownCritical);
    this.#readEntries(optional.find(({ tag }) => tag === TAG.sequence));
  }

  /** The `nameKey` of each CA that it speaks of. */
  get authorities(): string[] {
    return [...this.#serials.keys()];
  }

  revokes({ issuer, serial }: Fields): boolean {
    return this.#serials.get(issuer)?.has(serial) ?? false;
  }

  /** Why a certificate that the list does not name still cannot be taken as good, if so. */
  shortcoming(certificate: Fields, now: number): string | undefined {
    if (this.#hasUnknownCritical) return 'has an unknown critical extension';
    if (this.#isDelta) return 'is a delta list';
    if (this.issuer !== certificate.issuer || this.#has(SCOPE.indirect)) return 'is indirect';
    if (!this.#covers(certificate)) return 'covers other certificates, or only some reasons';
    if (this.#thisUpdate > now + CLOCK_SKEW_MS) return 'is not valid yet';
    if (now <= this.#nextUpdate) return undefined;
    return `ran out at ${new Date(this.#nextUpdate).toISOString()}`;
  }

  isSignedBy(key: KeyObject): boolean {
    try {
      const isPss = identifierOf(this.#algorithm) === RSA_PSS;
      const digest = DIGESTS[identifierOf(isPss ? pssHash(this.#algorithm) : this.#algorithm)];
      const padding = isPss ? constants.RSA_PKCS1_PSS_PADDING : undefined;
      return (
        digest !== undefined && verify(digest, this.#signed, { key, padding }, this.#signature)
      );
    } catch {
      // The algorithm is malformed, or is for another kind of key.
      return false;
    }
  }

  #readEntries(entries: Element | undefined): void {
    let serials = this.#serialsOf(this.issuer);
    for (const entry of childrenOf(entries)) {
      const extensions = extensionsOf(childrenOf(entry)[2]);
      this.#hasUnknownCritical ||= extensions.some(isUnknownCritical);
      // It holds for the entries that follow too.
      const [otherIssuer] = generalNameKeys(extensionValue(extensions, CERTIFICATE_ISSUER));
      if (otherIssuer !== undefined) serials = this.#serialsOf(otherIssuer);
      serials.add(serialKey(readElement(entry.content)));
    }
  }

  #serialsOf(issuer: string): Set<string> {
    const serials = this.#serials.get(issuer) ?? new Set();
    this.#serials.set(issuer, serials);
    return serials;
  }

  #has(flag: number): boolean {
    return isTrue(this.#scope.get(flag));
  }

  /** RFC 5280, section 6.3.3 (b), for a list that must cover every reason by itself. */
  #covers({ isCa, distributionPoints }: Fields): boolean {
    if (this.#has(isCa ? SCOPE.users : SCOPE.cas) || this.#has(SCOPE.attributes)) return false;
    if (this.#scope.has(SCOPE.someReasons)) return false;
    const ownNames = this.#pointNames;
    const point = distributionPoints.find(
      ({ names, listIssuers }) =>
        (listIssuers?.includes(this.issuer) ?? true) &&
        (!names || !ownNames || names.some((name) => ownNames.includes(name))),
    );
    return point ? !point.isForSomeReasons : ownNames === undefined;
  }
}

function isUnknownCritical({ id, isCritical }: Extension): boolean {
  return isCritical && !MAY_BE_CRITICAL.includes(id);
}

function pssHash(algorithm: Element): Element {
  const [, parameters] = childrenOf(algorithm);
  const [hash] = childrenOf(childrenOf(parameters)[0]);
  return hash ?? algorithm;
}
