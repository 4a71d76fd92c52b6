import { DirectoryError } from '../../errors.js';
import type { Steps } from '../../model/steps.js';
import { editAssignment } from '../edit/assignment.js';
import { contextsAreReadOnly, isOwnEntryInContext, type Editing } from '../edit/editing.js';
import { areSelfService, editEntity } from '../edit/entity.js';
import type { TypedModification } from '../edit/fields.js';
import { editGroupInSteps, editSuffix } from '../edit/group.js';
import { typedModifications, withNameRestated } from '../edit/modifications.js';
import type { ModifyRequest } from '../requests.js';
import { locateTarget } from './target.js';

export function* modifyEntry(editing: Editing, request: ModifyRequest): Steps {
  const { tree } = editing;
  const address = tree.address(request.dn);
  const isInContext = isOwnEntryInContext(editing.view, address);
  if (!isInContext) editing.requireWritable(address);
  const modifications = typedModifications(tree, request.modifications);
  if (isInContext && !areSelfService(editing, modifications)) throw contextsAreReadOnly(tree);
  const target = locateTarget(editing, address);
  const restating = (type: string, name: string): TypedModification[] =>
    withNameRestated(modifications, type, name);
  switch (target.kind) {
    case 'entity':
      return editEntity(editing, target.entity, restating('uid', target.entity.label));
    case 'group':
      return yield* editGroupInSteps(editing, target.group, restating('cn', target.group.name));
    case 'assignment':
      return editAssignment(editing, target, restating('voHolder', target.entity.label));
    case 'suffix':
      return editSuffix(editing, modifications);
    case 'container':
      editing.writer.requireManagerOfAll('change a container');
      throw new DirectoryError('unwilling', 'ou=people and ou=groups cannot be changed');
  }
}
