import { DirectoryError } from '../../errors.js';
import { editAssignment } from '../edit/assignment.js';
import type { Editing } from '../edit/editing.js';
import { editEntity } from '../edit/entity.js';
import { editGroup, editSuffix } from '../edit/group.js';
import { typedModifications } from '../edit/modifications.js';
import type { ModifyRequest } from '../requests.js';
import { locateTarget } from './target.js';

export function modifyEntry(editing: Editing, request: ModifyRequest): void {
  const address = editing.addressOf(request.dn);
  const modifications = typedModifications(editing.tree, request.modifications);
  const target = locateTarget(editing, address);
  switch (target.kind) {
    case 'entity':
      return editEntity(editing, target.entity, modifications);
    case 'group':
      return editGroup(editing, target.group, modifications);
    case 'assignment':
      return editAssignment(editing, target, modifications);
    case 'suffix':
      return editSuffix(editing, modifications);
    case 'container':
      editing.writer.requireManagerOfAll('change a container');
      throw new DirectoryError('unwilling', 'ou=people and ou=groups cannot be changed');
  }
}
