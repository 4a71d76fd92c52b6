/** Groups' paths as people type them, and the DNs that they stand for. */
import { quote } from '../errors.js';
import { escapeDnValue, parseDn } from '../schema/dn.js';
import type { Client, Entry } from './client.js';
import { Failure } from './failure.js';

/** Slashes at either end may be left out or added. `/` has no names. */
export function namesIn(path: string): string[] {
  if (path === '/') return [];
  const names = path.replace(/^\/|\/$/g, '').split('/');
  if (!names.includes('')) return names;
  throw new Failure('invalid', `${quote(path)} is not a path; write it like /Math-VO/Staff`);
}

export function pathFrom(names: readonly string[]): string {
  return `/${names.join('/')}`;
}

export function cleanPath(path: string): string {
  return pathFrom(namesIn(path));
}

/** From the VO down to the group. */
export function lineageOf(path: string): string[] {
  return namesIn(path).map((_, index, names) => pathFrom(names.slice(0, index + 1)));
}

export function parentOf(path: string): string {
  return pathFrom(namesIn(path).slice(0, -1));
}

/** For paths that are spelled as the server gave them. */
export function isWithin(path: string, top: string): boolean {
  return top === '/' || path === top || path.startsWith(`${top}/`);
}

/** A backslash goes in hex, since ldapts takes any comma after one for an escaped comma. */
export function rdn(type: string, value: string): string {
  return `${type}=${escapeDnValue(value).replaceAll('\\\\', '\\5C')}`;
}

/** For `/`, the container of the VOs. */
export function groupDn(client: Client, path: string): string {
  const rdns = namesIn(path).map((name) => rdn('cn', name));
  return [...rdns.reverse(), client.groups].join(',');
}

export function pathInDn(client: Client, dn: string): string {
  const rdns = parseDn(dn).slice(0, -parseDn(client.groups).length);
  return pathFrom(rdns.reverse().map(([name]) => name?.value ?? ''));
}

export function pathOf(group: Entry): string {
  return group.first('voPath') ?? '/';
}
