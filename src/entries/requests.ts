/** What can be asked of the entries, however it arrived. Names and values are as the caller gave them. */
import type { SubstringPattern } from '../schema/schema.js';

export type Filter =
  | { readonly kind: 'and' | 'or'; readonly filters: readonly Filter[] }
  | { readonly kind: 'not'; readonly filter: Filter }
  | ComparisonFilter
  | { readonly kind: 'present'; readonly attribute: string }
  | { readonly kind: 'substrings'; readonly attribute: string; readonly pattern: SubstringPattern }
  | ExtensibleFilter;

export interface ComparisonFilter {
  readonly kind: 'equal' | 'approximate' | 'atLeast' | 'atMost';
  readonly attribute: string;
  readonly value: string;
}

export interface ExtensibleFilter {
  readonly kind: 'extensible';
  readonly rule: string | undefined;
  readonly attribute: string | undefined;
  readonly value: string;
  readonly inDn: boolean;
}

export type Scope = 'base' | 'one' | 'subtree' | 'children';

export interface SortKey {
  readonly attribute: string;
  readonly rule: string | undefined;
  readonly reverse: boolean;
}

export interface Attribute {
  readonly name: string;
  readonly values: readonly string[];
}

export interface Modification extends Attribute {
  readonly operation: 'add' | 'delete' | 'replace' | 'increment';
}

export interface AddRequest {
  readonly kind: 'add';
  readonly dn: string;
  readonly attributes: readonly Attribute[];
}

export interface ModifyRequest {
  readonly kind: 'modify';
  readonly dn: string;
  readonly modifications: readonly Modification[];
}

export interface DeleteRequest {
  readonly kind: 'delete';
  readonly dn: string;
}

export interface ModifyDnRequest {
  readonly kind: 'modifyDn';
  readonly dn: string;
  readonly newRdn: string;
  readonly newSuperior: string | undefined;
}

export type UpdateRequest = AddRequest | ModifyRequest | DeleteRequest | ModifyDnRequest;

/** What may come with an update, and change how it is applied. */
export interface UpdateControls {
  readonly assertion?: Filter;
  readonly permissive?: boolean;
  readonly treeDelete?: boolean;
  /** An assignment goes with its last value, where a modify would otherwise be refused. */
  readonly deleteIfEmptied?: boolean;
}
