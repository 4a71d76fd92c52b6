/** The elements of a schema. */

export interface SubstringPattern {
  initial?: string;
  any: string[];
  final?: string;
}

/** How a substrings rule prepares a whole value, and a piece of a pattern. */
export interface Searchable {
  key: (value: string) => string | undefined;
  piece: (text: string, place: 'initial' | 'any' | 'final') => string | undefined;
}

export interface MatchingRule {
  oid: string;
  name: string;
  syntaxOid: string;
  kind: 'equality' | 'ordering' | 'substrings';
  /** The comparable form of a stored or asserted value; undefined if the value is invalid. */
  key(value: string): string | undefined;
  /** Orders two keys. Set on ordering rules, and on the integer and time equality rules. */
  compare?(keyA: string, keyB: string): number;
  /** On the bitwise rules, which ask something other than whether two keys are equal. */
  holds?(heldKey: string, assertedKey: string): boolean;
  /** On substrings rules: a test of raw values, or undefined if the pattern is invalid. */
  matcher?(pattern: SubstringPattern): ((value: string) => boolean) | undefined;
  /** On substrings rules: how `matcher` prepares values and patterns. */
  searchable?: Searchable;
  /** Whether an extensible match may use this rule on that type. */
  appliesTo(type: AttributeType): boolean;
}

export interface Syntax {
  oid: string;
  description: string;
  needsBinaryOption: boolean;
  isValid(value: string): boolean;
}

export interface AttributeType {
  oid: string;
  name: string;
  names: readonly string[];
  superior: AttributeType | undefined;
  /** Itself first, then all its subtypes. */
  family: readonly AttributeType[];
  syntax: Syntax;
  equality: MatchingRule | undefined;
  ordering: MatchingRule | undefined;
  substrings: MatchingRule | undefined;
  singleValued: boolean;
  operational: boolean;
  noUserModification: boolean;
  /** Its canonical `X-URN` if it has one, else `urn:oid:<oid>`. */
  urn: string;
  hasOwnUrn: boolean;
  /** The RFC 4512 text, as served. */
  definition: string;
}

export interface ObjectClass {
  oid: string;
  name: string;
  names: readonly string[];
  kind: 'abstract' | 'structural' | 'auxiliary';
  /** Itself first, then all its superclasses. */
  lineage: readonly ObjectClass[];
  /** Inherited ones included, as in `may`. */
  must: readonly AttributeType[];
  may: readonly AttributeType[];
  /** The RFC 4512 text, as served. */
  definition: string;
}

/** What syntaxes and rules must ask the schema. Each answer is undefined for an invalid value. */
export interface NameResolver {
  dnKey(text: string): string | undefined;
  oid(nameOrOid: string): string | undefined;
}
