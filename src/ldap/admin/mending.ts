/** Mending mistakes: two records of one person, and a group that was deleted. */
import { z } from 'zod';
import type { Access } from '../../directory/access.js';
import { deletedBelow } from '../../directory/history/deleted-groups.js';
import { noSuchEntity, presentHolder } from '../../directory/history/holders.js';
import { managedParent, restoreGroup as restore } from '../../directory/restore-group.js';
import type { Entity } from '../../model/nodes.js';
import { millisecondsOf, momentOf } from '../../model/records.js';
import { requireManager, requireManagerOfAll } from '../admission.js';
import { nameSchema } from './names.js';
import { operation } from './operation.js';

const DELETED_LISTED = 50;

export const merge = operation(
  { right: requireManagerOfAll('merge entities') },
  z.strictObject({ keep: nameSchema, other: nameSchema, dryRun: z.boolean().optional() }),
  (request, { services, session }) =>
    services.directory.write(session.caller, (writer) => {
      const keep = entityNamed(writer.access, request.keep);
      const other = entityNamed(writer.access, request.other);
      const result = {
        keep: { label: keep.label, uuid: keep.record.uuid },
        other: { label: other.label, uuid: other.record.uuid },
        dropsPassword: keep.record.passwords !== undefined && other.record.passwords !== undefined,
      };
      writer.mergeEntities({ keep, other });
      if (request.dryRun) writer.rollBack(0);
      return result;
    }),
);

function entityNamed(access: Access, name: string): Entity {
  const entity = presentHolder(access, name);
  if (entity === undefined) throw noSuchEntity(name);
  return entity;
}

export const deletedGroups = operation(
  { right: requireManager('restore a group') },
  z.strictObject({ parent: nameSchema }),
  async ({ parent }, call) => {
    const { id } = managedParent(call.view().access, parent);
    const groups = await deletedBelow(call.services.directory, id);
    return groups
      .slice(0, DELETED_LISTED)
      .map(({ record, deleted }) => ({ name: record.name, deleted: millisecondsOf(deleted) }));
  },
);

export const restoreGroup = operation(
  { right: requireManager('restore a group') },
  z.strictObject({ parent: nameSchema, name: nameSchema, at: z.number().min(0).optional() }),
  ({ at, ...place }, { services, session }) =>
    restore(services.directory, session.caller, { ...place, at: at && momentOf(at) }),
);
