import { allIdentitiesOf } from '../../model/identities.js';
import type { Entity, Group } from '../../model/nodes.js';
import type { EntityRecord, Identities, Moment } from '../../model/records.js';
import {
  effectiveSources,
  exactSources,
  explain,
  explainStopped,
  offersOptions,
  resolve,
  resolveQuickly,
  type Resolved,
  type Source,
} from '../../model/resolution.js';
import { uidOf } from '../../model/sites.js';
import { baseName, hasOptions, optionsIn } from '../../model/stored-names.js';
import { entityChanged } from '../../model/timestamps.js';
import { fitsUnixFiles } from '../../model/unix-names.js';
import { distinctBy } from '../../model/vocabulary.js';
import { withheld } from '../../model/withholding.js';
import type { AttributeType, ObjectClass } from '../../schema/schema.js';
import { subjectKey } from '../../schema/subject.js';
import { valueFromBytes } from '../../schema/value.js';
import { booleanValue, Entry, NO_VALUES, readers, type Tagged, type Values } from './entry.js';
import type { AttributeScope, Viewpoint } from './viewpoint.js';

export const IDENTITY_READERS = readers<Identities>({
  mail: ({ emails }) => emails,
  voPersonCertificateDN: ({ subjects }) => subjects,
  userCertificate: ({ certificates }) =>
    certificates?.map(({ der }) => valueFromBytes(Buffer.from(der, 'base64'))),
});

const READERS = readers<EntityEntry>({
  uid: ({ entity, context }) => [uidOf(entity, context)],
  voCertificateSubject: ({ record }) => {
    const { certificates } = allIdentitiesOf(record);
    const subjects = certificates?.map(({ subject }) => subject).filter(Boolean);
    return subjects && distinctBy(subjects, subjectKey);
  },
  voSuspended: ({ entity }) => (entity.suspended ? booleanValue(true) : undefined),
  voAttribute: ({ attributes, view: { tree } }) => {
    const others = [...attributes].filter(([name]) => !tree.vocabulary.ldapType(name));
    return tree.vocabulary.formatAll(others);
  },
  memberOf: ({ groups, context, view }) => groups.map((group) => view.tree.groupDn(group, context)),
  isMemberOf: ({ groups }) => groups.map((group) => group.path),
  voAttributeOrigin: (entry) => originsOf(entry, 'effective'),
  voOverriddenAttribute: (entry) => originsOf(entry, 'overridden'),
  voStoppedAttribute: ({ entity, scope, view: { tree } }) => {
    if (scope === undefined || scope.exact) return undefined;
    return explainStopped(entity, scope.group, tree.vocabulary).map((stopped) =>
      tree.vocabulary.format(stopped, `${stopped.by.path}//${prefixFor(stopped.source)}`),
    );
  },
  voWithheldAttribute: ({ entity, record, view: { tree } }) => {
    const values = entity.suspended ? [] : withheld(tree.vocabulary, record.attributes);
    return values.map((each) => tree.vocabulary.format(each));
  },
});

function originsOf({ sources, view }: EntityEntry, fate: 'effective' | 'overridden'): Values {
  const { vocabulary } = view.tree;
  const origins = explain(sources, vocabulary)[fate];
  return origins.map((origin) => vocabulary.format(origin, prefixFor(origin.source)));
}

function prefixFor({ kind, group }: Source): string {
  return `${kind} ${group?.path ?? ''}//`;
}

const SHOWN_FIRST = ['uid', 'cn', 'sn', 'mail', 'voPersonCertificateDN', 'userCertificate'];
const SHOWN_LAST = ['voCertificateSubject', 'voSuspended', 'voAttribute', 'memberOf', 'isMemberOf'];
const ENTITLEMENT = 'eduPersonEntitlement';

/** These show the label until they are set. */
export function showsLabel({ name }: AttributeType): boolean {
  return name === 'cn' || name === 'sn';
}

export class EntityEntry extends Entry {
  readonly entity: Entity;
  readonly context: Group;
  readonly scope: AttributeScope | undefined;
  private knownSources: Source[] | undefined;
  private resolved: Resolved | undefined;
  private taggedByUrn: ReadonlyMap<string, readonly Tagged[]> | undefined;
  /** Set once it is known that no value has options, which is usual. */
  private isUntagged = false;
  private shownGroups: readonly Group[] | undefined;

  constructor(view: Viewpoint, entity: Entity, context: Group, scope: AttributeScope | undefined) {
    super(view);
    this.entity = entity;
    this.context = context;
    this.scope = scope;
  }

  get record(): EntityRecord {
    return this.entity.record;
  }

  get sources(): Source[] {
    const { entity, scope } = this;
    return (this.knownSources ??= scope?.exact
      ? exactSources(entity, scope.group)
      : effectiveSources(entity, scope?.group, this.view.tree.schema));
  }

  get attributes(): Resolved {
    return (this.resolved ??= resolve(this.sources, this.view.tree.vocabulary));
  }

