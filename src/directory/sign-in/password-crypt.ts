/** The hashes of crypt(3). They are worked out in JavaScript, and so on a thread of their own. */
import { timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { encodeDigest, type Setting } from './password-crypt-rounds.js';
import { decodeBase64, DIGEST_BYTES, type StoredHash } from './password-hash.js';

/** SHA-crypt's cost grows with the length of the password, which the client chooses. */
const LONGEST_PASSWORD = 256;
/** The fewest is the algorithm's own limit. Passlib, and so Ansible, writes 656,000. */
const SHA_ROUNDS = { fewest: 1000, usual: 5000, most: 1_000_000 };
const BCRYPT_COST = { least: 4, most: 14 };
const DES_DIGEST_LENGTH = 11;
const STOP_WHEN_IDLE_MS = 10_000;

// A hash that is locked with `!` or `*` fits none of these.
const DES = /^([./\dA-Za-z]{2})((?:[./\dA-Za-z]{11}){1,16})$/;
const MD5 = /^\$(1|apr1)\$([!-#%-~]{0,8})\$([./\dA-Za-z]{22})$/;
const SHA = /^\$([56])\$(?:rounds=(\d+)\$)?([!-#%-~]{0,16})\$([./\dA-Za-z]+)$/;
const BCRYPT = /^(\$2[aby]\$(\d\d)\$[./\dA-Za-z]{22})([./\dA-Za-z]{31})$/;

export function parseCrypt(data: string): StoredHash | undefined {
  return parseDes(data) ?? parseMd5(data) ?? parseSha(data) ?? parseBcrypt(data);
}

/** OpenLDAP's `{APR1}` and `{BSDMD5}`: the digest and the salt of MD5-crypt, in base64. */
export function parseMd5Crypt(id: string, data: string): StoredHash | undefined {
  const bytes = decodeBase64(data);
  if (bytes === undefined || bytes.length <= DIGEST_BYTES.md5) return undefined;
  const salt = bytes.toString('latin1', DIGEST_BYTES.md5);
  return hashOf({ method: 'md5', id, salt }, encodeDigest('md5', bytes));
}

/** The longer form, bigcrypt, is what `slappasswd -h {CRYPT}` makes of a password over 8 bytes. */
function parseDes(data: string): StoredHash | undefined {
  const [, salt, digest = ''] = DES.exec(data) ?? [];
  const isBig = digest.length > DES_DIGEST_LENGTH;
  return salt === undefined ? undefined : hashOf({ method: 'des', salt, isBig }, digest);
}

function parseMd5(data: string): StoredHash | undefined {
  const [, id, salt = '', digest = ''] = MD5.exec(data) ?? [];
  return id === undefined ? undefined : hashOf({ method: 'md5', id, salt }, digest);
}

function parseSha(data: string): StoredHash | undefined {
  const [, id, count = SHA_ROUNDS.usual, salt = '', digest = ''] = SHA.exec(data) ?? [];
  const method = id === '5' ? 'sha256' : 'sha512';
  const rounds = Number(count);
  const isWhole = digest.length === Math.ceil((DIGEST_BYTES[method] * 8) / 6);
  if (!isWhole || rounds < SHA_ROUNDS.fewest || rounds > SHA_ROUNDS.most) return undefined;
  return hashOf({ method, rounds, salt }, digest);
}

function parseBcrypt(data: string): StoredHash | undefined {
  const [, salt = '', cost, digest = ''] = BCRYPT.exec(data) ?? [];
  const isAffordable = Number(cost) >= BCRYPT_COST.least && Number(cost) <= BCRYPT_COST.most;
  return isAffordable ? hashOf({ method: 'bcrypt', salt }, digest) : undefined;
}

function hashOf(setting: Setting, digest: string): StoredHash {
  return {
    async matches(password) {
      // To crypt(3), a password ends at its first zero byte.
      if (password.length > LONGEST_PASSWORD || password.includes(0)) return false;
      const made = await onThread(setting, password);
      return (
        made.length === digest.length && timingSafeEqual(Buffer.from(made), Buffer.from(digest))
      );
    },
  };
}

/** There are never more threads than checks at once, and `Passwords` bounds those. */
const idleThreads = new Map<Worker, NodeJS.Timeout>();

async function onThread(setting: Setting, password: Buffer): Promise<string> {
  const [thread = startThread()] = idleThreads.keys();
  clearTimeout(idleThreads.get(thread));
  idleThreads.delete(thread);
  thread.ref();
  // A copy, since a small Buffer shares its memory with others.
  thread.postMessage({ setting, password: Uint8Array.from(password) });
  const [digest] = (await once(thread, 'message')) as [string];
  thread.unref();
  const stop = (): void => {
    idleThreads.delete(thread);
    void thread.terminate();
  };
  idleThreads.set(thread, setTimeout(stop, STOP_WHEN_IDLE_MS).unref());
  return digest;
}

function startThread(): Worker {
  return new Worker(new URL('./password-crypt-thread.js', import.meta.url), { execArgv: [] });
}
