/**
 * The arithmetic of crypt(3). SHA-crypt is Drepper's "Unix crypt using SHA-256 and SHA-512", and shares
 * its rounds with MD5-crypt. The package `unixcrypt` gets a password of 32 bytes wrong.
 */
import { createHash } from 'node:crypto';
import des from 'unix-crypt-td-js';

type Algorithm = 'md5' | 'sha256' | 'sha512';
type DesSetting = Readonly<{ method: 'des'; salt: string; isBig: boolean }>;
type Md5Setting = Readonly<{ method: 'md5'; id: string; salt: string }>;
type ShaSetting = Readonly<{ method: 'sha256' | 'sha512'; rounds: number; salt: string }>;

/** All of a crypt(3) hash but its digest. A salt has one byte to a character. */
export type Setting =
  Md5Setting | ShaSetting | DesSetting | Readonly<{ method: 'bcrypt'; salt: string }>;

const DES_BLOCK = 8;
const MOST_DES_BLOCKS = 16;
const MD5_ROUNDS = 1000;
const NOTHING = Buffer.alloc(0);
const ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

/** The digest's bytes as they are written: in threes, each with its highest byte first. */
const BYTE_ORDER: Readonly<Record<Algorithm, readonly number[]>> = {
  md5: [0, 6, 12, 1, 7, 13, 2, 8, 14, 3, 9, 15, 4, 10, 5, 11],
  sha256: [
    0, 10, 20, 21, 1, 11, 12, 22, 2, 3, 13, 23, 24, 4, 14, 15, 25, 5, 6, 16, 26, 27, 7, 17, 18, 28,
    8, 9, 19, 29, 31, 30,
  ],
  sha512: [
    0, 21, 42, 22, 43, 1, 44, 2, 23, 3, 24, 45, 25, 46, 4, 47, 5, 26, 6, 27, 48, 28, 49, 7, 50, 8,
    29, 9, 30, 51, 31, 52, 10, 53, 11, 32, 12, 33, 54, 34, 55, 13, 56, 14, 35, 15, 36, 57, 37, 58,
    16, 59, 17, 38, 18, 39, 60, 40, 61, 19, 62, 20, 41, 63,
  ],
};

/** Bigcrypt goes on past the first block, and salts each with the start of the digest before it. */
export function desCrypt(password: Buffer, setting: DesSetting): string {
  const end = Math.min(password.length, DES_BLOCK * (setting.isBig ? MOST_DES_BLOCKS : 1));
  let { salt } = setting;
  let digests = '';
  for (let at = 0; at < end; at += DES_BLOCK) {
    const digest = des([...password.subarray(at, at + DES_BLOCK)], salt).slice(salt.length);
    digests += digest;
    salt = digest.slice(0, salt.length);
  }
  return digests;
}

export function md5Crypt(password: Buffer, setting: Md5Setting): string {
  const salt = Buffer.from(setting.salt, 'latin1');
  const alternate = digestOf('md5', [password, salt, password]);
  const start = digestOf('md5', [
    password,
    Buffer.from(`$${setting.id}$`),
    salt,
    Buffer.alloc(password.length, alternate),
    ...bitsOf(password.length).map((isSet) => (isSet ? Buffer.of(0) : password.subarray(0, 1))),
  ]);
  return stretch('md5', start, { password, salt, rounds: MD5_ROUNDS });
}

export function shaCrypt(password: Buffer, setting: ShaSetting): string {
  const { method, rounds } = setting;
  const salt = Buffer.from(setting.salt, 'latin1');
  const alternate = digestOf(method, [password, salt, password]);
  const start = digestOf(method, [
    password,
    salt,
    Buffer.alloc(password.length, alternate),
    ...bitsOf(password.length).map((isSet) => (isSet ? alternate : password)),
  ]);
  const standIn = (bytes: Buffer, times: number): Buffer =>
    Buffer.alloc(bytes.length, digestOf(method, Array<Buffer>(times).fill(bytes)));
  return stretch(method, start, {
    password: standIn(password, password.length),
    salt: standIn(salt, 16 + start.readUInt8()),
    rounds,
  });
}

function stretch(
  algorithm: Algorithm,
  start: Buffer,
  { password, salt, rounds }: { password: Buffer; salt: Buffer; rounds: number },
): string {
  let digest = start;
  for (let round = 0; round < rounds; round++) {
    digest = digestOf(algorithm, [
      round % 2 === 0 ? digest : password,
      round % 3 === 0 ? NOTHING : salt,
      round % 7 === 0 ? NOTHING : password,
      round % 2 === 0 ? password : digest,
    ]);
  }
  return encodeDigest(algorithm, digest);
}

/** Six bits to a character, lowest first. */
export function encodeDigest(algorithm: Algorithm, digest: Buffer): string {
  const bytes = Buffer.from(BYTE_ORDER[algorithm].map((at) => digest.readUInt8(at)));
  let text = '';
  for (let at = 0; at < bytes.length; at += 3) {
    const count = Math.min(3, bytes.length - at);
    const bits = bytes.readUIntBE(at, count);
    for (let shift = 0; shift < count * 8; shift += 6)
      text += ALPHABET.charAt((bits >> shift) & 63);
  }
  return text;
}

function digestOf(algorithm: Algorithm, parts: readonly Buffer[]): Buffer {
  return createHash(algorithm).update(Buffer.concat(parts)).digest();
}

/** Lowest first. */
function bitsOf(number: number): boolean[] {
  const bits: boolean[] = [];
  for (let rest = number; rest > 0; rest >>= 1) bits.push(rest % 2 === 1);
  return bits;
}
