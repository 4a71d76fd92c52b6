import type { Caller } from '../directory/access.js';
import type { Hold } from './budget.js';
import { PagedSearches } from './search/paging.js';
import type { Transaction } from './transaction.js';

/** Something that a session keeps between requests, and that must be let go when it ends. */
type Kept = Pick<Hold, 'release'>;

/**
 * A connection's state between binds. Each bind starts a new session, so nothing that one caller
 * began can be continued by the next.
 */
export class Session {
  readonly caller: Caller;
  /** Whether the caller signed in with its client certificate. */
  readonly restsOnCertificate: boolean;
  transaction: Transaction | undefined;
  /** Updates whose passwords are still being hashed. Later ones wait, to keep their order. */
  preparing: Promise<unknown> | undefined;
  private paged: PagedSearches | undefined;
  private kept: Set<Kept> | undefined;
  private hasEnded = false;

  constructor(caller: Caller, restsOnCertificate = false) {
    this.caller = caller;
    this.restsOnCertificate = restsOnCertificate;
  }

  get pagedSearches(): PagedSearches {
    return (this.paged ??= this.keep(new PagedSearches()));
  }

  keep<T extends Kept>(kept: T): T {
    if (this.hasEnded) kept.release();
    else (this.kept ??= new Set()).add(kept);
    return kept;
  }

  drop(kept: Kept): void {
    if (this.kept?.delete(kept)) kept.release();
  }

  end(): void {
    this.hasEnded = true;
    this.transaction?.release();
    this.transaction = undefined;
    for (const kept of this.kept ?? []) this.drop(kept);
  }
}
