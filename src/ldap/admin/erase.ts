/** Erases a person from the directory, its history and the store's files. */
import { z } from 'zod';
import { clearFiles, eraseEntities } from '../../directory/erasure.js';
import { tracesOf, type Trace } from '../../directory/history/traces.js';
import { requireManagerOfAll } from '../admission.js';
import { whoAndWhere } from './audit.js';
import { nameSchema } from './names.js';
import { operation } from './operation.js';

export const erase = operation(
  { right: requireManagerOfAll('erase an entity') },
  z.strictObject({
    name: nameSchema,
    deleted: z.boolean().default(false),
    dryRun: z.boolean().default(false),
  }),
  async ({ name, deleted, dryRun }, call) => {
    const { directory, log } = call.services;
    const { caller } = call.session;
    const wanted = { name, amongDeleted: deleted };
    const { person, former, others } = await tracesOf(call.view().access, directory.store, wanted);
    if (!dryRun) {
      const erased = [person, ...former];
      await eraseEntities(directory, caller, erased);
      // No label, which would outlive the erasure. The UUIDs serve to repeat it after a restore.
      const uuids = [...new Set(erased.map(({ uuid }) => uuid))];
      log.info({ ...whoAndWhere(call), uuids }, 'entities were erased');
      await clearFiles(directory);
    }
    return { ...shown(person), former: former.map(shown), others: others.map(shown) };
  },
);

function shown({ label, uuid, wasDeleted }: Trace): Pick<Trace, 'label' | 'uuid' | 'wasDeleted'> {
  return { label, uuid, wasDeleted };
}
