/** Renames an entity, or renames or moves a group with its subtree. */
import { DirectoryError, quote } from '../../errors.js';
import type { Group } from '../../model/nodes.js';
import { parseDn } from '../../schema/dn.js';
import type { Editing } from '../edit/editing.js';
import type { ModifyDnRequest } from '../requests.js';
import type { Step } from '../tree/tree.js';
import { misplaced } from './add.js';
import { locateTarget } from './target.js';

export function modifyDn(editing: Editing, request: ModifyDnRequest): void {
  const { writer, view } = editing;
  const address = editing.addressOf(request.dn);
  const name = readRdn(editing, request.newRdn);
  const superior =
    request.newSuperior === undefined ? undefined : editing.addressOf(request.newSuperior);
  const target = locateTarget(editing, address);
  if (superior?.start === 'elsewhere') throw misplaced(editing, superior);
  const parent = superior && view.locate(superior).place;

  if (target.kind === 'entity') {
    writer.requireManagerOfAll('rename an entity');
    if (name.type !== 'uid' || (parent && parent.kind !== 'people')) {
      throw new DirectoryError('misplaced', 'an entity is always uid=<label> under ou=people');
    }
    return writer.updateEntity(target.entity, { label: name.value });
  }
  if (target.kind === 'group') {
    if (name.type !== 'cn' || (parent && parent.kind !== 'group' && parent.kind !== 'groups')) {
      throw new DirectoryError(
        'misplaced',
        'a group is always cn=<name> under ou=groups or a group',
      );
    }
    const newParent = parent ? view.image.group(parent.id) : target.group.parent;
    return writer.placeGroup(target.group, newParent as Group, name.value);
  }
  if (target.kind === 'assignment') {
    writer.requireManager(target.group, 'change an assignment');
    throw new DirectoryError(
      'unwilling',
      'an assignment cannot be renamed; delete it and add another',
    );
  }
  writer.requireManagerOfAll('rename a container');
  throw new DirectoryError('unwilling', 'the suffix and its two containers cannot be renamed');
}

function readRdn({ tree }: Editing, text: string): Step {
  const [rdn, another] = parseDn(text);
  if (rdn === undefined || another !== undefined) {
    throw new DirectoryError('invalid-dn', `${quote(text)} is not one RDN, such as cn=Staff`);
  }
  tree.schema.rdnKey(rdn);
  return tree.stepOf(rdn);
}