  get groups(): readonly Group[] {
    this.shownGroups ??= this.view.access
      .visibleGroupsOf(this.entity)
      .filter((group) => group.isWithin(this.context));
    return this.shownGroups;
  }

  get dn(): string {
    return this.view.tree.entityDn(this.entity, this.context);
  }

  get classes(): readonly ObjectClass[] {
    const { classes, schema } = this.view.tree;
    const isPosix =
      fitsUnixFiles(uidOf(this.entity, this.context)) &&
      classes.posixAccount.must.every((type) => type.name === 'objectClass' || this.has(type));
    const supplied = isPosix ? classes.posixEntity : classes.entity;
    const given = this.record.classes?.flatMap((oid) => schema.objectClass(oid) ?? []);
    return given ? [...supplied, ...given] : supplied;
  }

  get provenance(): EntityRecord {
    return this.record;
  }

  get changed(): Moment {
    const { entity, context } = this;
    const { access } = this.view;
    let visible = access.readable;
    if (access.canReadGroup(context)) visible = [context];
    // It knows all its own memberships, and nothing of how other groups are rearranged.
    else if (entity === access.self) visible = [access.image.root];
    return entityChanged(entity, { visible, scope: this.scope?.group });
  }

  get hasSubordinates(): boolean {
    return false;
  }

  override hasClass(wanted: ObjectClass): boolean {
    return this.view.tree.classes.entity.includes(wanted) || super.hasClass(wanted);
  }

  userAttributes(): Iterable<string> {
    const names = [...SHOWN_FIRST];
    const { attributes, taggedAttributes: tagged } = this;
    const urns =
      tagged.size === 0 ? attributes.keys() : new Set([...attributes.keys(), ...tagged.keys()]);
    for (const urn of urns) {
      const type = this.view.tree.schema.attributeForUrn(urn);
      if (type?.urn !== urn || showsLabel(type) || type.name === ENTITLEMENT) continue;
      names.push(type.name);
    }
    names.push(ENTITLEMENT, ...SHOWN_LAST);
    return names;
  }

  /** The values of a model attribute, with the entitlements that come from membership. */
  modelValues(name: string): Values | undefined {
    const { vocabulary } = this.view.tree;
    const quick = this.resolved ? null : resolveQuickly(this.sources, name, vocabulary);
    const values = quick === null ? this.attributes.get(name) : quick;
    const { entitlements } = vocabulary;
    if (name !== entitlements.name || !entitlements.areDerived) return values;
    const all = entitlements.valuesFor(values ?? NO_VALUES, this.groups);
    return all.length > 0 ? all : undefined;
  }

  protected ownValues(type: AttributeType): Values | undefined {
    const read = READERS.get(type.name);
    if (read !== undefined) return read(this);
    const readIdentities = IDENTITY_READERS.get(type.name);
    if (readIdentities !== undefined) return readIdentities(this.record);
    if (type.operational) return undefined;
    const values = this.modelValues(type.urn);
    if (values === undefined) return showsLabel(type) ? [this.entity.label] : undefined;
    if (!type.hasOwnUrn) return values;
    // Under its URN it takes any strings; under its LDAP name it shows those that LDAP can carry.
    const valid = values.filter((value) => type.syntax.isValid(value));
    if (valid.length < 2) return valid;
    return distinctBy(valid, (value) => type.equality?.key(value) ?? value);
  }

  protected override ownTagged(type: AttributeType): readonly Tagged[] | undefined {
    if (this.isUntagged) return undefined;
    if (this.view.tree.vocabulary.isAssignable(type)) return this.taggedAttributes.get(type.urn);
    const read = IDENTITY_READERS.get(type.name);
    const sets = read && this.record.taggedIdentities;
    if (read === undefined || sets === undefined) return undefined;
    return Object.entries(sets).flatMap(([options, identities]) => {
      const values = read(identities);
      return values === undefined ? [] : [{ options, values }];
    });
  }

  private get taggedAttributes(): ReadonlyMap<string, readonly Tagged[]> {
    if (this.taggedByUrn === undefined) {
      this.taggedByUrn = offersOptions(this.sources) ? taggedIn(this.attributes) : NO_OPTIONS;
      this.isUntagged = this.taggedByUrn.size === 0 && !this.record.taggedIdentities;
    }
    return this.taggedByUrn;
  }
}

const NO_OPTIONS: ReadonlyMap<string, readonly Tagged[]> = new Map();

/** By the attribute's URN. */
function taggedIn(attributes: Resolved): ReadonlyMap<string, readonly Tagged[]> {
  let byUrn: Map<string, Tagged[]> | undefined;
  for (const name of attributes.keys()) {
    if (!hasOptions(name)) continue;
    byUrn ??= new Map();
    const tagged = byUrn.get(baseName(name)) ?? [];
    tagged.push({ options: optionsIn(name), values: attributes.get(name) ?? NO_VALUES });
    byUrn.set(baseName(name), tagged);
  }
  return byUrn ?? NO_OPTIONS;
}
