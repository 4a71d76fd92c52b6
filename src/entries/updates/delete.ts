import { DirectoryError, quote } from '../../errors.js';
import { hasAssignments } from '../../model/membership.js';
import type { Steps } from '../../model/steps.js';
import type { Editing } from '../edit/editing.js';
import type { DeleteRequest } from '../requests.js';
import { locateTarget } from './target.js';

export function* deleteEntry(editing: Editing, request: DeleteRequest): Steps {
  const { writer, controls } = editing;
  const target = locateTarget(editing, editing.addressOf(request.dn));
  switch (target.kind) {
    case 'entity':
      return writer.deleteEntity(target.entity);
    case 'assignment':
      return writer.assign(target.entity, target.group, { attributes: undefined });
    case 'group': {
      const { group } = target;
      writer.requireManagerOfParent(group, `delete ${quote(group.path)}`);
      if (!controls.treeDelete && (group.children.size > 0 || hasAssignments(group))) {
        throw new DirectoryError(
          'not-a-leaf',
          `${quote(group.path)} has subgroups or assignments; delete them first, or use the ` +
            'tree delete control',
        );
      }
      return yield* writer.deleteGroup(group);
    }
    default:
      writer.requireManagerOfAll('delete a container');
      throw new DirectoryError('unwilling', 'the suffix and its two containers always exist');
  }
}
