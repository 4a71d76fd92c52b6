/** The loaded schema: look-ups, DN keys and the values of the subschema entry. */
import { DirectoryError, quote } from '../errors.js';
import { describeRule, describeRuleUse, describeSyntax } from './describe.js';
import { escapeDnValue, formatDn, invalidDn, parseDn, type Ava, type Dn, type Rdn } from './dn.js';
import { isNumericOid } from './oid.js';
import { Registry } from './registry.js';
import { createRules, unlessInvalid } from './rules.js';
import { createSyntaxes } from './syntaxes.js';
import type { AttributeType, MatchingRule, NameResolver, ObjectClass, Syntax } from './types.js';

export type {
  AttributeType,
  MatchingRule,
  ObjectClass,
  SubstringPattern,
  Syntax,
} from './types.js';

export interface SubschemaValues {
  attributeTypes: string[];
  objectClasses: string[];
  ldapSyntaxes: string[];
  matchingRules: string[];
  matchingRuleUse: string[];
}

/** The definitions, which `SchemaBuilder` fills in. */
export class Definitions {
  readonly syntaxes = new Registry<Syntax>();
  readonly rules = new Registry<MatchingRule>();
  readonly attributes = new Registry<AttributeType>();
  readonly classes = new Registry<ObjectClass>();
  readonly attributesByUrn = new Map<string, AttributeType>();
}

/** An RDN's value can itself be a DN, and each level multiplies the cost. */
const DEEPEST_NESTED_DN = 2;

export class Schema {
  readonly attributes: readonly AttributeType[];
  readonly objectClasses: readonly ObjectClass[];
  private nesting = 0;
  /** Kept, because anyone may ask for it. */
  private published: SubschemaValues | undefined;

  /** Adds the built-in syntaxes and rules to `definitions`. Use `loadSchema` to get a schema. */
  constructor(private readonly definitions: Definitions) {
    this.attributes = definitions.attributes.all;
    this.objectClasses = definitions.classes.all;
    const resolver: NameResolver = {
      dnKey: (text) => this.keyOfDnValue(text),
      oid: (nameOrOid) => this.oidOf(nameOrOid),
    };
    for (const syntax of createSyntaxes(resolver)) definitions.syntaxes.add(syntax, []);
    for (const rule of createRules(resolver)) definitions.rules.add(rule, [rule.name]);
  }

  /** By any name in any case, or by OID. Options such as `;binary` must be taken off first. */
  attribute(nameOrOid: string): AttributeType | undefined {
    return this.definitions.attributes.find(nameOrOid);
  }

  requireAttribute(name: string): AttributeType {
    const type = this.attribute(name);
    if (type !== undefined) return type;
    throw new DirectoryError(
      'unknown-attribute',
      `the schema has no attribute ${quote(name)}; check the spelling, or load its schema file`,
    );
  }

  /** By its `X-URN`, or by `urn:oid:<oid>`. */
  attributeForUrn(canonicalUrn: string): AttributeType | undefined {
    return this.definitions.attributesByUrn.get(canonicalUrn);
  }

  objectClass(nameOrOid: string): ObjectClass | undefined {
    return this.definitions.classes.find(nameOrOid);
  }

  matchingRule(nameOrOid: string): MatchingRule | undefined {
    return this.definitions.rules.find(nameOrOid);
  }

  /** Equal for RDNs that match. It is itself an RDN, such as `uid=eve`. */
  rdnKey(rdn: Rdn): string {
    const [first] = rdn;
    if (first !== undefined && rdn.length === 1) return this.avaKey(first);
    const keys = rdn.map((ava) => this.avaKey(ava));
    if (new Set(rdn.map((ava) => this.attribute(ava.type))).size < rdn.length) {
      throw invalidDn(formatDn([rdn]), 'an attribute appears twice in one RDN');
    }
    return keys.sort().join('+');
  }

  /** The keys of the RDNs, joined by commas. */
  dnKey(dn: Dn): string {
    return dn.map((rdn) => this.rdnKey(rdn)).join(',');
  }

  subschemaValues(): SubschemaValues {
    const { syntaxes, rules } = this.definitions;
    return (this.published ??= {
      attributeTypes: this.attributes.map((type) => type.definition),
      objectClasses: this.objectClasses.map((objectClass) => objectClass.definition),
      ldapSyntaxes: syntaxes.all.map(describeSyntax),
      matchingRules: rules.all.map(describeRule),
      matchingRuleUse: rules.all.flatMap((rule) => {
        const types = this.attributes.filter((type) => rule.appliesTo(type));
        return types.length > 0 ? [describeRuleUse(rule, types)] : [];
      }),
    });
  }

  private avaKey(ava: Ava): string {
    const type = this.attribute(ava.type);
    if (type === undefined) {
      throw invalidDn(formatDn([[ava]]), `the schema has no attribute ${quote(ava.type)}`);
    }
    const key = type.equality === undefined ? ava.value : type.equality.key(ava.value);
    if (key === undefined || !type.syntax.isValid(ava.value)) {
      throw invalidDn(formatDn([[ava]]), `the value is not a valid ${type.syntax.description}`);
    }
    return `${type.name.toLowerCase()}=${escapeDnValue(key)}`;
  }

  private keyOfDnValue(text: string): string | undefined {
    if (this.nesting >= DEEPEST_NESTED_DN) return undefined;
    this.nesting++;
    try {
      return unlessInvalid(() => this.dnKey(parseDn(text)));
    } finally {
      this.nesting--;
    }
  }

  private oidOf(name: string): string | undefined {
    const element = this.objectClass(name) ?? this.attribute(name) ?? this.matchingRule(name);
    return element?.oid ?? (isNumericOid(name) ? name : undefined);
  }
}
