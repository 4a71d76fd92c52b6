/** What the history that survives in a damaged store tells of each record. */
import {
  entityKey,
  groupKey,
  idInKey,
  linkKey,
  parseId,
  type Id,
  type Moment,
} from '../../model/records.js';
import type { Remains } from '../../store/level/remains.js';
import type { Row } from '../../store/store.js';
import {
  FACT_PREFIX,
  LOG_PREFIX,
  logKey,
  momentInLogKey,
  parsePastKey,
  PAST_PREFIX,
  type LogRow,
} from '../layout.js';
import { Faults } from '../verify/fault.js';
import { LOG_ROW, readShaped, shapeOfRecord } from '../verify/shapes.js';

/** One state of a record, whose JSON has the right shape. */
export interface Version {
  readonly json: string;
  readonly rev: Moment;
  /** Links have none. */
  readonly created: Moment | undefined;
}

export interface Story {
  /** Undefined if the row is absent or unreadable. */
  fact?: Version;
  /** By the change that replaced each, oldest first. Undefined for an unreadable row. */
  readonly past: Map<Moment, Version | undefined>;
  /** The changes that the log names it in, oldest first. */
  readonly logged: Moment[];
  deleted?: Moment;
}

/** Only a deletion frees a UUID. */
const DELETION = /^freed\/(uuid|group|link)(?:\/([0-9a-f]+))?\/([0-9a-f]{15})\/([0-9a-f]{8})$/;
const FULL_LOG_ROW = 1000;

export class Trail {
  /** By record key. */
  readonly stories = new Map<string, Story>();
  readonly erased = new Set<Id>();
  /** In order. Undefined for an unreadable row. */
  private readonly log = new Map<string, LogRow | undefined>();
  private readonly remains: Remains;

  constructor(remains: Remains) {
    this.remains = remains;
    for (const key of [...remains.rows.keys()].sort()) this.add([key, remains.rows.get(key) ?? '']);
  }

  /** The last change that is known of. */
  get latest(): Moment {
    let latest = 0;
    for (const key of this.log.keys()) latest = Math.max(latest, momentInLogKey(key));
    for (const story of this.stories.values()) latest = Math.max(latest, lastChangeIn(story));
    return latest;
  }

  isErased(recordKey: string): boolean {
    return this.erased.has(idInKey(recordKey));
  }

  /** The moment after which the log has every change up to `last`. It is no earlier than `start`. */
  wholeAfter(start: Moment, last: Moment): Moment {
    let [whole, previous, part] = [start, start, 0];
    for (const [key, row] of this.log) {
      const moment = momentInLogKey(key);
      if (moment <= start || moment > last) continue;
      if (moment !== previous) {
        part = 0;
        if (row !== undefined && row.previous !== previous)
          whole = Math.max(previous, Math.min(row.previous, moment));
      }
      if (row === undefined || key !== logKey(moment, part++)) whole = moment;
      else if (row.keys.length >= FULL_LOG_ROW && this.mayLack(logKey(moment, part)))
        whole = moment;
      previous = moment;
    }
    return previous === last ? whole : last;
  }

  mayLack(storeKey: string): boolean {
    return !this.remains.rows.has(storeKey) && !this.remains.isCertain(storeKey);
  }

  private add(row: Row): void {
    const [key, json] = row;
    if (key.startsWith(FACT_PREFIX)) {
      const recordKey = key.slice(FACT_PREFIX.length);
      this.storyOf(recordKey).fact = versionOf(recordKey, json);
    } else if (key.startsWith(PAST_PREFIX)) {
      const { recordKey, replaced } = parsePastKey(key);
      if (replaced > 0) this.storyOf(recordKey).past.set(replaced, versionOf(recordKey, json));
    } else if (key.startsWith(LOG_PREFIX)) {
      if (momentInLogKey(key) > 0) this.addLogRow(row);
    } else {
      this.addDeletion(key);
    }
  }

  private addLogRow(row: Row): void {
    const [key] = row;
    const change = readShaped(LOG_ROW, row, new Faults());
    this.log.set(key, change);
    for (const recordKey of change?.keys ?? [])
      this.storyOf(recordKey).logged.push(momentInLogKey(key));
    for (const id of change?.erased ?? []) this.erased.add(id);
  }

  private addDeletion(key: string): void {
    const [, kind, group = '', moment = '', idText = ''] = DELETION.exec(key) ?? [];
    if (kind === undefined) return;
    const id = parseId(idText);
    const ofNode = kind === 'group' ? groupKey(id) : entityKey(id);
    const story = this.storyOf(kind === 'link' ? linkKey(id, parseId(group)) : ofNode);
    story.deleted = Number.parseInt(moment, 16);
  }

  private storyOf(recordKey: string): Story {
    const story = this.stories.get(recordKey) ?? { past: new Map(), logged: [] };
    this.stories.set(recordKey, story);
    return story;
  }
}

export function lastChangeIn({ fact, past, logged, deleted = 0 }: Story): Moment {
  return Math.max(fact?.rev ?? 0, [...past.keys()].at(-1) ?? 0, logged.at(-1) ?? 0, deleted);
}

/** Those that can be read, oldest first. */
export function versionsIn({ fact, past }: Story): Version[] {
  return [...past.values(), fact]
    .filter((each) => each !== undefined)
    .sort((a, b) => a.rev - b.rev);
}

function versionOf(recordKey: string, json: string): Version | undefined {
  const shape = shapeOfRecord(recordKey);
  const record = shape && readShaped(shape, [recordKey, json], new Faults());
  return (
    record && { json, rev: record.rev, created: 'created' in record ? record.created : undefined }
  );
}
