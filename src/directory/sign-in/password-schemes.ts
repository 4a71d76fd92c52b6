/** The forms of a stored password (`{SCHEME}data`, as OpenLDAP writes them) and their arithmetic. */
import { createHash, timingSafeEqual } from 'node:crypto';
import * as argon2 from '@node-rs/argon2';
import { isBinary, valueFromBytes, valueToBytes } from '../../schema/value.js';
import { parseCrypt, parseMd5Crypt } from './password-crypt.js';
import { decodeBase64, DIGEST_BYTES, type StoredHash } from './password-hash.js';
import { parseNssPbkdf2, parsePbkdf2 } from './password-pbkdf2.js';

/** OWASP's Argon2id setting: 19 MiB, two passes, one lane. Argon2id is the library's default. */
const COST = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };
/** The cheapest of the settings that OWASP rates as equal to it. */
const WEAKEST = { memoryCost: 7168, work: 7168 * 5 };
/** Beyond this, binds to one imported account could exhaust the server. */
const COSTLIEST = { memoryCost: 262_144, work: 1_048_576, parallelism: 16, length: 512 };

const SCHEME = /^\{([a-z][\w.+/-]*)\}/i;
/** OpenLDAP's name for no scheme at all, and that of 389 DS and OpenDJ. */
const CLEAR_SCHEME = /^\{clear(text)?\}/i;
const ARGON2_FORM = /^\$argon2(id|i|d)(\$v=\d+)?\$m=\d+,t=\d+,p=\d+\$[^$]+\$[^$]+$/;

/** How to read the data of each scheme. */
const PARSERS: Readonly<Record<string, (data: string) => StoredHash | undefined>> = {
  ARGON2: parseArgon2,
  CRYPT: parseCrypt,
  BCRYPT: (data) => (data.startsWith('$2') ? parseCrypt(data) : undefined),
  APR1: (data) => parseMd5Crypt('apr1', data),
  BSDMD5: (data) => parseMd5Crypt('1', data),
  MD5: (data) => parseDigest('md5', data, 'unsalted'),
  SMD5: (data) => parseDigest('md5', data, 'salted'),
  SHA: (data) => parseDigest('sha1', data, 'unsalted'),
  SSHA: (data) => parseDigest('sha1', data, 'salted'),
  SHA256: (data) => parseDigest('sha256', data, 'unsalted'),
  SSHA256: (data) => parseDigest('sha256', data, 'salted'),
  SHA384: (data) => parseDigest('sha384', data, 'unsalted'),
  SSHA384: (data) => parseDigest('sha384', data, 'salted'),
  SHA512: (data) => parseDigest('sha512', data, 'unsalted'),
  SSHA512: (data) => parseDigest('sha512', data, 'salted'),
  PBKDF2: (data) => parsePbkdf2('sha1', data),
  'PBKDF2-SHA1': (data) => parsePbkdf2('sha1', data),
  'PBKDF2-SHA256': (data) => parsePbkdf2('sha256', data),
  'PBKDF2-SHA512': (data) => parsePbkdf2('sha512', data),
  'PBKDF2-HMAC-SHA256': (data) => parsePbkdf2('sha256', data),
  'PBKDF2-HMAC-SHA512': (data) => parsePbkdf2('sha512', data),
  PBKDF2_SHA256: parseNssPbkdf2,
};

/** A value that only looks like a hash is never taken for a password: the hash would then bind. */
export function classifyPassword(value: string): 'plain' | 'hash' | 'unsupported' {
  if (!SCHEME.test(asText(value))) return 'plain';
  return parseHash(value) ? 'hash' : 'unsupported';
}

/** The password in a value that is marked as clear text. Undefined for any other value. */
export function clearTextIn(value: string): string | undefined {
  const mark = CLEAR_SCHEME.exec(asText(value))?.[0];
  return mark && valueFromBytes(valueToBytes(value).subarray(mark.length));
}

function asText(value: string): string {
  return isBinary(value) ? valueToBytes(value).toString('latin1') : value;
}

export function parseHash(value: string): StoredHash | undefined {
  const scheme = SCHEME.exec(value)?.[1]?.toUpperCase();
  if (scheme === undefined || value.length > COSTLIEST.length) return undefined;
  return PARSERS[scheme]?.(value.slice(scheme.length + 2));
}

function parseArgon2(encoded: string): StoredHash | undefined {
  if (!ARGON2_FORM.test(encoded)) return undefined;
  let options: argon2.ParsedHashOptions;
  try {
    options = argon2.parseOptions(encoded);
  } catch {
    return undefined;
  }
  const { memoryCost, timeCost, parallelism, saltLen } = options;
  const work = memoryCost * timeCost;
  const isAffordable =
    memoryCost <= COSTLIEST.memoryCost &&
    work <= COSTLIEST.work &&
    parallelism <= COSTLIEST.parallelism;
  if (!isAffordable || saltLen < 8) return undefined;
  const isStrong =
    encoded.startsWith('$argon2id$v=19$') &&
    memoryCost >= WEAKEST.memoryCost &&
    work >= WEAKEST.work;
  const [salt = '', digest = ''] = encoded.split('$').slice(-2);
  return {
    isStrong,
    // The library's own `verify` throws on a password that is not UTF-8.
    async matches(password) {
      const salted = { ...options, salt: Buffer.from(salt, 'base64') };
      return timingSafeEqual(await argon2.hashRaw(password, salted), Buffer.from(digest, 'base64'));
    },
  };
}

/** One pass of a digest takes microseconds, so it needs no thread. */
function parseDigest(
  algorithm: keyof typeof DIGEST_BYTES,
  data: string,
  form: 'salted' | 'unsalted',
): StoredHash | undefined {
  const bytes = decodeBase64(data);
  const length = DIGEST_BYTES[algorithm];
  if (bytes === undefined) return undefined;
  if (form === 'salted' ? bytes.length <= length : bytes.length !== length) return undefined;
  return {
    matches(password) {
      const digest = createHash(algorithm).update(password).update(bytes.subarray(length)).digest();
      return Promise.resolve(timingSafeEqual(digest, bytes.subarray(0, length)));
    },
  };
}

export async function makeHash(password: Buffer): Promise<string> {
  return `{ARGON2}${await argon2.hash(password, COST)}`;
}
