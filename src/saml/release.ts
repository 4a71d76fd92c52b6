/** What is said about a subject. It is read from the entry that LDAP would show the same caller. */
import { EntityEntry } from '../entries/tree/entity-entry.js';
import { placeAt } from '../entries/tree/place.js';
import { View } from '../entries/tree/view.js';
import type { Viewpoint } from '../entries/tree/viewpoint.js';
import { quote } from '../errors.js';
import { parseIdentity } from '../model/identities.js';
import type { Group } from '../model/nodes.js';
import { ROOT_ID } from '../model/records.js';
import { hasOptions } from '../model/stored-names.js';
import type { AttributeType } from '../schema/schema.js';
import { Refusal } from './failures.js';
import { MEMBERSHIP, NAME_FORMATS } from './names.js';
import type { NameId, WantedAttribute } from './query.js';

export interface ReleasedAttribute {
  readonly name: string;
  /** Set if the schema knows the attribute. */
  readonly type: AttributeType | undefined;
  readonly values: readonly string[];
}

const KINDS_BY_FORMAT = new Map<string, readonly string[]>([
  [NAME_FORMATS.subject, ['subject']],
  [NAME_FORMATS.email, ['email']],
  [NAME_FORMATS.unspecified, ['subject', 'email']],
]);

/** With no names, the root, whose context is the global one. */
export function findContext({ image, access }: View, names: readonly string[]): Group {
  if (names.length === 0) return image.root;
  const group = image.groupByNames(names);
  if (group !== undefined && access.canUseContext(group)) return group;
  throw new Refusal(['Requester', 'ResourceNotRecognized'], 'there is no group at this URL');
}

export function findSubject(view: View, context: Group, nameId: NameId): EntityEntry {
  const kinds = KINDS_BY_FORMAT.get(nameId.attributes.Format ?? NAME_FORMATS.unspecified);
  if (kinds === undefined) {
    const formats = `${NAME_FORMATS.subject} or ${NAME_FORMATS.email}`;
    throw new Refusal(['Requester', 'UnknownPrincipal'], `the NameID's Format must be ${formats}`);
  }
  // A DN may end in an escaped space, so only XML that was laid out in lines is trimmed.
  const identity = parseIdentity(nameId.text.includes('\n') ? nameId.text.trim() : nameId.text);
  const isOfFormat = identity !== undefined && kinds.includes(identity.kind);
  const entity = isOfFormat ? view.image.entityByKey(identity) : undefined;
  // As with `voAttributesIn`, a non-member that the caller may read has its global attributes.
  const scope = context.parent && { group: context, exact: false };
  const inScope = new View(view.tree, view.access, scope);
  if (entity && inScope.open(placeAt('entity', ROOT_ID, entity.id))) {
    return new EntityEntry(inScope, entity, context, scope);
  }
  throw new Refusal(['Requester', 'UnknownPrincipal'], 'the subject is not known here');
}

export function release(
  entry: EntityEntry,
  wanted: readonly WantedAttribute[],
): ReleasedAttribute[] {
  const { schema } = entry.view.tree;
  const released: ReleasedAttribute[] = [];
  for (const [name, asked] of wanted.length > 0 ? byUrn(entry.view, wanted) : everything(entry)) {
    const values = name === MEMBERSHIP ? pathsOf(entry, asked) : valuesOf(entry, name, asked);
    if (values !== undefined) released.push({ name, type: schema.attributeForUrn(name), values });
  }
  return released;
}

type Selection = Map<string, readonly string[]>;

/** SAML has no attribute options, and a value means something else without them, so it stays out. */
function everything({ attributes, view }: EntityEntry): Selection {
  const plain = [...attributes.keys()].filter((name) => !hasOptions(name));
  const names = [...plain, view.tree.vocabulary.entitlements.name, MEMBERSHIP];
  return new Map(names.map((name) => [name, []]));
}

function byUrn({ tree: { vocabulary } }: Viewpoint, wanted: readonly WantedAttribute[]): Selection {
  const selection: Selection = new Map();
  for (const { name, values } of wanted) {
    const urn = readsAsMembership(name) ? MEMBERSHIP : vocabulary.canonicalName(name);
    // Nobody holds an attribute of such a name, and a client may ask for more than there is.
    if (urn === undefined) continue;
    if (selection.has(urn)) {
      const message = `the query names the attribute ${quote(name)} twice`;
      throw new Refusal(['Requester', 'InvalidAttrNameOrValue'], message);
    }
    selection.set(urn, values);
  }
  return selection;
}

/** Some clients ignore case in a name, and RFC 8141 ignores what follows `?` or `#`. */
function readsAsMembership(name: string): boolean {
  return name.split(/[?#]/, 1)[0]?.toUpperCase() === MEMBERSHIP.toUpperCase();
}

function pathsOf({ groups, view }: EntityEntry, asked: readonly string[]): string[] | undefined {
  const named = new Set(asked.map((path) => view.image.groupByPath(path)));
  const shown = asked.length > 0 ? groups.filter((group) => named.has(group)) : groups;
  return shown.length > 0 ? shown.map((group) => group.path) : undefined;
}

function valuesOf(
  entry: EntityEntry,
  name: string,
  asked: readonly string[],
): readonly string[] | undefined {
  const values = entry.modelValues(name);
  if (values === undefined || asked.length === 0) return values;
  const { vocabulary } = entry.view.tree;
  const keys = new Set(asked.map((value) => vocabulary.keyOf(name, value)));
  const matching = values.filter((value) => keys.has(vocabulary.keyOf(name, value)));
  return matching.length > 0 ? matching : undefined;
}
