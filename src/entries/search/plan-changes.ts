/**
 * The plan for `(modifyTimestamp>=T)`. A timestamp depends on who asks and where, so the indexes
 * hold the latest that anyone can be shown. It mirrors `model/timestamps.ts`.
 */
import type { IndexSpec } from '../../model/auto/auto-index.js';
import { ChangeTable } from '../../model/auto/tables.js';
import type { Image } from '../../model/image.js';
import type { Group } from '../../model/nodes.js';
import type { Id, Moment } from '../../model/records.js';
import { latestTraceIn } from '../../model/timestamps.js';
import type { Lookup } from './lookups.js';
import type { Plan, Planning } from './planning.js';

/** With more changed groups or lapsed links than this, planning would hold others up. */
const MOST_LISTED = 5000;

function changeSpec(entries: IndexSpec['entries']): IndexSpec<Moment> {
  return {
    key: `changes ${entries}`,
    attribute: 'modifyTimestamp',
    kind: 'range',
    entries,
    isPromised: true,
    source: undefined,
    newTable: (nodes) => new ChangeTable((node) => latestTraceIn(node, (id) => nodes.entity(id))),
  };
}

const OF_ENTITIES = changeSpec('entities');
const OF_GROUPS = changeSpec('groups');

export function planChanges(planning: Planning, since: Moment): Plan | undefined {
  const { image } = planning;
  const areReady = [planning.mayUse(OF_ENTITIES), planning.mayUse(OF_GROUPS)];
  if (areReady.includes(false) || image.expiries.lapsed.size > MOST_LISTED) return undefined;
  const changed = image.autoIndexes.find(OF_GROUPS, since, MOST_LISTED);
  if (changed === undefined) return undefined;

  const found = new Found(planning, since);
  for (const id of changed) found.addChanged(image.group(id));
  for (const { entity, record } of image.expiries.lapsed) {
    if ((record.expires ?? 0) < since) continue;
    found.lapsed.push(entity.id);
    for (const { group } of entity.links) found.addWithAncestors(group);
  }
  return found.plan();
}

class Found {
  readonly lapsed: Id[] = [];
  private readonly groups = new Set<Group>();
  private readonly renamed = new Set<Group>();
  /** What all their members show may have changed. */
  private readonly withMembers: Group[] = [];
  private touchesEveryone = false;
  private readonly image: Image;

  constructor(
    private readonly planning: Planning,
    private readonly since: Moment,
  ) {
    this.image = planning.image;
  }

  addChanged(group: Group | undefined): void {
    if (group === undefined) return;
    const { since } = this;
    const { access, scope } = this.planning;
    const { renamed = 0, reshaped = 0, attributesChanged = 0 } = group.record;
    this.addWithAncestors(group);
    if (renamed >= since) this.addRenamed(group);
    if (reshaped >= since && (group.depth === 0 || access.readable.includes(group))) {
      this.touchesEveryone = true;
    }
    const isInScope = scope !== undefined && group.isWithin(scope);
    if (renamed >= since || (isInScope && Math.max(reshaped, attributesChanged) >= since)) {
      this.withMembers.push(group);
    }
  }

  addWithAncestors(group: Group): void {
    this.groups.add(group);
    for (const ancestor of group.lineage) this.groups.add(ancestor);
  }

  plan(): Plan {
    const lookups: Lookup[] = [
      { via: 'auto', index: OF_ENTITIES, query: this.since, scope: undefined },
      ...this.withMembers.map(({ id }): Lookup => ({ via: 'members', group: id })),
    ];
    if (this.lapsed.length > 0) lookups.push({ via: 'ids', ids: this.lapsed });
    return {
      entities: this.touchesEveryone ? undefined : lookups,
      groups: Array.from(this.groups, ({ id }) => id),
      assignments: lookups,
      containers: this.groups.size > 0,
    };
  }

  /** Its DN is part of its subgroups', and theirs show in the rights that they have been given. */
  private addRenamed(group: Group): void {
    if (this.renamed.has(group)) return;
    this.renamed.add(group);
    this.groups.add(group);
    for (const granting of this.image.indexes.groupsByGrantee.all(String(group.id))) {
      this.groups.add(granting);
    }
    for (const child of group.children.values()) this.addRenamed(child);
  }
}
