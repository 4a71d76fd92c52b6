/**
 * An index that is built, and follows writes, a node at a time. A write only notes the ids that it
 * touches. Until they have been taken in, every search gets them as candidates.
 */
import type { Entity, Group } from '../nodes.js';
import type { Id } from '../records.js';
import type { Source } from './sources.js';
import type { Table } from './tables.js';

/** What an index needs of an image. */
export interface Nodes {
  readonly root: Group;
  readonly entityIdLimit: Id;
  readonly entityCount: number;
  readonly groupCount: number;
  entity(id: Id): Entity | undefined;
  group(id: Id): Group | undefined;
}

export interface IndexSpec<Query = unknown> {
  /** The same for the same index, and for no other. */
  readonly key: string;
  /** A name from the schema, and so fit for the metrics. */
  readonly attribute: string;
  readonly kind: 'equality' | 'substring' | 'range';
  /** The entries that it is for. One for entities may list groups too, for their members. */
  readonly entries: 'entities' | 'groups';
  /** It is outside the budget, because the settings or vodir itself promise it. */
  readonly isPromised: boolean;
  /** Undefined if any change to a node counts. */
  readonly source: Source | undefined;
  newTable(nodes: Nodes): Table<Query>;
}

const BYTES_PER_NOTED_ID = 40;
/** Below these, neither noted ids nor outdated entries are worth a fresh start. */
const FEW_NOTED = 1000;
const FEW_ENTRIES = 5000;

/** One table, from its start until another takes its place. */
class Edition {
  readonly table: Table<unknown>;
  readonly noted = new Set<Id>();
  /** Those with more values than a table takes. */
  readonly leftOut = new Set<Id>();
  sizeWhenBuilt = Infinity;
  /** The entities from here on are still to come. */
  private nextId: Id;
  private readonly groupsToCome: Id[];
  private nextNoted: Iterator<Id> | undefined;

  constructor(spec: IndexSpec, nodes: Nodes) {
    const isForGroups = spec.entries === 'groups';
    this.table = spec.newTable(nodes);
    this.nextId = isForGroups ? Infinity : 1;
    const listsGroups = isForGroups || spec.source?.ofGroup !== undefined;
    this.groupsToCome = listsGroups ? nodes.root.subtree().map(({ id }) => id) : [];
  }

  get bytes(): number {
    return this.table.bytes + (this.noted.size + this.leftOut.size) * BYTES_PER_NOTED_ID;
  }

  /** Returns false if there was nothing to do. */
  step(nodes: Nodes): boolean {
    if (this.nextId >= nodes.entityIdLimit) this.nextId = Infinity;
    if (this.nextId < Infinity) {
      const entity = nodes.entity(this.nextId++);
      if (entity && !this.table.add(entity)) this.leftOut.add(entity.id);
      return true;
    }
    const id = this.groupsToCome.pop() ?? this.takeNoted();
    if (id === undefined) return false;
    const node = nodes.entity(id) ?? nodes.group(id);
    if (node === undefined || this.table.add(node)) this.leftOut.delete(id);
    else this.leftOut.add(id);
    return true;
  }

  private takeNoted(): Id | undefined {
    if (this.noted.size === 0) return undefined;
    // A new iterator would pass over all that have been deleted, each time.
    const id = (this.nextNoted ??= this.noted.values()).next().value as Id;
    this.noted.delete(id);
    if (this.noted.size === 0) this.nextNoted = undefined;
    return id;
  }
}

export class AutoIndex {
  private serving: Edition | undefined;
  private building: Edition | undefined;

  constructor(
    readonly spec: IndexSpec,
    private readonly nodes: Nodes,
  ) {}

  get isReady(): boolean {
    return this.serving !== undefined;
  }

  get bytes(): number {
    return (this.serving?.bytes ?? 0) + (this.building?.bytes ?? 0);
  }

  /** Without noted ids, or the table that is about to take the place of the one in use. */
  get lastingBytes(): number {
    return (this.serving ?? this.building)?.table.bytes ?? 0;
  }

  note(id: Id): void {
    const { serving, building, nodes } = this;
    serving?.noted.add(id);
    building?.noted.add(id);
    // After a very large write, a fresh start is quicker and takes less memory.
    const most = FEW_NOTED + (nodes.entityCount + nodes.groupCount) / 4;
    if (serving && serving.noted.size > most) this.serving = undefined;
    if (building && building.noted.size > most) this.building = undefined;
  }

  /** Takes in one node. Returns false if there was nothing to do. */
  step(): boolean {
    const { serving, nodes } = this;
    if (serving?.step(nodes)) return true;
    if (serving && serving.table.size <= 2 * serving.sizeWhenBuilt + FEW_ENTRIES) return false;
    const building = (this.building ??= new Edition(this.spec, nodes));
    if (building.step(nodes)) return true;
    building.sizeWhenBuilt = building.table.size;
    this.serving = building;
    this.building = undefined;
    return false;
  }

  /** No fewer than `find` gives. Infinity if it cannot help. */
  count(query: unknown): number {
    if (this.serving === undefined) return Infinity;
    const { table, noted, leftOut } = this.serving;
    return table.count(query) + noted.size + leftOut.size;
  }

  /** The ids in any order, and some perhaps twice. Undefined if there may be more than `most`. */
  find(query: unknown, most: number): Id[] | undefined {
    if (this.serving === undefined || this.count(query) > most) return undefined;
    const { table, noted, leftOut } = this.serving;
    const found = noted.size + leftOut.size === 0 ? [] : [...noted, ...leftOut];
    table.find(query, found);
    return found;
  }
}
