import type { Filter } from '../requests.js';
import type { Tree } from '../tree/tree.js';

/** Whether the filter may look at one of the named attributes. */
export function mentions(tree: Tree, filter: Filter, names: readonly string[]): boolean {
  switch (filter.kind) {
    case 'and':
    case 'or':
      return filter.filters.some((item) => mentions(tree, item, names));
    case 'not':
      return mentions(tree, filter.filter, names);
    default: {
      if (filter.attribute === undefined) return true;
      const family = tree.typeOf(filter.attribute)?.family ?? [];
      return family.some(({ name }) => names.includes(name));
    }
  }
}
