/** Backing up and verifying the store of a running server. */
import { z } from 'zod';
import { verifyDirectory } from '../../directory/verify/verify.js';
import { DirectoryError } from '../../errors.js';
import { withPrefix } from '../../store/store.js';
import { requireManagerOfAll } from '../admission.js';
import { listing } from './cursors.js';

export const backup = listing(z.strictObject({}), {
  authorise: requireManagerOfAll('back it up'),
  open: async function* (_, { connection, services }) {
    if (!connection.transport.isPrivate) {
      throw new DirectoryError(
        'confidentiality-required',
        'a backup holds password hashes, and may not cross the network in the clear; use ldaps://',
      );
    }
    const snapshot = await services.directory.store.snapshot();
    try {
      yield* snapshot.scan(withPrefix(''));
    } finally {
      await snapshot.close();
    }
  },
});

export const verify = listing(z.strictObject({}), {
  authorise: requireManagerOfAll('verify it'),
  bytesPerEntity: 500,
  open: (_, { services }) => verifyDirectory(services.directory),
});
