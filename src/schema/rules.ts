/** The matching rules: those of RFC 4517 and RFC 4530, and vodir's own. */
import { DirectoryError } from '../errors.js';
import * as by from './comparisons.js';
import { parseSubject } from './subject.js';
import { isBitString, isBoolean, isInteger, isUuid, splitOptionalUid, SYNTAX } from './syntaxes.js';
import { parseGeneralizedTime } from './time.js';
import type { AttributeType, MatchingRule, NameResolver, Searchable } from './types.js';

const VO_SUBJECT_MATCH = '2.25.158591302991883841988885621435670336475.3.1';

/** An OID and a name. */
type Label = readonly [string, string];

/** Up to three rules that share one view of values. */
interface RuleFamily {
  syntax: string;
  key: by.Key;
  equality: Label;
  ordering?: Label;
  substrings?: Label;
  compare?: (a: string, b: string) => number;
  /** Set where values have one natural order, which the equality rule then offers too. */
  isQuantity?: boolean;
  holds?: MatchingRule['holds'];
  search?: Searchable;
  /** The types it suits besides those of its syntax and those that name it. */
  alsoSuits?: (type: AttributeType) => boolean;
  /** Set where sharing the syntax is not enough. */
  onlyWhereNamed?: boolean;
}

const PRINTABLE_SYNTAXES: readonly string[] = [SYNTAX.printable, SYNTAX.country, SYNTAX.telephone];
/** IA5 strings elsewhere, so clients name the IA5 rules for them. */
const WIDENED_TYPES = ['mail', 'memberUid'];

const searchable = (search: Searchable) => ({ key: search.key, search });
const asIs: by.Key = (value) => value;

const textFamily = {
  syntax: SYNTAX.directoryString,
  alsoSuits: (type: AttributeType) => PRINTABLE_SYNTAXES.includes(type.syntax.oid),
};
const ia5Family = {
  syntax: SYNTAX.ia5,
  alsoSuits: (type: AttributeType) =>
    type.syntax.oid === SYNTAX.country || WIDENED_TYPES.includes(type.name),
};

const STRING_FAMILIES: readonly RuleFamily[] = [
  {
    ...textFamily,
    ...searchable(by.caseIgnore),
    equality: ['2.5.13.2', 'caseIgnoreMatch'],
    ordering: ['2.5.13.3', 'caseIgnoreOrderingMatch'],
    substrings: ['2.5.13.4', 'caseIgnoreSubstringsMatch'],
  },
  {
    ...textFamily,
    ...searchable(by.caseExact),
    equality: ['2.5.13.5', 'caseExactMatch'],
    ordering: ['2.5.13.6', 'caseExactOrderingMatch'],
    substrings: ['2.5.13.7', 'caseExactSubstringsMatch'],
  },
  {
    ...ia5Family,
    ...searchable(by.caseIgnoreIa5),
    equality: ['1.3.6.1.4.1.1466.109.114.2', 'caseIgnoreIA5Match'],
    substrings: ['1.3.6.1.4.1.1466.109.114.3', 'caseIgnoreIA5SubstringsMatch'],
  },
  {
    ...ia5Family,
    ...searchable(by.caseExactIa5),
    equality: ['1.3.6.1.4.1.1466.109.114.1', 'caseExactIA5Match'],
    substrings: ['1.3.6.1.4.1.4203.1.2.1', 'caseExactIA5SubstringsMatch'],
  },
  {
    syntax: SYNTAX.numeric,
    ...searchable(by.numeric),
    equality: ['2.5.13.8', 'numericStringMatch'],
    ordering: ['2.5.13.9', 'numericStringOrderingMatch'],
    substrings: ['2.5.13.10', 'numericStringSubstringsMatch'],
  },
  {
    syntax: SYNTAX.postalAddress,
    ...searchable(by.postalAddress),
    equality: ['2.5.13.11', 'caseIgnoreListMatch'],
    substrings: ['2.5.13.12', 'caseIgnoreListSubstringsMatch'],
  },
  {
    syntax: SYNTAX.telephone,
    ...searchable(by.telephone),
    equality: ['2.5.13.20', 'telephoneNumberMatch'],
    substrings: ['2.5.13.21', 'telephoneNumberSubstringsMatch'],
  },
  {
    syntax: SYNTAX.octets,
    key: asIs,
    search: by.octets,
    compare: by.compareOctets,
    equality: ['2.5.13.17', 'octetStringMatch'],
    ordering: ['2.5.13.18', 'octetStringOrderingMatch'],
    substrings: ['2.5.13.19', 'octetStringSubstringsMatch'],
  },
];

