/** Attribute descriptions: a type with options, as in `cn;lang-pl` (RFC 4512 section 2.5). */
import type { AttributeType, Schema } from './schema.js';

/**
 * Tagging options in one spelling: in lower case, sorted, and each after a semicolon. Empty for none.
 * `binary` is no tag, and is never among them.
 */
export type Options = string;

export interface Description {
  readonly type: AttributeType;
  readonly options: Options;
}

/** Languages (RFC 3866), private use (RFC 4520), voPerson's options, and `phonetic` of 389 DS. */
export const TAG_OPTIONS =
  'lang- x- app- role- scope- time- type- internal preferred prior phonetic'.split(' ');
const TAG = new RegExp(`^(?:${TAG_OPTIONS.join('|').replaceAll('-', '-[a-z0-9-]*')})$`, 'i');
const LONGEST_OPTIONS = 256;

export const KNOWN_OPTIONS = TAG_OPTIONS.join(', ')
  .replaceAll('-', '-…')
  .replace(/,(?= \w+$)/, ' and');

/** Undefined if the type or an option is unknown. */
export function readDescription(schema: Schema, text: string): Description | undefined {
  const at = text.indexOf(';');
  const type = schema.attribute(at < 0 ? text : text.slice(0, at));
  if (type === undefined) return undefined;
  if (at < 0) return { type, options: '' };
  const given = text.slice(at + 1).split(';');
  const tags = given.filter((tag) => !type.syntax.needsBinaryOption || !/^binary$/i.test(tag));
  const options = readOptions(tags);
  return options === undefined ? undefined : { type, options };
}

export function readOptions(tags: readonly string[]): Options | undefined {
  if (!tags.every((tag) => TAG.test(tag))) return undefined;
  const options = [...new Set(tags.map((tag) => `;${tag.toLowerCase()}`))].sort().join('');
  return options.length > LONGEST_OPTIONS ? undefined : options;
}

/** As it is sent to a client. Some look for `;binary` only at the end. */
export function formatDescription(type: AttributeType, options: Options): string {
  return type.syntax.needsBinaryOption ? `${type.name}${options};binary` : type.name + options;
}

export function tagsIn(options: Options): string[] {
  return options.split(';').slice(1);
}

/** A range, such as `lang-en-`, stands for all tags that start so. No value can carry one. */
export function hasRange(options: Options): boolean {
  return tagsIn(options).some(isRange);
}

function isRange(tag: string): boolean {
  return tag.endsWith('-');
}

/** Whether asking with `asked` reaches the values that are held with `held`. */
export function reaches(asked: Options, held: Options): boolean {
  const heldTags = tagsIn(held);
  return tagsIn(asked).every((tag) =>
    isRange(tag) ? heldTags.some((each) => `${each}-`.startsWith(tag)) : heldTags.includes(tag),
  );
}
