/**
 * A subject as Globus on OpenSSL 3 spells it, which is what it looks up in a grid-mapfile: the bytes
 * of each value as the certificate has them, with a backslash before each `/` and `+`.
 */
import { BerReader, SEQUENCE, SET } from '../ldap/wire/ber.js';
import { parseDn, type Ava } from '../schema/dn.js';
import { unlessInvalid } from '../schema/rules.js';
import { parseSubject, subjectKey } from '../schema/subject.js';
import { valueToBytes } from '../schema/value.js';

const VERSION = 0xa0;
const TELETEX_STRING = 0x14;
const BMP_STRING = 0x1e;
const MOST_ORDERS = 24;

/** By their text, the bytes of a subject's values that are not in UTF-8. */
type Encodings = ReadonlyMap<string, Buffer>;

/** `certificates` are the holder's, in DER. A spelling that is also another DN's is left out. */
export function globusSubjects(dn: string, certificates: readonly Buffer[]): string[] {
  const encodings = [new Map<string, Buffer>(), ...certificates.map(encodingsIn)];
  const spellings = new Set(encodings.flatMap((each) => spellingsOf(dn, each)));
  return [...spellings].filter((spelling) => {
    const read = unlessInvalid(() => parseSubject(spelling));
    return read === undefined || spelling.includes('\\x00') || read.key === subjectKey(dn);
  });
}

/** The values of one RDN are a set, and a certificate may have them in any order. */
function spellingsOf(dn: string, encodings: Encodings): string[] {
  const spell = ({ type, value }: Ava): string =>
    `${type}=${escaped(encodings.get(value) ?? Buffer.from(value))}`;
  let spellings = [''];
  for (const rdn of parseDn(dn).toReversed()) {
    const orders = ordersOf(rdn.map(spell));
    spellings = spellings.flatMap((start) => orders.map((order) => `${start}/${order.join('+')}`));
    spellings = spellings.slice(0, MOST_ORDERS);
  }
  return spellings;
}

function ordersOf(items: readonly string[]): string[][] {
  if (items.length < 2 || items.length > 4) return [[...items]];
  return items.flatMap((first, index) =>
    ordersOf(items.toSpliced(index, 1)).map((rest) => [first, ...rest]),
  );
}

function escaped(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[/+]|[^ -~]/g, (character) => {
    if (character === '/' || character === '+') return `\\${character}`;
    return `\\x${Buffer.from(character, 'latin1').toString('hex').toUpperCase()}`;
  });
}

function encodingsIn(der: Buffer): Encodings {
  const body = new BerReader(der).enter(SEQUENCE).enter(SEQUENCE);
  const skip = (reader: BerReader): unknown => reader.enter(reader.peek() ?? 0);
  if (body.peek() === VERSION) skip(body);
  // The serial number, the algorithm, the issuer and the validity come before the subject.
  for (let count = 0; count < 4; count++) skip(body);
  const encodings = new Map<string, Buffer>();
  for (const subject = body.enter(SEQUENCE); subject.hasMore;) {
    for (const rdn = subject.enter(SET); rdn.hasMore;) {
      const pair = rdn.enter(SEQUENCE);
      skip(pair);
      const tag = pair.peek();
      if (tag !== BMP_STRING && tag !== TELETEX_STRING) continue;
      const bytes = valueToBytes(pair.value(tag));
      const text =
        tag === BMP_STRING ? new TextDecoder('utf-16be').decode(bytes) : bytes.toString('latin1');
      encodings.set(text, bytes);
    }
  }
  return encodings;
}
