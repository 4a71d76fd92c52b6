/** What the steps of an import share, while it is being made into one change. */
import type { Writer } from '../../directory/writer.js';
import type { Editing } from '../../entries/edit/editing.js';
import type { TypedModification } from '../../entries/edit/fields.js';
import { typedModifications } from '../../entries/edit/modifications.js';
import type { Attribute } from '../../entries/requests.js';
import { DirectoryError, quote } from '../../errors.js';
import type { Image } from '../../model/image.js';
import type { Entity, Group } from '../../model/nodes.js';
import type { Id, Moment } from '../../model/records.js';
import { parseDn } from '../../schema/dn.js';
import { foldCase } from '../../schema/prepare.js';
import { keyOfDn, keyOfRdns } from './items.js';
import type { Report, Tally } from './report.js';

/** Stands for a record that was refused, so that nothing takes a namesake for it. */
export const REFUSED: Id = -1;

export class Merge {
  readonly editing: Editing;
  readonly writer: Writer;
  readonly image: Image;
  readonly report: Report;
  readonly now: Moment;
  /** The entity or the group that each DN in the file became. */
  readonly idsByKey = new Map<string, Id>();
  /** The line of the entry that each entity came from. */
  readonly linesById = new Map<Id, number>();
  readonly idsByFurtherUid = new Map<string, Id>();
  readonly refusedLabels = new Set<string>();
  readonly idsByPrimaryGid = new Map<string, Id[]>();
  /** The group that the file goes into, or the root. */
  base: Group;

  constructor(editing: Editing, report: Report, now: Moment) {
    this.now = now;
    this.editing = editing;
    this.writer = editing.writer;
    this.image = editing.writer.access.image;
    this.report = report;
    this.base = this.image.root;
  }

  /** Does all of one record's work, or none of it and reports why. */
  attempt<T>(line: number, work: () => T): T | undefined {
    const { savepoint } = this.writer;
    try {
      return work();
    } catch (error) {
      this.writer.rollBack(savepoint);
      this.report.refuse(line, error);
      return undefined;
    }
  }

  /** Counts the outcome of `work`, unless it throws. */
  counted<T>(tally: Tally, isNew: boolean, work: () => T): T {
    const { savepoint } = this.writer;
    const result = work();
    if (isNew) tally.added++;
    else tally[this.writer.savepoint > savepoint ? 'changed' : 'unchanged']++;
    return result;
  }

  additions(attributes: readonly Attribute[]): TypedModification[] {
    const additions = attributes.map(({ name, values }) => ({
      operation: 'add' as const,
      name,
      values,
    }));
    return typedModifications(this.editing.tree, additions);
  }

  /** A group that the caller may not know of counts as absent. */
  child(parent: Group | undefined, name: string): Group | undefined {
    const child = parent?.child(name);
    return child && this.writer.access.canReach(child) ? child : undefined;
  }

  requireGroup(names: readonly string[]): Group {
    let group: Group | undefined = this.base;
    for (const name of names) group = this.child(group, name);
    if (group !== undefined) return group;
    const path = quote([this.base.path, ...names].join('/'));
    throw new DirectoryError('not-found', `there is no group ${path}; add it, or mend its entry`);
  }

  /** Makes whatever is missing of a path. One without a leading slash starts at the base. */
  ensureGroup(path: string): Group {
    let group = path.startsWith('/') ? this.image.root : this.base;
    for (const name of path.replace(/^\/|\/$/g, '').split('/')) {
      group = this.child(group, name) ?? this.writer.createGroup(group, name);
    }
    return group;
  }

  /** Returns whether it was not a direct member before. */
  join(entity: Entity, group: Group): boolean {
    const { savepoint } = this.writer;
    this.writer.editGroup(group, (editor) => editor.addDirectMember(entity));
    return this.writer.savepoint > savepoint;
  }

  /**
   * What a DN names: an entry of the file, or else of this directory. `suffix` is the one that the
   * file was written under, if it came from a vodir.
   */
  resolve(dn: string, suffix?: string): Entity | Group | undefined {
    try {
      const id = this.idsByKey.get(keyOfDn(dn));
      if (id !== undefined) return this.image.entity(id) ?? this.image.group(id);
      return this.resolveHere(dn, suffix);
    } catch (error) {
      if (error instanceof DirectoryError) return undefined;
      throw error;
    }
  }

  /** Only a person in the file: a `memberUid` that dangles there may be a stranger's label here. */
  resolveUid(uid: string): Entity | undefined {
    if (this.refusedLabels.has(foldCase(uid))) return undefined;
    const entity = this.image.entityByLabel(uid);
    if (entity !== undefined && this.linesById.has(entity.id)) return entity;
    return this.image.entity(this.idsByFurtherUid.get(foldCase(uid)) ?? REFUSED);
  }

  private resolveHere(dn: string, suffix?: string): Entity | Group | undefined {
    const { tree } = this.editing;
    const rdns = parseDn(dn);
    const steps = rdns.map((rdn) => tree.stepOf(rdn));
    const depth = steps.findIndex(({ type }) => type === 'ou');
    const above = keyOfRdns(rdns.slice(depth + 1));
    if (depth < 1 || (above !== suffix && above !== keyOfDn(tree.suffix))) return undefined;
    const below = steps.slice(0, depth).reverse();
    const container = foldCase(steps[depth]?.value ?? '');
    if (container === 'people' && depth === 1 && below[0]?.type === 'uid') {
      return this.image.entityByLabel(below[0].value);
    }
    if (container !== 'groups' || below.some(({ type }) => type !== 'cn')) return undefined;
    return this.requireGroup(below.map(({ value }) => value));
  }
}
