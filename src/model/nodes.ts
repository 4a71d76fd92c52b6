/**
 * The records as a graph in memory. Only `Image` changes a node. A node may be replaced whenever
 * the event loop turns, so code that waits keeps ids and not nodes.
 */
import { foldCase } from '../schema/prepare.js';
import { summaryOf, type EntitySummary } from './entity-summary.js';
import { pack, unpack, type Packed } from './packing.js';
import type { EntityRecord, GroupRecord, Id, LinkRecord, Moment } from './records.js';

/** Up to this many, going through an entity's links is quicker than looking them up. */
export const FEW_LINKS = 32;
const NO_LINKS: readonly Link[] = [];

let lastTick = 0;

/** Ticks order the changes to all images. Caches compare them to know what is still fresh. */
export function nextTick(): number {
  return ++lastTick;
}

export function currentTick(): number {
  return lastTick;
}

export function parseEntity(json: string): EntityRecord {
  return JSON.parse(json) as EntityRecord;
}

/** A request works on one entity at a time, so one unpacked record is enough to remember. */
let lastUnpacked: { entity: Entity; record: EntityRecord } | undefined;

export class Entity {
  readonly id: Id;
  label = '';
  suspended = false;
  restated: Moment = 0;
  links = NO_LINKS;
  lapsedLinks = 0;
  /** Kept by `membership.ts`: a group's lineage that is all its groups. A change of links clears it. */
  branch: readonly Group[] | undefined = undefined;
  /** The last change to its record or its links. */
  tick = 0;
  /** The record: packed, or while the directory loads, still JSON. */
  private text: Packed = '';
  private knownModified: Moment | undefined = undefined;
  /** Kept by `search-text.ts`. */
  searchText: string | undefined = undefined;

  constructor(id: Id) {
    this.id = id;
  }

  get record(): EntityRecord {
    if (lastUnpacked?.entity !== this) {
      const record = this.isPacked ? (unpack(this.text) as EntityRecord) : parseEntity(this.text);
      lastUnpacked = { entity: this, record };
    }
    return lastUnpacked.record;
  }

  /** The record's. Clients ask over and over about the same few that have changed lately. */
  get modified(): Moment {
    return (this.knownModified ??= this.record.modified);
  }

  /** Returns the record. */
  update(record: EntityRecord): EntityRecord {
    this.take(pack(record), record);
    lastUnpacked = { entity: this, record };
    return record;
  }

  /** A quick `update`, which leaves most of the work to `finishLoading`. */
  load(json: string): EntitySummary {
    const summary = summaryOf(json);
    this.take(json, summary);
    return summary;
  }

  finishLoading(): EntityRecord {
    return this.isPacked ? this.record : this.update(parseEntity(this.text));
  }

  /** The same record in a node of its own, without links. The two share their text. */
  twin(): Entity {
    const twin = new Entity(this.id);
    const record = this.finishLoading();
    twin.take(this.text, record);
    twin.searchText = this.searchText;
    lastUnpacked = { entity: twin, record };
    return twin;
  }

  private get isPacked(): boolean {
    return !this.text.startsWith('{');
  }

  private take(text: string, { label, suspended, restated }: EntitySummary): void {
    this.text = text;
    this.knownModified = undefined;
    this.searchText = undefined;
    this.label = label;
    this.suspended = suspended ?? false;
    this.restated = restated ?? 0;
    lastUnpacked = undefined;
  }

  linkTo(group: Group): Link | undefined {
    // Its own few links are at hand, and the group's table is somewhere else in memory.
    if (this.links.length > FEW_LINKS) return group.links.get(this.id);
    return this.links.find((link) => link.group === group);
  }

  /** The record as the store has it. */
  get json(): string {
    return JSON.stringify(this.record);
  }
}

export class Group {
  readonly id: Id;
  record: GroupRecord;
  parent: Group | undefined;
  /** By folded name. */
  readonly children = new Map<string, Group>();
  /** By entity. */
  readonly links = new Map<Id, Link>();
  /** From the VO down to this group. Empty for the root. */
  lineage: readonly Group[] = [];
  path = '';
  /** Orders groups by path. Letter case is no part of a path, so it cannot decide precedence. */
  foldedPath = '';
  /** The last change to the attributes assigned to it or to an ancestor: to all that its members get. */
  attributesTick = 0;
  /** Kept by `timestamps.ts`: when its direct members last changed. Any change to them clears it. */
  membersChanged: Moment | undefined = undefined;
  /** No earlier than that, expiries aside. It never goes back, and so is cheap to keep up. */
  membersChangedBy: Moment = 0;

  constructor(id: Id, record: GroupRecord) {
    this.id = id;
    this.record = record;
  }

  get name(): string {
    return this.record.name;
  }

  get depth(): number {
    return this.lineage.length;
  }

  child(name: string): Group | undefined {
    return this.children.get(foldCase(name));
  }

  /** Whether this is `other` or one of its subgroups, at any depth. */
  isWithin(other: Group): boolean {
    return other.depth === 0 || this.lineage[other.depth - 1] === other;
  }

  /** This group and all below it, shallowest first. */
  subtree(): Group[] {
    const groups: Group[] = [this];
    for (const group of groups) {
      for (const child of group.children.values()) groups.push(child);
    }
    return groups;
  }
}

export class Link {
  readonly entity: Entity;
  readonly group: Group;
  readonly record: LinkRecord;
  /** Its expiry has passed. That counts at once, before the write that tidies it away. */
  lapsed = false;

  constructor(entity: Entity, group: Group, record: LinkRecord) {
    this.entity = entity;
    this.group = group;
    this.record = record;
  }
}

export function byDepthThenPath(a: Group, b: Group): number {
  if (a.depth !== b.depth) return a.depth - b.depth;
  if (a.foldedPath === b.foldedPath) return 0;
  return a.foldedPath < b.foldedPath ? -1 : 1;
}
