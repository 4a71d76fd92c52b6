/** What revocation needs of a certificate, and Node.js does not show. */
import type { X509Certificate } from 'node:crypto';
import { quote } from '../errors.js';
import {
  childrenOf,
  childWithTag,
  type Element,
  extensionsOf,
  extensionValue,
  generalNameKeys,
  isTrue,
  nameKey,
  pointNames,
  readElement,
  serialKey,
  TAG,
} from './der.js';

interface DistributionPoint {
  names: string[] | undefined;
  listIssuers: string[] | undefined;
  isForSomeReasons: boolean;
}

/** Names are in the form of `nameKey`. */
export interface Fields {
  serial: string;
  issuer: string;
  isCa: boolean;
  maySignLists: boolean;
  distributionPoints: DistributionPoint[];
}

const KEY_USAGE = '551d0f';
const BASIC_CONSTRAINTS = '551d13';
const DISTRIBUTION_POINTS = '551d1f';
const CRL_SIGN = 0x02;
const POINT = { reasons: 0x81, listIssuers: 0xa2 };

const known = new WeakMap<X509Certificate, Fields>();

export function fieldsOf(certificate: X509Certificate): Fields {
  const fields = known.get(certificate) ?? readFields(certificate.raw);
  known.set(certificate, fields);
  return fields;
}

/** Reads no extension, so that one CA's malformed extension harms no other CA. */
export function subjectKeyOf(certificate: X509Certificate): string {
  const [, , , , subject] = partsOf(certificate.raw);
  return nameKey(subject);
}

/** For messages. */
export function nameOf(certificate: X509Certificate): string {
  return quote(inOneLine(certificate.subject));
}

/** Node.js gives a name with an RDN on each line, and gives none for an empty name. */
export function inOneLine(name: string | undefined): string {
  return (name ?? '').split('\n').reverse().join(',');
}

/** The signed fields, from the serial number on. */
function partsOf(der: Buffer): Element[] {
  const [body] = childrenOf(readElement(der));
  return childrenOf(body).filter(({ tag }) => tag !== TAG.explicit0);
}

function readFields(der: Buffer): Fields {
  const [serial, , issuerName, ...rest] = partsOf(der);
  if (!serial) throw new RangeError('The DER is not a certificate');
  const issuer = nameKey(issuerName);
  const extensions = extensionsOf(childrenOf(rest.find(({ tag }) => tag === TAG.explicit3))[0]);
  const usage = extensionValue(extensions, KEY_USAGE);
  const points = childrenOf(extensionValue(extensions, DISTRIBUTION_POINTS));
  return {
    serial: serialKey(serial),
    issuer,
    isCa: isTrue(childWithTag(extensionValue(extensions, BASIC_CONSTRAINTS), TAG.boolean)),
    // The first byte of a bit string counts its unused bits.
    maySignLists: usage === undefined || ((usage.content[1] ?? 0) & CRL_SIGN) !== 0,
    distributionPoints: points.map((point) => readPoint(point, issuer)),
  };
}

function readPoint(point: Element, issuer: string): DistributionPoint {
  const listIssuers = childWithTag(point, POINT.listIssuers);
  return {
    names: pointNames(point, issuer),
    listIssuers: listIssuers && generalNameKeys(listIssuers),
    isForSomeReasons: childWithTag(point, POINT.reasons) !== undefined,
  };
}
