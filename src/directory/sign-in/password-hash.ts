/** What the readers of stored passwords have in common. */

/** A stored password that is well formed, and cheap enough to check. */
export interface StoredHash {
  /** As good as the hashes that vodir makes, so there is no need to replace it. */
  readonly isStrong?: boolean;
  matches(password: Buffer): Promise<boolean>;
}

export const DIGEST_BYTES = { md5: 16, sha1: 20, sha256: 32, sha384: 48, sha512: 64 } as const;

/** Undefined if it is not base64. The padding may be left out. */
export function decodeBase64(text: string): Buffer | undefined {
  return /^[A-Za-z0-9+/]+={0,2}$/.test(text) ? Buffer.from(text, 'base64') : undefined;
}
