/**
 * Brings one consumer's copy up to date. It remembers a digest of each entry that the consumer has,
 * so it sends just what differs for that caller, whatever the cause, and a hidden change sends nothing.
 */
import { hash } from 'node:crypto';
import type { Cursor } from '../../entries/search/cursor.js';
import { eachMatch, Pace, type Work } from '../../entries/search/pace.js';
import { BYTES_PER_PLACE } from '../../entries/search/walk.js';
import type { Entry } from '../../entries/tree/entry.js';
import { keyOfPlace } from '../../entries/tree/hierarchy.js';
import type { Place } from '../../entries/tree/place.js';
import type { Moment } from '../../model/records.js';
import type { Hold } from '../budget.js';
import type { Call } from '../call.js';
import type { Bytes } from '../wire/ber.js';
import { encodeMessage } from '../wire/encode.js';
import type { SearchRequest } from '../wire/requests.js';
import { deletionOf, idSet, stateOf, withAttribute } from '../wire/sync.js';
import { mayHaveChanged, mayHaveMoved, uuidOf, type Content } from './content.js';

/** With a DN of ordinary length. */
const BYTES_PER_ENTRY = 256;
const BYTES_OF_NEWS = 128 * 1024;
const UUIDS_IN_SET = 500;
const UUID_BYTES = 16;
const DN_OFFSET = UUID_BYTES + 1 + 28;

interface Match {
  readonly place: Place;
  readonly depth: number;
  readonly uuid: Bytes;
  readonly dn: string;
}

export interface Refresh {
  /** The last change that the consumer is known to have. Without it, it gets everything. */
  readonly since: Moment | undefined;
  /** The time in its cookie, if it gave one. */
  readonly dated: Moment | undefined;
  readonly persists: boolean;
}

export class Copy {
  /** Messages sent so far that change the copy. */
  changes = 0;
  hasBegun = false;
  /** The `entryCSN` of the entries that are being sent. */
  csn = '';
  private readonly call: Call<SearchRequest>;
  private readonly content: Content;
  private readonly hold: Hold;
  /** By place: the entry's UUID, its depth as one character, its digest, and the DN that was sent. */
  private readonly held = new Map<string, Bytes>();

  constructor(call: Call<SearchRequest>, content: Content) {
    this.call = call;
    this.content = content;
    this.hold = call.connection.account.hold();
  }

  release(): void {
    this.hold.release();
  }

  send(content: Bytes): boolean {
    return this.call.connection.transport.send(encodeMessage(this.call.id, content));
  }

  /** The present phase. Returns false if the size limit cut it short. */
  *refresh(cursor: Cursor, { since, dated, persists }: Refresh): Work<boolean> {
    this.hasBegun = true;
    const moved: Match[] = [];
    const dropsMoved = dated !== undefined && this.content.isTree;
    const matches = yield* this.find(cursor, this.content.everywhere(cursor), (entry, match) => {
      if (dropsMoved && mayHaveMoved(entry, match.place, since ?? dated)) moved.push(match);
    });
    const dropped = new Set(moved.map(({ uuid }) => uuid));
    for (const { uuid } of moved.sort((a, b) => b.depth - a.depth)) {
      if (!this.send(idSet([uuid], 'deleted'))) yield;
    }
    const present: Bytes[] = [];
    const isKept = (entry: Entry, uuid: Bytes): boolean =>
      since !== undefined && !dropped.has(uuid) && !mayHaveChanged(entry, since);
    const sizeLimit = this.call.request.sizeLimit || Infinity;
    const isWhole = yield* this.revisit(cursor, matches, (entry, match) => {
      const keeps = isKept(entry, match.uuid);
      if (!keeps && this.changes >= sizeLimit) return false;
      if (keeps && present.push(match.uuid) === UUIDS_IN_SET)
        this.send(idSet(present.splice(0), 'present'));
      if (keeps && !persists) return true;
      const { dn } = entry;
      return (bytes) => {
        if (persists) this.remember({ ...match, dn }, bytes);
        if (!keeps) this.sendEntry(bytes, 'add', match.uuid);
      };
    });
    if (present.length > 0) this.send(idSet(present, 'present'));
    return isWhole;
  }

  /** Looks at these places, or without any at all of them. */
  *update(cursor: Cursor, places: readonly Place[] | undefined): Work<void> {
    const candidates = places?.values() ?? this.content.everywhere(cursor);
    const matches = yield* this.find(cursor, candidates);
    const gone = yield* this.takeGone(matches, places?.map(keyOfPlace) ?? this.held.keys());
    // Leaves go first, to free their names. A group goes last, when its children have moved out.
    const goesFirst = ([key]: [string, Bytes]): boolean =>
      this.content.isTree || /^(entity|assignment) /.test(key);
    yield* this.sendDeletions(gone.filter(goesFirst));
    const kept = new Set<Bytes>();
    yield* this.revisit(cursor, matches, (entry, match) => {
      if (match.place.kind !== 'entity') kept.add(match.uuid);
      if (entry.dn !== match.dn) return true;
      return (bytes) => {
        const before = this.held.get(keyOfPlace(match.place));
        if (this.remember(match, bytes) === before) return;
        this.sendEntry(bytes, before === undefined ? 'add' : 'modify', match.uuid);
      };
    });
    // A restored group has its UUID in another place.
    const branches = gone.filter((item) => !goesFirst(item));
    for (const [key, held] of branches) if (this.held.get(key) === held) this.held.delete(key);
    yield* this.sendDeletions(branches.filter(([, held]) => !kept.has(uuidIn(held))));
  }

