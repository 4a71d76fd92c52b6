/** The change log, as events that the caller may know of. */
import { z } from 'zod';
import { readEvents } from '../../directory/history/log.js';
import { DirectoryError } from '../../errors.js';
import { listing } from './cursors.js';
import { nameSchema } from './names.js';

export const log = listing(
  z.strictObject({
    entity: nameSchema.optional(),
    group: nameSchema.optional(),
    since: z.int().min(0).optional(),
    after: z.int().min(0).optional(),
    follow: z.boolean().optional(),
  }),
  {
    // `anonymousRead` opens the directory to everyone, but not who did what in it.
    authorise: (access) => {
      if (access.isAuthenticated && access.overHistory.readable.length > 0) return;
      throw new DirectoryError('forbidden', 'only a reader or a manager may see the log');
    },
    open: (query, { services, session }) => readEvents(services.directory, session.caller, query),
  },
);
