import { DirectoryError, quote } from '../../errors.js';
import type { Group } from '../../model/nodes.js';
import type { Steps } from '../../model/steps.js';
import { foldCase } from '../../schema/prepare.js';
import { editAssignment } from '../edit/assignment.js';
import { checkClassesOfNew, type EntryKind } from '../edit/classes.js';
import type { Editing } from '../edit/editing.js';
import { addEntity } from '../edit/entity.js';
import type { TypedModification } from '../edit/fields.js';
import { editGroupInSteps } from '../edit/group.js';
import { typedAttributes } from '../edit/modifications.js';
import type { AddRequest } from '../requests.js';
import { checkAssertion } from '../search/assertion.js';
import type { Place } from '../tree/place.js';
import type { Address, Step } from '../tree/tree.js';

/** `uuid` is for imports, which keep the UUIDs of the directory that they come from. */
export function* addEntry(editing: Editing, request: AddRequest, uuid?: string): Steps {
  const { tree, writer, view } = editing;
  if (request.dn === '') throw new DirectoryError('already-exists', 'the root DSE already exists');
  const address = editing.addressOf(request.dn);
  if (address.start === 'elsewhere') throw misplaced(editing, address);
  const all = typedAttributes(tree, request.attributes);
  const name = address.steps.at(-1);
  if (name === undefined) throw alreadyThere(address);

  const parent = view.locate({ ...address, steps: address.steps.slice(0, -1) }, 'parent').place;
  const kind = kindBelow(parent, name);
  if (kind === undefined) {
    const isContainer = parent.kind === 'top' && name.type === 'ou' && isContainerName(name.value);
    throw isContainer ? alreadyThere(address) : misplaced(editing, address);
  }
  const group = view.image.group(parent.id) as Group;
  writer.requireManager(group, 'add an entry there');
  checkClassesOfNew(tree, kind, all);
  const modifications = withoutName(all, name);

  if (kind === 'entity') {
    addEntity(editing, { label: name.value, modifications, uuid });
  } else if (kind === 'group') {
    const added = writer.createGroup(group, name.value, uuid);
    yield* editGroupInSteps(editing, added, modifications, true);
  } else {
    const entity = view.image.entityByLabel(name.value);
    if (entity === undefined) {
      throw new DirectoryError(
        'constraint',
        `there is no entity ${quote(name.value)}; add it first`,
      );
    }
    if (group.links.get(entity.id)?.record.assignment) throw alreadyThere(address);
    editAssignment(editing, { entity, group, uuid }, modifications);
  }
  const { controls } = editing;
  if (controls.assertion) checkAssertion(editing.view.locate(address).entry, controls);
}

function kindBelow({ kind }: Place, { type }: Step): EntryKind | undefined {
  if (kind === 'people' && type === 'uid') return 'entity';
  if ((kind === 'groups' || kind === 'group') && type === 'cn') return 'group';
  return kind === 'group' && type === 'voHolder' ? 'assignment' : undefined;
}

function isContainerName(name: string): boolean {
  return ['people', 'groups'].includes(foldCase(name));
}

/** The name comes from the DN. The entry may repeat it, and may not have another. */
function withoutName(modifications: TypedModification[], name: Step): TypedModification[] {
  const given = modifications.filter(({ type, options }) => type.name === name.type && !options);
  const other = given
    .flatMap(({ values }) => values)
    .find((value) => foldCase(value) !== foldCase(name.value));
  if (other !== undefined) {
    throw new DirectoryError(
      'misplaced',
      `${name.type} must be just the name in the DN, ${quote(name.value)}; remove ${quote(other)}`,
    );
  }
  return modifications.filter((modification) => !given.includes(modification));
}

function alreadyThere({ dn }: Address): DirectoryError {
  return new DirectoryError('already-exists', `${quote(dn)} already exists`);
}

export function misplaced({ tree: { suffix } }: Editing, { dn }: Address): DirectoryError {
  return new DirectoryError(
    'misplaced',
    `${quote(dn)} has no place in the tree. An entity is uid=<label>,ou=people,${suffix}; a group ` +
      `is cn=<name> under ou=groups,${suffix} or another group; and an assignment is ` +
      'voHolder=<label> under a group',
  );
}
