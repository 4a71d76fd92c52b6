/** Who the caller is and what it may do, so that a front end offers nothing that would be refused. */
import type { ResponseOf } from '../ldap/admin/routes.js';
import type { Client } from './client.js';
import { isWithin } from './paths.js';

export type Standing = ResponseOf<'standing'>;

export function readStanding(client: Client): Promise<Standing> {
  return client.ask('standing', {});
}

/** Here and below, `path` is spelled as the server gave it, and `/` is the whole directory. */
export function manages({ manages: tops }: Standing, path: string): boolean {
  return tops.some((top) => isWithin(path, top));
}

export function reads({ reads: tops }: Standing, path: string): boolean {
  return tops.some((top) => isWithin(path, top));
}

export function readsHistory({ readsHistory: tops }: Standing, path: string): boolean {
  return tops.some((top) => isWithin(path, top));
}
