/** Keeps paged searches (RFC 2696) between their pages. */
import { createHash, randomUUID } from 'node:crypto';
import type { Cursor } from '../../entries/search/cursor.js';
import { DirectoryError } from '../../errors.js';
import { isUuid } from '../../schema/syntaxes.js';
import type { Hold } from '../budget.js';
import type { Limits } from '../limits.js';
import type { ResponseControl } from '../wire/encode.js';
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

interface PagedSearch {
  readonly progress: Progress;
  readonly fingerprint: string;
  readonly hold: Hold;
}

/** The request for one page. */
interface PageCall {
  readonly request: SearchRequest;
  readonly services: { readonly limits: Limits };
  readonly takeHold: () => Hold;
}

export class PagedSearches {
  /** By cookie, least recently used first. */
  private readonly open = new Map<string, PagedSearch>();
  private isReleased = false;

  /**
   * Returns the cookie. Applications leave searches unfinished without saying so, so at a limit the
   * one unused for longest gives way.
   */
  suspend(call: PageCall, progress: Progress): string {
    const { pagedSearches, sortedEntries } = call.services.limits;
    let sorted = progress.sorted;
    for (const other of this.open.values()) sorted += other.progress.sorted;
    for (const [cookie, other] of this.open) {
      if (this.open.size < pagedSearches && sorted <= sortedEntries) break;
      this.close(cookie);
      sorted -= other.progress.sorted;
    }
    const cookie = randomUUID();
    const fingerprint = fingerprintOf(call.request);
    if (!this.isReleased) this.open.set(cookie, { progress, fingerprint, hold: call.takeHold() });
    return cookie;
  }

  /** A cookie is good once. */
  resume({ request, services }: PageCall, cookie: string): Progress {
    const search = this.open.get(cookie);
    if (search === undefined) {
      throw new DirectoryError(
        isUuid(cookie) ? 'unwilling' : 'protocol',
        'the paging cookie is not open on this connection; start the search again. A connection keeps ' +
          `its last ${services.limits.pagedSearches} (the setting limits.pagedSearches)`,
      );
    }
    if (search.fingerprint !== fingerprintOf(request)) {
      throw new DirectoryError('unwilling', 'the base, scope or filter changed between pages');
    }
    this.close(cookie);
    return search.progress;
  }

  release(): void {
    this.isReleased = true;
    for (const cookie of this.open.keys()) this.close(cookie);
  }

  private close(cookie: string): void {
    this.open.get(cookie)?.hold.release();
    this.open.delete(cookie);
  }
}

function fingerprintOf({ base, scope, filter }: SearchRequest): string {
  return createHash('sha256')
    .update(JSON.stringify([base, scope, filter]))
    .digest('base64');
}
