/** The change log, as events that the caller may know of. */
import { z } from 'zod';
import type { Access } from '../../directory/access.js';
import { latestEvents } from '../../directory/history/latest.js';
import { readEvents } from '../../directory/history/log.js';
import { DirectoryError } from '../../errors.js';
import { listing } from './cursors.js';
import { nameSchema } from './names.js';
import { operation } from './operation.js';

/** `anonymousRead` opens the directory to everyone, but not who did what in it. */
function requireReader(access: Access): void {
  if (access.isAuthenticated && access.overHistory.readable.length > 0) return;
  throw new DirectoryError('forbidden', 'only a reader or a manager may see the log');
}

export const log = listing(
  z.strictObject({
    entity: nameSchema.optional(),
    group: nameSchema.optional(),
    since: z.int().min(0).optional(),
    after: z.int().min(0).optional(),
    follow: z.boolean().optional(),
  }),
  {
    authorise: requireReader,
    open: (query, { services, session }) => readEvents(services.directory, session.caller, query),
  },
);

export const latest = operation(
  { right: requireReader },
  z.strictObject({
    entity: nameSchema.optional(),
    group: nameSchema.optional(),
    from: z.strictObject({ change: z.int().min(0), skip: z.int().min(0) }).optional(),
  }),
  (query, { services, session }) => latestEvents(services.directory, session.caller, query),
);
