/** The stored facts of one instant as entries, in an order that does not depend on ids. */
import { z } from 'zod';
import { untilErasure } from '../../directory/erasure.js';
import { readFacts } from '../../directory/sound-reads.js';
import { DirectoryError } from '../../errors.js';
import { exportEntries } from '../../transfer/export/entries.js';
import { requireManagerOfAll } from '../admission.js';
import type { Call } from '../call.js';
import { whoAndWhere } from './audit.js';
import { listing } from './cursors.js';

export const exportFacts = listing(z.strictObject({ withPasswords: z.boolean().optional() }), {
  // Even a reader of everything does not see a suspended entity's attributes.
  authorise: requireManagerOfAll('export it'),
  bytesPerEntity: 300,
  open: async function* ({ withPasswords = false }, call) {
    if (withPasswords) requireOwner(call);
    const { directory, tree, log } = call.services;
    log.info({ ...whoAndWhere(call), withPasswords }, 'an export was started');
    const entries = readFacts(directory, log, (reader) =>
      exportEntries(reader, tree, withPasswords),
    );
    yield* untilErasure(directory, entries);
  },
});

function requireOwner({ connection }: Call): void {
  if (connection.transport.isLocal) return;
  throw new DirectoryError(
    'forbidden',
    "only the data folder's owner may export password hashes; use --data on the server's machine",
  );
}
