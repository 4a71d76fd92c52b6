/** Writing an assignment's entry. */
import { DirectoryError } from '../../errors.js';
import type { Entity, Group } from '../../model/nodes.js';
import type { AttributeType } from '../../schema/schema.js';
import { AttributeSet } from './attribute-set.js';
import { ClassField } from './classes.js';
import type { Editing } from './editing.js';
import { modify, nameField, notWritable, type Field, type TypedModification } from './fields.js';

/** Makes the assignment if there is none. */
export function editAssignment(
  { tree, writer, controls }: Editing,
  { entity, group, uuid }: { entity: Entity; group: Group; uuid?: string },
  modifications: readonly TypedModification[],
): void {
  writer.requireManager(group, 'assign attributes there');
  const before = group.links.get(entity.id)?.record.assignment;
  const set = new AttributeSet(tree.vocabulary, before?.attributes);
  const fieldFor = (type: AttributeType): Field => {
    if (type.name === 'voAttribute') return set.asVoAttribute();
    if (type.name === 'voHolder') return nameField(type, entity.label);
    if (type.name === 'objectClass') return new ClassField(tree, 'assignment');
    throw notWritable(type, `write voAttribute: ${type.name}=<value>`);
  };
  for (const modification of modifications) {
    modify(fieldFor(modification.type), modification, controls.permissive);
  }
  const attributes = set.toAttributes();
  if (attributes === undefined && !controls.deleteIfEmptied) {
    throw new DirectoryError(
      'class-violation',
      'an assignment needs at least one voAttribute; to remove the last, delete the entry',
    );
  }
  writer.assign(entity, group, { attributes, uuid });
}
