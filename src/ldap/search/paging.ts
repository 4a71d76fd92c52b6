/** Keeps paged searches (RFC 2696) between their pages. */
import { createHash, randomUUID } from 'node:crypto';
import type { Cursor } from '../../entries/search/cursor.js';
import { DirectoryError } from '../../errors.js';
import { isUuid } from '../../schema/syntaxes.js';
import type { Call } from '../call.js';
import type { ResponseControl } from '../wire/controls.js';
import type { SearchRequest } from '../wire/requests.js';

/** How far a search has got. */
export interface Progress {
  readonly cursor: Cursor;
  sent: number;
  /** How many places a sort has left it holding. */
  sorted: number;
  /** Goes with every page. */
  sortResult: ResponseControl | undefined;
}

export interface PagedSearch {
  readonly progress: Progress;
  readonly fingerprint: string;
}

/**
 * Returns the cookie. Applications leave searches unfinished without saying so, so at the limit the
 * one unused for longest gives way.
 */
export function suspend(call: Call<SearchRequest>, progress: Progress): string {
  const { pagedSearches } = call.session;
  const { limits } = call.services;
  let sorted = progress.sorted;
  for (const other of pagedSearches.values()) sorted += other.progress.sorted;
  for (const [cookie, other] of pagedSearches) {
    if (pagedSearches.size < limits.pagedSearches && sorted <= limits.sortedEntries) break;
    pagedSearches.delete(cookie);
    sorted -= other.progress.sorted;
  }
  const cookie = randomUUID();
  pagedSearches.set(cookie, { progress, fingerprint: fingerprintOf(call.request) });
  return cookie;
}

/** A cookie is good once. */
export function resume(call: Call<SearchRequest>, cookie: string): Progress {
  const { pagedSearches } = call.session;
  const search = pagedSearches.get(cookie);
  if (search === undefined) {
    throw new DirectoryError(
      isUuid(cookie) ? 'unwilling' : 'protocol',
      'the paging cookie is not open on this connection; start the search again. A connection keeps ' +
        `its last ${call.services.limits.pagedSearches} (the setting limits.pagedSearches)`,
    );
  }
  if (search.fingerprint !== fingerprintOf(call.request)) {
    throw new DirectoryError('unwilling', 'the base, scope or filter changed between pages');
  }
  pagedSearches.delete(cookie);
  return search.progress;
}

function fingerprintOf({ base, scope, filter }: SearchRequest): string {
  return createHash('sha256')
    .update(JSON.stringify([base, scope, filter]))
    .digest('base64');
}
