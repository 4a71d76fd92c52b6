import { DirectoryError } from '../../errors.js';
import type { UpdateControls } from '../requests.js';
import { EntityEntry } from '../tree/entity-entry.js';
import type { Entry } from '../tree/entry.js';
import { GroupEntry, MEMBER_LISTS } from '../tree/group-entry.js';
import { compileFilter } from './filter.js';
import { mentions } from './mentions.js';

/** RFC 4528. The filter sees what the caller may read of the entry, and no more. */
export function checkAssertion(entry: Entry, { assertion }: UpdateControls): void {
  if (assertion === undefined) return;
  if (wouldTellEarly(entry, (names) => mentions(entry.view.tree, assertion, names))) {
    throw new DirectoryError(
      'forbidden',
      'the assertion asks about a membership that this change has just added; commit that first',
    );
  }
  if (compileFilter(entry.view.tree, assertion)(entry) === true) return;
  throw new DirectoryError('assertion-failed', 'the entry does not match the assertion');
}

/**
 * A list of members tells whether a newcomer is suspended, and the caller's own entry what holds in
 * the groups above one that it has just joined.
 */
export function wouldTellEarly(entry: Entry, asksFor: (names: string[]) => boolean): boolean {
  const { access } = entry.view;
  if (entry instanceof EntityEntry) {
    return entry.entity === access.self && access.hasJoinedUnreadable;
  }
  if (!(entry instanceof GroupEntry) || access.newcomersIn(entry.group).length === 0) return false;
  return asksFor([...MEMBER_LISTS]);
}
