/** The filter items that set the context of a whole search, and are no test of an entry. */
import { DirectoryError, quote } from '../../errors.js';
import { momentOf, type Moment } from '../../model/records.js';
import { foldCase } from '../../schema/prepare.js';
import { parseGeneralizedTime } from '../../schema/time.js';
import type { Filter } from '../requests.js';
import type { Tree } from '../tree/tree.js';

export interface SearchContext {
  /** The filter without the context items. */
  filter: Filter;
  scope: { readonly path: string; readonly exact: boolean } | undefined;
  asOf: Moment | undefined;
}

const CONTEXT_ITEMS = new Set(['voAttributesIn', 'voExactAttributesIn', 'voAsOf']);
const ALWAYS: Filter = { kind: 'and', filters: [] };

export function takeContextItems(tree: Tree, filter: Filter): SearchContext {
  const context: SearchContext = { filter, scope: undefined, asOf: undefined };
  context.filter = strip(tree, filter, context);
  return context;
}

/** `context` is undefined where no context item may stand. */
function strip(tree: Tree, filter: Filter, context: SearchContext | undefined): Filter {
  switch (filter.kind) {
    case 'and':
      return { kind: 'and', filters: filter.filters.map((item) => strip(tree, item, context)) };
    case 'or':
      for (const item of filter.filters) strip(tree, item, undefined);
      return filter;
    case 'not':
      strip(tree, filter.filter, undefined);
      return filter;
    default: {
      const name = tree.typeOf(filter.attribute ?? '')?.name ?? '';
      if (!CONTEXT_ITEMS.has(name)) return filter;
      if (context === undefined || filter.kind !== 'equal') {
        throw refusal(
          `(${name}=…) sets the context of the whole search, so it must be a plain equality, ` +
            'alone or under nothing but ANDs; to test one value, use (voEffective=/G//name=value)',
        );
      }
      if (name === 'voAsOf') setTime(context, filter.value);
      else setScope(context, filter.value, name === 'voExactAttributesIn');
      return ALWAYS;
    }
  }
}

function setScope(context: SearchContext, path: string, exact: boolean): void {
  const earlier = context.scope;
  if (earlier && (earlier.exact !== exact || pathKey(earlier.path) !== pathKey(path))) {
    throw refusal('the filter sets two different contexts; make one search for each');
  }
  context.scope = { path, exact };
}

function pathKey(path: string): string {
  return JSON.stringify(path.split('/').map(foldCase));
}

function setTime(context: SearchContext, text: string): void {
  const milliseconds = parseGeneralizedTime(text);
  if (milliseconds === undefined) {
    throw refusal(`voAsOf needs a time such as 20260131120000Z, and ${quote(text)} is not one`);
  }
  if (context.asOf !== undefined && context.asOf !== momentOf(milliseconds)) {
    throw refusal('the filter names two different times; make one search for each');
  }
  context.asOf = momentOf(milliseconds);
}

function refusal(message: string): DirectoryError {
  return new DirectoryError('unwilling', message);
}