  /** For a consumer that can no longer see its base. */
  *empty(): Work<void> {
    yield* this.sendDeletions([...this.held]);
  }

  /** The matches among these places, parents first. */
  private *find(
    cursor: Cursor,
    places: Iterator<Place>,
    onMatch?: (entry: Entry, match: Match) => void,
  ): Work<Match[]> {
    const byDepth: Match[][] = [];
    cursor.places = places;
    yield* eachMatch(cursor, (entry) => {
      const place = cursor.place as Place;
      const depth = this.content.depthOf(cursor, place);
      const uuid = uuidOf(entry, place);
      if (depth === undefined || uuid === undefined) return true;
      const match = { place, depth, uuid, dn: entry.dn };
      (byDepth[depth] ??= []).push(match);
      cursor.listedBytes += 2 * BYTES_PER_PLACE + match.dn.length;
      onMatch?.(entry, match);
      return true;
    });
    return byDepth.flat();
  }

  /**
   * Opens each match again, since others have written meanwhile; one that has changed since is in the
   * next news. `visit` says whether to go on, or what to do with the entry's bytes.
   */
  private revisit(
    cursor: Cursor,
    matches: readonly Match[],
    visit: (entry: Entry, match: Match) => boolean | ((bytes: Bytes) => void),
  ): Work<boolean> {
    const { services, connection } = this.call;
    const { format } = this.content;
    let index = -1;
    cursor.places = (function* () {
      while (++index < matches.length) yield (matches[index] as Match).place;
    })();
    return eachMatch(cursor, (entry) => {
      const match = matches[index] as Match;
      if (uuidOf(entry, match.place) !== match.uuid) return true;
      const obstacle = services.encoder.obstacleTo(entry, format);
      if (obstacle !== undefined) {
        cursor.putBack();
        return obstacle;
      }
      const use = visit(entry, match);
      if (typeof use === 'boolean') return use;
      const bytes = services.encoder.encode(entry, format, index);
      if (typeof bytes !== 'string')
        return bytes.then((long) => (this.call.isAbandoned ? undefined : use(long)));
      use(bytes);
      return !connection.transport.isCongested || 'pause';
    });
  }

  /** What the consumer has at these places, and should not. */
  private *takeGone(matches: readonly Match[], keys: Iterable<string>): Work<[string, Bytes][]> {
    const pace = new Pace();
    const byPlace = new Map<string, Match>();
    for (const match of matches) {
      byPlace.set(keyOfPlace(match.place), match);
      if (pace.isDue()) yield;
    }
    const gone: [string, Bytes][] = [];
    for (const key of keys) {
      const held = this.held.get(key);
      if (held !== undefined && !this.stays(held, byPlace.get(key))) gone.push([key, held]);
      if (pace.isDue()) yield;
    }
    return gone;
  }

  private stays(held: Bytes, match: Match | undefined): boolean {
    return uuidIn(held) === match?.uuid && (!this.content.isTree || dnIn(held) === match.dn);
  }

  private *sendDeletions(gone: [key: string, held: Bytes][]): Work<void> {
    const pace = new Pace();
    const depthIn = (held: Bytes): number => held.charCodeAt(UUID_BYTES);
    for (const [key, held] of gone.sort(([, a], [, b]) => depthIn(b) - depthIn(a))) {
      if (this.held.get(key) === held) this.held.delete(key);
      this.changes++;
      if (!this.send(deletionOf(uuidIn(held), dnIn(held))) || pace.isDue()) yield;
    }
  }

  private sendEntry(bytes: Bytes, state: 'add' | 'modify', uuid: Bytes): void {
    this.changes++;
    const entry = this.content.isTree ? withAttribute(bytes, 'entryCSN', this.csn) : bytes;
    this.send(stateOf(entry, state, uuid));
  }

  private remember({ place, depth, uuid, dn }: Match, bytes: Bytes): Bytes {
    // Joining makes one flat string.
    const held = [uuid, String.fromCharCode(depth), hash('sha1', bytes, 'base64'), dn].join('');
    this.held.set(keyOfPlace(place), held);
    this.hold.resize(BYTES_OF_NEWS + this.held.size * BYTES_PER_ENTRY);
    return held;
  }
}

function uuidIn(held: Bytes): Bytes {
  return held.slice(0, UUID_BYTES);
}

function dnIn(held: Bytes): string {
  return held.slice(DN_OFFSET);
}
