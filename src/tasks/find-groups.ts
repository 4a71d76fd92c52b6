/** From the paths that people type to groups' entries. */
import { quote } from '../errors.js';
import { foldCase } from '../schema/prepare.js';
import { present, type Client, type Entry } from './client.js';
import { Failure, isResult, RESULT } from './failure.js';
import { cleanPath, groupDn, pathOf } from './paths.js';
import { sortedBy } from './sorting.js';

const LONGEST_COMPARED = 200;

export interface Reading {
  readonly attributes?: readonly string[];
  readonly at?: number;
}

export async function requireGroup(
  client: Client,
  path: string,
  { attributes = [], at }: Reading = {},
): Promise<Entry> {
  const entry = await client.read(groupDn(client, path), ['voPath', ...attributes], at);
  if (entry?.first('voPath') !== undefined) return entry;
  throw await noSuchGroup(client, path, at);
}

/** The readable groups at and below the path, each followed by its subgroups. */
export async function groupsWithin(
  client: Client,
  path: string,
  { attributes = [], at }: Reading = {},
): Promise<Entry[]> {
  const query = {
    base: groupDn(client, path),
    scope: 'sub',
    filters: [present('voPath')],
    at,
  } as const;
  try {
    const entries = await client.search({ ...query, attributes: ['voPath', ...attributes] });
    // No name has a control character, so one sorts a parent's children before its next sibling.
    return sortedBy(entries, (entry) => pathOf(entry).replaceAll('/', '\x01'));
  } catch (error) {
    if (!isResult(error, RESULT.noSuchObject)) throw error;
    if (path === '/') return [];
    throw await noSuchGroup(client, path, at);
  }
}

export async function noSuchGroup(client: Client, path: string, at?: number): Promise<Failure> {
  const paths = (await groupsWithin(client, '/', { at })).map(pathOf);
  const likely = nearest(cleanPath(path), paths);
  const advice = likely ? `did you mean ${quote(likely)}?` : '"vodir group list" shows them';
  return new Failure('notFound', `there is no group ${quote(path)}; ${advice}`);
}

/** The path that is a slip of the keyboard away, or else one that ends with what was typed. */
function nearest(typed: string, paths: readonly string[]): string | undefined {
  const wanted = foldCase(typed).slice(0, LONGEST_COMPARED);
  let best = paths.find((path) => foldCase(path).endsWith(wanted));
  let least = best === undefined ? Math.min(4, Math.ceil(wanted.length / 3) + 1) : 2;
  for (const path of paths) {
    if (Math.abs(path.length - wanted.length) >= least) continue;
    const distance = editDistance(wanted, foldCase(path));
    if (distance < least) [best, least] = [path, distance];
  }
  return best;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replaced = (row[j] ?? 0) + Number(a[i] !== b[j]);
      next.push(Math.min(replaced, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}
