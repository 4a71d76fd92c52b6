/** Who changed what, and when. `event-words.ts` puts an event in words. */
import type { LogEvent } from '../directory/history/disclosure.js';
import type { LatestEvents, LatestQuery } from '../directory/history/latest.js';
import type { LogQuery } from '../directory/history/log.js';
import { momentOf } from '../model/records.js';
import type { Client, OnRemark } from './client.js';
import { readName } from './find-entities.js';
import { groupsWithin } from './find-groups.js';
import { cleanPath } from './paths.js';

export interface TypedLogQuery {
  readonly entity?: string;
  readonly group?: string;
  /** Milliseconds since 1970. */
  readonly since?: number;
}

export function logQuery({ entity, group, since }: TypedLogQuery, onRemark?: OnRemark): LogQuery {
  return {
    entity: entity === undefined ? undefined : readName(entity, onRemark),
    group: group === undefined ? undefined : cleanPath(group),
    since: since === undefined ? undefined : momentOf(since),
  };
}

/** A page of them, the latest first. */
export function latestEvents(client: Client, query: LatestQuery): Promise<LatestEvents> {
  return client.ask('latest', query);
}

/** Oldest first, in batches that may be empty. A group that is yet to come has an empty log. */
export function watchLog(client: Client, query: LogQuery): AsyncIterable<readonly LogEvent[]> {
  return client.pages('log', query);
}

/** As `watchLog`, but a group that is not there, and has no events, is taken for a mistake. */
export async function* readLog(
  client: Client,
  query: LogQuery,
): AsyncIterable<readonly LogEvent[]> {
  let isEmpty = true;
  for await (const events of watchLog(client, query)) {
    isEmpty &&= events.length === 0;
    yield events;
  }
  if (isEmpty && query.group !== undefined) await groupsWithin(client, query.group);
}
