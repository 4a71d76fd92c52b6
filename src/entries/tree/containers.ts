/** The entries that hold others, and the names that lead a caller to what it may read. */
import { createHash } from 'node:crypto';
import { groupsOf, hasMembers } from '../../model/membership.js';
import type { Entity, Group } from '../../model/nodes.js';
import type { Moment, Provenance } from '../../model/records.js';
import { groupChanged, pathChanged } from '../../model/timestamps.js';
import type { AttributeType } from '../../schema/schema.js';
import { NO_VALUES, type Entry, type Values } from './entry.js';
import { FixedEntry, type Description } from './fixed-entry.js';
import { granteeDns, granteesChanged } from './group-entry.js';
import type { Place } from './place.js';
import { contextName, CONTEXTS_DN } from './tree.js';
import type { Viewpoint } from './viewpoint.js';

export function openContainer(view: Viewpoint, { kind }: Place, context: Group): Entry | undefined {
  const isReadable = view.access.canReadGroup(context);
  if (!isReadable && !leadsSomewhere(view, kind, context)) return undefined;
  const description = describe(view, kind, context, isReadable);
  if (!isReadable) return new FixedEntry(view, { ...description, hasSubordinates: () => true });
  return new FixedEntry(view, description, () => historyOf(view, kind, context));
}

/** A group above one that the caller may read. */
export function nameOnlyGroup(view: Viewpoint, group: Group): Entry {
  return new FixedEntry(view, {
    dn: view.tree.groupDn(group, view.image.root),
    classes: view.tree.classes.group,
    attributes: () => ({ cn: [group.name] }),
    hasSubordinates: () => true,
  });
}

/** What a manager learns of an entity that it may name but not read. */
export function labelOnlyEntity(view: Viewpoint, entity: Entity): Entry {
  return new LabelOnlyEntry(view, {
    dn: view.tree.entityDn(entity, view.image.root),
    classes: [],
    attributes: () => ({ uid: [entity.label] }),
    hasSubordinates: () => false,
  });
}

/** It lacks even the operational attributes that all other entries have. */
class LabelOnlyEntry extends FixedEntry {
  override values(type: AttributeType): Values {
    return this.ownValues(type) ?? NO_VALUES;
  }
}

function leadsSomewhere({ access }: Viewpoint, kind: Place['kind'], context: Group): boolean {
  const { self, readable } = access;
  if (self === undefined) return false;
  if (kind === 'contexts') return readable.length > 0 || groupsOf(self).length > 0;
  if (context.parent === undefined) return kind !== 'groups' || readable.length > 0;
  return kind !== 'groups' && access.canUseContext(context);
}

function describe(
  view: Viewpoint,
  kind: Place['kind'],
  context: Group,
  isReadable: boolean,
): Description {
  const { tree, image } = view;
  const isSuffix = context.parent === undefined;
  if (kind === 'contexts') {
    return {
      dn: CONTEXTS_DN,
      classes: tree.classes.contexts,
      attributes: () => ({ o: ['contexts'] }),
      hasSubordinates: () => image.groupCount > 0,
    };
  }
  if (kind === 'top') {
    return {
      dn: tree.topDn(context),
      classes: isSuffix ? tree.classes.suffix : tree.classes.context,
      attributes: () =>
        isSuffix ? suffixAttributes(view, isReadable) : contextAttributes(context, isReadable),
      hasSubordinates: () => true,
    };
  }
  return {
    dn: `ou=${kind},${tree.topDn(context)}`,
    classes: tree.classes.container,
    attributes: () => ({ ou: [kind] }),
    hasSubordinates: () => {
      if (kind === 'groups') return image.groupCount > 0;
      return isSuffix ? image.entityCount > 0 : hasMembers(context);
    },
  };
}

function suffixAttributes(view: Viewpoint, isReadable: boolean): Record<string, Values> {
  const { type, value } = view.tree.suffixStep;
  // An organization must have an `o`.
  const names = { [type]: [value], ...(type === 'dc' && { o: [value] }) };
  if (!isReadable) return names;
  const { root } = view.image;
  return {
    ...names,
    voReader: granteeDns(view, root, 'readers'),
    voManager: granteeDns(view, root, 'managers'),
  };
}

function contextAttributes(context: Group, isReadable: boolean): Record<string, Values> {
  return { ou: [contextName(context)], ...(isReadable && { voPath: [context.path] }) };
}

function historyOf(view: Viewpoint, kind: Place['kind'], context: Group): Provenance {
  const { record } = context;
  const isSuffix = context.parent === undefined && kind === 'top';
  const uuid = isSuffix ? record.uuid : derivedUuid(record.uuid, kind);
  const modifier = isSuffix ? record.modifier : record.creator;
  return { ...record, uuid, modifier, modified: lastChange(view, kind, context) };
}

function lastChange(view: Viewpoint, kind: Place['kind'], context: Group): Moment {
  const { created, modified, touched = 0 } = context.record;
  if (context.parent !== undefined) {
    return kind === 'people' ? groupChanged(context) : Math.max(created, pathChanged(context));
  }
  if (kind !== 'top') return Math.max(created, touched);
  return Math.max(modified, touched, granteesChanged(view, context));
}

/** A name-based UUID (RFC 9562, version 5), the same on every node and after every restart. */
export function derivedUuid(namespace: string, name: string): string {
  const namespaceBytes = Buffer.from(namespace.replaceAll('-', ''), 'hex');
  const bytes = createHash('sha1').update(namespaceBytes).update(name).digest();
  bytes.writeUInt8((bytes.readUInt8(6) & 0x0f) | 0x50, 6);
  bytes.writeUInt8((bytes.readUInt8(8) & 0x3f) | 0x80, 8);
  return bytes.toString('hex', 0, 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
