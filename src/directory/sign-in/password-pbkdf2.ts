/** PBKDF2, in the three layouts that directory servers write. */
import { pbkdf2, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { decodeBase64, DIGEST_BYTES, type StoredHash } from './password-hash.js';

type Algorithm = 'sha1' | 'sha256' | 'sha512';

interface Parts {
  readonly rounds: number;
  readonly salt: Buffer | undefined;
  readonly key: Buffer | undefined;
}

/** Above OWASP's highest advice, which is 1,300,000 for SHA-1. */
const MOST_ROUNDS = 2_000_000;

/** OpenLDAP and 389 DS: `rounds$salt$key`. OpenLDAP's base64 has `.` for `+`. */
const WITH_DOLLARS = /^(\d+)\$([^$]+)\$([^$]+)$/;
/** OpenDJ: `rounds:`, then the key and the salt in one piece of base64. */
const WITH_COLON = /^(\d+):(.+)$/;
/** The sizes in bytes of the parts of `{PBKDF2_SHA256}`, in their order. */
const NSS = { rounds: 4, salt: 64, key: 256 };

const derive = promisify(pbkdf2);

export function parsePbkdf2(algorithm: Algorithm, data: string): StoredHash | undefined {
  const [, rounds, salt, key] = WITH_DOLLARS.exec(data.replaceAll('.', '+')) ?? [];
  if (salt !== undefined && key !== undefined) {
    const parts = { rounds: Number(rounds), salt: decodeBase64(salt), key: decodeBase64(key) };
    return hashOf(algorithm, parts);
  }
  const [, count, both = ''] = WITH_COLON.exec(data) ?? [];
  const bytes = decodeBase64(both);
  const length = DIGEST_BYTES[algorithm];
  return hashOf(algorithm, {
    rounds: Number(count),
    salt: bytes?.subarray(length),
    key: bytes?.subarray(0, length),
  });
}

/** The older form of 389 DS. Its key's first block proves as much as all eight, at an eighth. */
export function parseNssPbkdf2(data: string): StoredHash | undefined {
  const bytes = decodeBase64(data);
  const keyAt = NSS.rounds + NSS.salt;
  if (bytes?.length !== keyAt + NSS.key) return undefined;
  return hashOf('sha256', {
    rounds: bytes.readUInt32BE(),
    salt: bytes.subarray(NSS.rounds, keyAt),
    key: bytes.subarray(keyAt, keyAt + DIGEST_BYTES.sha256),
  });
}

function hashOf(algorithm: Algorithm, { rounds, salt, key }: Parts): StoredHash | undefined {
  const isAffordable = rounds >= 1 && rounds <= MOST_ROUNDS;
  if (!isAffordable || !salt?.length || key?.length !== DIGEST_BYTES[algorithm]) return undefined;
  return {
    async matches(password) {
      return timingSafeEqual(await derive(password, salt, rounds, key.length, algorithm), key);
    },
  };
}
