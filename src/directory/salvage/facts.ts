/** Chooses the facts to keep. What is known to be out of date is kept from granting anything. */
import {
  ENTITY_PREFIX,
  GROUP_PREFIX,
  isAnnexKey,
  PAPER_PREFIX,
  type GroupRecord,
  type Moment,
} from '../../model/records.js';
import type { Remains } from '../../store/level/remains.js';
import { withRows } from '../checksum.js';
import { FACT_PREFIX } from '../layout.js';
import { lastChangeIn, versionsIn, type Story, type Trail } from './trail.js';

/** JSON by record key. */
export type Facts = Map<string, string>;

export type Fate =
  /** Left out. */
  | 'lost'
  /** An older version is kept: an entity as suspended, a group without rights and attributes. */
  | 'outdated'
  /** Kept, less a right or an expiry that rested on something lost. */
  | 'reduced'
  /** Kept as it was found, though a later change to it may be lost. */
  | 'unconfirmed';

export interface Choice {
  readonly facts: Facts;
  readonly fates: Map<string, Fate>;
}

export function checksumOf(facts: Facts): number {
  let checksum = 0;
  for (const [key, json] of facts) checksum = withRows(checksum, [[FACT_PREFIX + key, json]]);
  return checksum;
}

export function factsAsFound({ stories }: Trail): Facts {
  const facts: Facts = new Map();
  for (const [key, { fact }] of stories) if (fact !== undefined) facts.set(key, fact.json);
  return facts;
}

/** Without those that history shows to have been replaced, deleted or erased. */
export function currentFacts(trail: Trail): Facts {
  const facts: Facts = new Map();
  for (const [key, story] of trail.stories) {
    const { fact } = story;
    if (fact?.rev === lastChangeIn(story) && !trail.isErased(key)) facts.set(key, fact.json);
  }
  return facts;
}

/** For facts that no checksum vouches for. The log has every change after `loggedAfter`. */
export function chooseWithoutChecksum(trail: Trail, remains: Remains, loggedAfter: Moment): Choice {
  const facts = currentFacts(trail);
  const fates = new Map<string, Fate>();
  for (const [key, story] of trail.stories) {
    const isCertain = remains.isCertain(FACT_PREFIX + key);
    if (key.startsWith(PAPER_PREFIX)) {
      // With no history to go by, a revoked invitation could come back.
      if (facts.delete(key)) fates.set(key, 'lost');
    } else if (facts.has(key)) {
      if (!isCertain && lastChangeIn(story) < loggedAfter) fates.set(key, 'unconfirmed');
    } else if (!trail.isErased(key) && story.deleted !== lastChangeIn(story)) {
      // A row that is certainly absent may well have been erased.
      const isGone = isCertain && !remains.rows.has(FACT_PREFIX + key);
      const standIn = isGone ? undefined : standInFor(key, story);
      if (standIn !== undefined) facts.set(key, standIn);
      fates.set(key, standIn === undefined ? 'lost' : 'outdated');
    }
  }
  return { facts, fates };
}

/** It gives the sound links and subgroups something to hold on to. */
function standInFor(key: string, story: Story): string | undefined {
  const json = versionsIn(story).at(-1)?.json;
  if (json === undefined) return undefined;
  if (key.startsWith(ENTITY_PREFIX))
    return patched(json, { suspended: true, passwords: undefined });
  if (isAnnexKey(key)) return json;
  if (!key.startsWith(GROUP_PREFIX)) return undefined;
  // A site's number is its accounts' primary group.
  const { posixRange, gidNumber } = JSON.parse(json) as GroupRecord;
  return patched(json, {
    readers: undefined,
    managers: undefined,
    attributes: undefined,
    gidNumber: posixRange && gidNumber,
  });
}

/** In the order in which a change writes them, with the attributes last. */
export function patched(json: string, fields: object): string {
  const { attributes, ...rest } = { ...(JSON.parse(json) as { attributes?: unknown }), ...fields };
  return JSON.stringify({ ...rest, attributes });
}
