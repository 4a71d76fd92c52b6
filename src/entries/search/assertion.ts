import { DirectoryError } from '../../errors.js';
import type { UpdateControls } from '../requests.js';
import type { Entry } from '../tree/entry.js';
import { compileFilter } from './filter.js';

/** RFC 4528. The filter sees what the caller may read of the entry, and no more. */
export function checkAssertion(entry: Entry, { assertion }: UpdateControls): void {
  if (assertion === undefined || compileFilter(entry.view.tree, assertion)(entry) === true) return;
  throw new DirectoryError('assertion-failed', 'the entry does not match the assertion');
}
