import { DirectoryError } from '../../errors.js';
import { compileFilter } from './filter.js';
import type { Entry } from '../tree/entry.js';
import type { Controls } from '../../ldap/wire/controls.js';

/** RFC 4528. The filter sees what the caller may read of the entry, and no more. */
export function checkAssertion(entry: Entry, { assertion }: Controls): void {
  if (assertion === undefined || compileFilter(entry.view.tree, assertion)(entry) === true) return;
  throw new DirectoryError('assertion-failed', 'the entry does not match the assertion');
}
