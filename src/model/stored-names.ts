/**
 * The names under which attributes are stored: a URN, and for values that carry options, a space and
 * those options. No URN holds a space. Every rule about an attribute goes by its base name.
 */
import type { Options } from '../schema/description.js';

export function storedName(urn: string, options: Options): string {
  return options === '' ? urn : `${urn} ${options}`;
}

/** The attribute's URN, whatever options the name has. */
export function baseName(name: string): string {
  const at = name.indexOf(' ');
  return at < 0 ? name : name.slice(0, at);
}

export function hasOptions(name: string): boolean {
  return name.includes(' ');
}

export function optionsIn(name: string): Options {
  return name.slice(baseName(name).length + 1);
}
