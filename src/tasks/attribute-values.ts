/** Model attributes, as LDAP spells them and as people are shown them. */
import { isBinary, valueFromBytes, valueToBytes } from '../schema/value.js';
import type { Entry } from './client.js';

/** Bytes that are not text, such as a photo, go in base64. */
export type JsonValue = string | { readonly base64: string };
export type JsonAttributes = Record<string, JsonValue[]>;

export interface NamedValue {
  readonly name: string;
  /** Undefined for an attribute that has no values. */
  readonly value: string | undefined;
}

export interface Origin extends NamedValue {
  readonly kind: string;
  readonly group: string | null;
}

export interface Stopped extends Origin {
  /** The path of the group that seals it, or of the site. */
  readonly by: string;
}

export const STOPPED = 'voStoppedAttribute';
export const OVERRIDDEN = 'voOverriddenAttribute';

/** What `originsOf` and `attributesOf` need. */
export const ORIGIN_ATTRIBUTES = ['*', 'voAttributeOrigin'];

/** Reads one value of `voAttribute`. */
export function splitNamedValue(text: string): NamedValue {
  return splitBytes(valueToBytes(text));
}

function splitBytes(bytes: Buffer): NamedValue {
  const at = bytes.indexOf('=');
  if (at < 0) return { name: bytes.toString(), value: undefined };
  return { name: bytes.toString('utf8', 0, at), value: valueFromBytes(bytes.subarray(at + 1)) };
}

export function originsOf(entity: Entry, type = 'voAttributeOrigin'): Origin[] {
  return entity.values(type).map((text) => readOrigin(valueToBytes(text)));
}

export function stoppedOf(entity: Entry): Stopped[] {
  return entity.values(STOPPED).map((text) => {
    const bytes = valueToBytes(text);
    const slashes = bytes.indexOf('//');
    return { ...readOrigin(bytes.subarray(slashes + 2)), by: bytes.toString('utf8', 0, slashes) };
  });
}

function readOrigin(bytes: Buffer): Origin {
  const [space, slashes] = [bytes.indexOf(' '), bytes.indexOf('//')];
  return {
    ...splitBytes(bytes.subarray(slashes + 2)),
    kind: bytes.toString('utf8', 0, space),
    group: bytes.toString('utf8', space + 1, slashes) || null,
  };
}

/**
 * What is assigned to the entity, in order of precedence. The origins say which values those are,
 * and the entry says which spelling won where two sources give values that match.
 */
export function attributesOf(entity: Entry): NamedValue[] {
  const byName = new Map<string, Set<string | undefined>>();
  for (const { name, value } of originsOf(entity)) {
    byName.set(name, (byName.get(name) ?? new Set<string | undefined>()).add(value));
  }
  return [...byName].flatMap(([name, assigned]) => {
    const shown = entity.values(name);
    const values = shown.length > 0 ? shown.filter((value) => assigned.has(value)) : [...assigned];
    return values.map((value) => ({ name, value }));
  });
}

/** The attributes in the entry of a group or an assignment. */
export function assignedIn(entry: Entry | undefined): NamedValue[] {
  return entry?.values('voAttribute').map(splitNamedValue) ?? [];
}

export function jsonValue(value: string): JsonValue {
  return isBinary(value) ? { base64: valueToBytes(value).toString('base64') } : value;
}

export function jsonAttributes(namedValues: readonly NamedValue[]): JsonAttributes {
  const byName = new Map<string, JsonValue[]>();
  for (const { name, value } of namedValues) {
    const values = byName.get(name) ?? [];
    if (value !== undefined) values.push(jsonValue(value));
    byName.set(name, values);
  }
  return Object.fromEntries(byName);
}

export function cellsOf({ name, value = '' }: NamedValue): [name: string, value: string] {
  return [name, isBinary(value) ? `(${valueToBytes(value).length} bytes)` : value];
}

export function describeValue(namedValue: NamedValue): string {
  return namedValue.value === undefined ? namedValue.name : cellsOf(namedValue).join('=');
}
