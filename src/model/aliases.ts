/** The URNs that Shibboleth, pysaml2 or UNICORE read as an LDAP attribute, beside its own. */
import type { AttributeType, Schema } from '../schema/schema.js';

/** What may follow is any name of the attribute. */
const MACE = 'urn:mace:dir:attribute-def:';
const OID = 'urn:oid:';

const OTHERS = new Map([
  ['urn:saml:voprofile:group', 'isMemberOf'],
  // Shibboleth gives the two one id.
  ['urn:oasis:names:tc:saml:2.0:nameid-format:persistent', 'eduPersonTargetedID'],
  // pysaml2's maps have these OIDs, though the attributes' definitions do not.
  ['urn:oid:1.2.752.201.3.10', 'userCertificate'],
  ['urn:oid:1.2.840.113549.1.9.1.1', 'email'],
  ['urn:oid:1.3.6.1.4.1.250.1.57.57', 'labeledURI'],
]);

const MAY_BE_ALIAS = /^urn:(?:mace|oid|saml|oasis):/;

/** Undefined for an attribute's own URN, and for one that means nothing else to a consumer. */
export function typeBehindAlias(schema: Schema, canonicalUrn: string): AttributeType | undefined {
  if (!MAY_BE_ALIAS.test(canonicalUrn)) return undefined;
  if (schema.attributeForUrn(canonicalUrn)?.hasOwnUrn === false) return undefined;
  const type = typeMeantBy(schema, canonicalUrn);
  // An attribute with an `X-URN` takes any strings, so it has no rules to pass on.
  return type?.hasOwnUrn === false ? type : undefined;
}

/** The attribute that some consumer takes the URN for, whether or not it is the attribute's own. */
export function typeMeantBy(schema: Schema, canonicalUrn: string): AttributeType | undefined {
  const urn = loosestSpelling(canonicalUrn);
  const name = urn.startsWith(MACE) ? urn.slice(MACE.length) : (OTHERS.get(urn) ?? oidIn(urn));
  return schema.attribute(name) ?? schema.attributeForUrn(canonicalUrn);
}

/** pysaml2 ignores case in a name, and RFC 8141 ignores what follows `?` or `#`. */
export function loosestSpelling(urn: string): string {
  return urn.replace(/[?#].*/, '').toLowerCase();
}

function oidIn(urn: string): string {
  return /^urn:oid:\d/.test(urn) ? urn.slice(OID.length) : '';
}
