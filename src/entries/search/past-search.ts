/** Runs an ordinary search on the past, by loading each entry's records just before its turn. */
import type { Past } from '../../directory/history/past.js';
import { ROOT_ID, type Id, type Provenance } from '../../model/records.js';
import { foldCase } from '../../schema/prepare.js';
import type { Filter } from '../requests.js';
import type { Place } from '../tree/place.js';
import type { Address, Tree } from '../tree/tree.js';
import type { Places } from './cursor.js';
import { inOrder } from './lookups.js';
import { mentions } from './mentions.js';
import type { Plan } from './plan.js';
import type { Selection } from './selection.js';
import { idsBelow } from './walk.js';

const ENTITIES_IN_CHUNK = 256;
const MOST_KEPT_LOADED = 5000;

/** What a group's entry shows of these depends on its members' records. */
const FROM_MEMBERS = `member uniqueMember memberUid voDirectMember voMembershipExpiry
  modifyTimestamp hasSubordinates`.split(/\s+/);

export class PastSearch {
  private readonly past: Past;
  private readonly needsMembers: boolean;

  constructor(past: Past, tree: Tree, asked: { filters: Filter[]; selection: Selection }) {
    this.past = past;
    this.needsMembers =
      asked.selection.mayInclude(FROM_MEMBERS) ||
      asked.filters.some((filter) => mentions(tree, filter, FROM_MEMBERS));
  }

  /** Loads the entity that the base DN names, if it names one. */
  async loadBase({ steps }: Address): Promise<void> {
    const last = steps.at(-1);
    if (last?.type !== 'uid' && last?.type !== 'voHolder') return;
    const label = { kind: 'label', key: foldCase(last.value) } as const;
    await this.past.loadEntities(await this.past.holdersOf(label));
  }

  /** The entities that may have matched. */
  async entityIds({ entities }: Plan): Promise<Iterable<Id>> {
    const { past } = this;
    const lists: Id[][] = [];
    for (const lookup of entities ?? [undefined]) {
      if (lookup?.via === 'name') lists.push(await past.holdersOf(lookup.name));
      else if (lookup?.via !== 'members') return idsBelow(past.idLimit);
      else lists.push(await past.linkedTo(past.image.group(lookup.group)?.subtree() ?? []));
    }
    return inOrder(lists.flat());
  }

  /** The same places, each after a promise that loads it. Only entities are read ahead. */
  *loading(places: Iterable<Place>): Places & Iterable<Place | Promise<void>> {
    let chunk: Place[] = [];
    for (const place of places) {
      chunk.push(place);
      if (place.kind === 'entity' && chunk.length < ENTITIES_IN_CHUNK) continue;
      yield this.load(chunk);
      yield* chunk;
      chunk = [];
    }
    if (chunk.length > 0) yield this.load(chunk);
    yield* chunk;
  }

  async load(places: readonly Place[]): Promise<void> {
    const { past } = this;
    // A group's assignments come one after another, and all need its links.
    const isInSeries = places.some((place) => place.holder !== ROOT_ID);
    if (past.loadedCount > MOST_KEPT_LOADED && !isInSeries) await past.unloadEntities();
    const entities = places.filter(({ kind }) => kind === 'entity').map(({ id }) => id);
    await past.loadEntities(entities);
    await past.loadEntities(entities.flatMap((id) => authorsOf(past.image.entity(id)?.record)));
    for (const place of places) {
      if (place.kind !== 'entity') await this.loadGroupPlace(place);
    }
  }

  private async loadGroupPlace({ kind, id, holder }: Place): Promise<void> {
    const { past } = this;
    const group = past.image.group(id);
    if (group === undefined) return;
    await past.loadGroups([past.image.root, ...group.lineage]);
    if (kind === 'assignment') {
      await past.loadEntities(holder === ROOT_ID ? await past.linkedTo([group]) : [holder]);
      await past.loadEntities(authorsOf(group.links.get(holder)?.record.assignment));
      return;
    }
    const { record } = group;
    await past.loadEntities(authorsOf(record).concat(record.readers ?? [], record.managers ?? []));
    if (kind === 'people') await this.loadAnyEntity();
    if (kind === 'group' && this.needsMembers) {
      await past.loadEntities(await past.linkedTo(group.subtree()));
    }
  }

  /** The container of the entities shows whether there were any. */
  private async loadAnyEntity(): Promise<void> {
    const { past } = this;
    for (let id = 1; this.needsMembers && past.image.entityCount === 0 && id < past.idLimit; id++) {
      await past.loadEntities([id]);
    }
  }
}

function authorsOf(record: Provenance | undefined): Id[] {
  return record === undefined ? [] : [record.creator, record.modifier];
}