const VALUE_FAMILIES: readonly RuleFamily[] = [
  {
    syntax: SYNTAX.integer,
    key: by.keyOfValid(isInteger),
    compare: by.compareIntegers,
    isQuantity: true,
    equality: ['2.5.13.14', 'integerMatch'],
    ordering: ['2.5.13.15', 'integerOrderingMatch'],
  },
  {
    syntax: SYNTAX.time,
    key: (value) => parseGeneralizedTime(value)?.toString(),
    compare: (a, b) => Number(a) - Number(b),
    isQuantity: true,
    equality: ['2.5.13.27', 'generalizedTimeMatch'],
    ordering: ['2.5.13.28', 'generalizedTimeOrderingMatch'],
  },
  {
    syntax: SYNTAX.uuid,
    key: by.keyOfValid(isUuid, (value) => value.toLowerCase()),
    equality: ['1.3.6.1.1.16.2', 'UUIDMatch'],
    ordering: ['1.3.6.1.1.16.3', 'UUIDOrderingMatch'],
  },
  bitwise(['1.2.840.113556.1.4.803', 'integerBitAndMatch'], (shared, mask) => shared === mask),
  bitwise(['1.2.840.113556.1.4.804', 'integerBitOrMatch'], (shared) => shared !== 0n),
  only(['2.5.13.13', 'booleanMatch'], SYNTAX.boolean, by.keyOfValid(isBoolean)),
  only(['2.5.13.16', 'bitStringMatch'], SYNTAX.bitString, by.keyOfValid(isBitString)),
  only(['2.5.13.22', 'presentationAddressMatch'], SYNTAX.presentationAddress, asIs),
  only(['2.5.13.24', 'protocolInformationMatch'], SYNTAX.protocolInformation, asIs),
  only(['2.5.13.34', 'certificateExactMatch'], SYNTAX.certificate, asIs),
  only(['2.5.13.38', 'certificateListExactMatch'], SYNTAX.certificateList, asIs),
  only(['2.5.13.45', 'attributeCertificateExactMatch'], SYNTAX.attributeCertificate, asIs),
  only(['1.3.6.1.4.1.4203.666.4.12', 'authzMatch'], SYNTAX.authorization, asIs),
  firstComponent(
    ['2.5.13.29', 'integerFirstComponentMatch'],
    SYNTAX.integer,
    by.keyOfValid(isInteger),
  ),
  {
    syntax: SYNTAX.directoryString,
    key: (value) => unlessInvalid(() => parseSubject(value).key),
    equality: [VO_SUBJECT_MATCH, 'voSubjectMatch'],
    onlyWhereNamed: true,
  },
];

export function createRules(resolver: NameResolver): MatchingRule[] {
  const dnKey: by.Key = (value) => resolver.dnKey(value);
  const oidKey: by.Key = (value) => resolver.oid(value);
  const uniqueMemberKey: by.Key = (value) => {
    const [dn, uid] = splitOptionalUid(value);
    // The separator cannot occur in a DN's key, where a value may well end like a UID.
    return dnKey(dn)?.concat(uid === '' ? '' : `;${uid}`);
  };
  return [
    only(['2.5.13.0', 'objectIdentifierMatch'], SYNTAX.oid, oidKey),
    only(['2.5.13.1', 'distinguishedNameMatch'], SYNTAX.dn, dnKey),
    only(['1.2.840.113556.1.4.1941', 'inChainMatch'], SYNTAX.dn, dnKey),
    only(['2.5.13.23', 'uniqueMemberMatch'], SYNTAX.nameAndUid, uniqueMemberKey),
    firstComponent(['2.5.13.30', 'objectIdentifierFirstComponentMatch'], SYNTAX.oid, oidKey),
    ...STRING_FAMILIES,
    ...VALUE_FAMILIES,
  ].flatMap(rulesOf);
}

/** Turns a refusal into undefined, which is how a rule reports an invalid value. */
export function unlessInvalid<T>(makeKey: () => T): T | undefined {
  try {
    return makeKey();
  } catch (error) {
    if (error instanceof DirectoryError) return undefined;
    throw error;
  }
}

function only(equality: Label, syntax: string, key: by.Key): RuleFamily {
  return { equality, syntax, key };
}

function bitwise(equality: Label, accepts: (shared: bigint, mask: bigint) => boolean): RuleFamily {
  return {
    ...only(equality, SYNTAX.integer, by.keyOfValid(isInteger)),
    holds: (held, mask) => accepts(BigInt(held) & BigInt(mask), BigInt(mask)),
  };
}

function firstComponent(equality: Label, syntax: string, keyOfComponent: by.Key): RuleFamily {
  const key: by.Key = (value) => keyOfComponent(/^\( *([^ )]+)/.exec(value)?.[1] ?? value);
  return { equality, syntax, key, onlyWhereNamed: true };
}

function rulesOf(family: RuleFamily): MatchingRule[] {
  const { syntax, key, search, compare = by.compareText } = family;
  const rule = (kind: MatchingRule['kind'], [oid, name]: Label): MatchingRule => ({
    oid,
    name,
    kind,
    key,
    syntaxOid: kind === 'substrings' ? SYNTAX.substringAssertion : syntax,
    appliesTo: (type) =>
      type[kind]?.oid === oid ||
      (!family.onlyWhereNamed && (type.syntax.oid === syntax || !!family.alsoSuits?.(type))),
  });
  const equality: MatchingRule = { ...rule('equality', family.equality), holds: family.holds };
  const rules = [family.isQuantity ? { ...equality, compare } : equality];
  if (family.ordering) rules.push({ ...rule('ordering', family.ordering), compare });
  if (family.substrings && search) {
    rules.push({
      ...rule('substrings', family.substrings),
      searchable: search,
      matcher: (pattern) => by.substringMatcher(search, pattern),
    });
  }
  return rules;
}
