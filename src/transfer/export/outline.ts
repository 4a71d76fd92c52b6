/** The names and the order of everything in a snapshot. The bulk of it stays in the store. */
import { FACT_PREFIX } from '../../directory/layout.js';
import { formatPolicy } from '../../model/edit-policies.js';
import { parseEntity } from '../../model/nodes.js';
import { readPolicy } from '../../model/policies.js';
import {
  ENTITY_PREFIX,
  GROUP_PREFIX,
  groupInLinkKey,
  idInKey,
  LINK_PREFIX,
  POLICY_PREFIX,
  RETIRED_PREFIX,
  ROOT_ID,
  tailOfKey,
  type GroupRecord,
  type Id,
  type RetiredRecord,
} from '../../model/records.js';
import { formatRetired } from '../../model/retired-ids.js';
import { escapeDnValue } from '../../schema/dn.js';
import { foldCase } from '../../schema/prepare.js';
import { withPrefix, type StoreReader } from '../../store/store.js';

export class Outline {
  /** By label. */
  entities: Id[] = [];
  /** The root first, each group before its subgroups, and siblings by name. */
  readonly groupOrder: Id[] = [];
  readonly groups = new Map<Id, GroupRecord>();
  readonly labels: string[] = [];
  /** The values of `voRetiredId` and of `voPolicy`, by group. */
  readonly retired = new Map<Id, string[]>();
  readonly policies = new Map<Id, string[]>();
  private readonly suffix: string;
  private readonly groupDns = new Map<Id, string>();
  private readonly linked = new Map<Id, Id[]>();
  private readonly ranks: number[] = [];

  private constructor(suffix: string) {
    this.suffix = suffix;
  }

  static async read(reader: StoreReader, suffix: string): Promise<Outline> {
    const outline = new Outline(suffix);
    for await (const rows of reader.scan(withPrefix(FACT_PREFIX))) {
      for (const [key, json] of rows) outline.add(key.slice(FACT_PREFIX.length), json);
    }
    outline.entities = sortedByName(outline.entities, (id) => outline.labels[id] ?? '');
    outline.ranks.length = outline.labels.length;
    for (const [rank, id] of outline.entities.entries()) outline.ranks[id] = rank;
    outline.orderGroups();
    return outline;
  }

  dnOf(id: Id): string {
    const label = this.labels[id];
    if (label !== undefined) return `uid=${escapeDnValue(label)},ou=people,${this.suffix}`;
    return id === ROOT_ID ? this.suffix : (this.groupDns.get(id) ?? '');
  }

  /** The entities that have a link to the group, by label. */
  linkedTo(group: Id): Id[] {
    const ids = this.linked.get(group) ?? [];
    return ids.sort((a, b) => (this.ranks[a] ?? 0) - (this.ranks[b] ?? 0));
  }

  private add(key: string, json: string): void {
    const id = idInKey(key);
    if (key.startsWith(GROUP_PREFIX)) this.groups.set(id, JSON.parse(json) as GroupRecord);
    if (key.startsWith(LINK_PREFIX)) append(this.linked, groupInLinkKey(key), id);
    if (key.startsWith(RETIRED_PREFIX)) {
      append(this.retired, id, formatRetired(tailOfKey(key), JSON.parse(json) as RetiredRecord));
    }
    if (key.startsWith(POLICY_PREFIX))
      append(this.policies, id, formatPolicy(readPolicy(key, json)));
    if (!key.startsWith(ENTITY_PREFIX)) return;
    this.labels[id] = parseEntity(json).label;
    this.entities.push(id);
  }

  private orderGroups(): void {
    const nameOf = (id: Id): string => this.groups.get(id)?.name ?? '';
    const children = new Map<Id, Id[]>();
    for (const [id, { parent }] of this.groups) {
      if (parent !== null) append(children, parent, id);
    }
    this.groupDns.set(ROOT_ID, `ou=groups,${this.suffix}`);
    const waiting = [ROOT_ID];
    for (let id = waiting.pop(); id !== undefined; id = waiting.pop()) {
      this.groupOrder.push(id);
      for (const child of sortedByName(children.get(id) ?? [], nameOf).reverse()) {
        this.groupDns.set(child, `cn=${escapeDnValue(nameOf(child))},${this.groupDns.get(id)}`);
        waiting.push(child);
      }
    }
  }
}

function append<T>(lists: Map<Id, T[]>, key: Id, item: T): void {
  const list = lists.get(key);
  if (list === undefined) lists.set(key, [item]);
  else list.push(item);
}

/** By code unit, so that no locale plays a part. No two of the names are the same. */
function sortedByName(ids: readonly Id[], nameOf: (id: Id) => string): Id[] {
  const named = ids.map((id) => ({ id, name: foldCase(nameOf(id)) }));
  return named.sort((a, b) => (a.name < b.name ? -1 : 1)).map(({ id }) => id);
}
