import type { FilterLimits } from './wire/decode-filter.js';

/** The `limits` settings that the LDAP front end enforces; see docs/settings.md. */
export interface Limits extends FilterLimits {
  readonly anonymousMessageBytes: number;
  readonly messageBytes: number;
  readonly memoryBytes: number;
  readonly connections: number;
  readonly connectionsPerSource: number;
  readonly requestsInFlight: number;
  readonly pagedSearches: number;
  readonly sortedEntries: number;
  readonly transactionUpdates: number;
  readonly transactionBytes: number;
  readonly idleSeconds: number;
  readonly handshakeSeconds: number;
}
