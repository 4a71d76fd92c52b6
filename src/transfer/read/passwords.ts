/** What stands in a column of passwords is not always one. */

const PLACEHOLDER =
  /^([*•●·#?._-]+|x+|n\/a|null|none|[<[(]?(redacted|hidden|masked|unchanged|not set)[>\])]?)$/i;
/** The hash functions of Google's upload, whose digests are in hex. */
const DIGESTS = new Map([
  ['md5', { scheme: 'MD5', form: /^[0-9a-f]{32}$/i }],
  ['sha-1', { scheme: 'SHA', form: /^[0-9a-f]{40}$/i }],
]);

export function isPlaceholder(value: string): boolean {
  return PLACEHOLDER.test(value);
}

/** Always with a scheme: taken for a plain password, a hash would let its reader sign in. */
export function asHash(value: string, hashFunction: string): string {
  const name = hashFunction.toLowerCase();
  if (name === 'crypt') return `{CRYPT}${value}`;
  const digest = DIGESTS.get(name);
  if (!digest?.form.test(value)) return '{UNKNOWN}';
  return `{${digest.scheme}}${Buffer.from(value, 'hex').toString('base64')}`;
}
