/** An LDAP entry, derived from the image on demand: each attribute only when it is asked for. */
import { millisecondsOf, type Id, type Moment, type Provenance } from '../../model/records.js';
import { reaches, type Options } from '../../schema/description.js';
import type { AttributeType, ObjectClass } from '../../schema/schema.js';
import { formatGeneralizedTime } from '../../schema/time.js';
import { SUBSCHEMA_DN } from './tree.js';
import type { Viewpoint } from './viewpoint.js';

export type Values = readonly string[];
export const NO_VALUES: Values = [];

/** The values of a type that carry the same options. There is at least one. */
export interface Tagged {
  readonly options: Options;
  readonly values: Values;
}
export const NONE_TAGGED: readonly Tagged[] = [];

/** How to get each attribute of one kind of entry, by the schema's name for it. */
export type Readers<E> = ReadonlyMap<string, (entry: E) => Values | undefined>;

export function readers<E>(table: Record<string, (entry: E) => Values | undefined>): Readers<E> {
  return new Map(Object.entries(table));
}

export function booleanValue(truth: boolean): Values {
  return [truth ? 'TRUE' : 'FALSE'];
}

export function timeValue(moment: Moment): string {
  return formatGeneralizedTime(millisecondsOf(moment));
}

const COMMON = readers<Entry>({
  objectClass: (entry) => entry.classes.map((objectClass) => objectClass.name),
  structuralObjectClass: ({ classes }) => {
    const structural = classes.findLast((objectClass) => objectClass.kind === 'structural');
    return structural && [structural.name];
  },
  entryDN: (entry) => [entry.dn],
  entryUUID: ({ provenance }) => provenance && [provenance.uuid],
  createTimestamp: ({ provenance }) => provenance && [timeValue(provenance.created)],
  modifyTimestamp: (entry) => entry.provenance && [timeValue(entry.changed)],
  creatorsName: ({ provenance, view }) => provenance && [authorDn(view, provenance.creator)],
  modifiersName: ({ provenance, view }) => provenance && [authorDn(view, provenance.modifier)],
  subschemaSubentry: () => [SUBSCHEMA_DN],
  hasSubordinates: (entry) => booleanValue(entry.hasSubordinates),
});

export const COMMON_ATTRIBUTES = [...COMMON.keys()];
const OPERATIONAL = COMMON_ATTRIBUTES.filter((name) => name !== 'objectClass');

/** An author that has been deleted, or that the caller may not read, shows as the empty DN. */
function authorDn({ tree, image, access }: Viewpoint, author: Id): string {
  if (author < 0) return tree.adminDn;
  const entity = image.entity(author);
  return entity && access.canReadEntity(entity) ? tree.entityDn(entity, image.root) : '';
}

export abstract class Entry {
  readonly view: Viewpoint;

  constructor(view: Viewpoint) {
    this.view = view;
  }

  abstract get dn(): string;
  abstract get classes(): readonly ObjectClass[];
  /** Undefined where the caller sees only a name. */
  abstract get provenance(): Provenance | undefined;
  /** When anything that it shows last changed. */
  abstract get changed(): Moment;
  abstract get hasSubordinates(): boolean;

  /** The attributes that `*` asks for, `objectClass` aside. Some may have no values. */
  abstract userAttributes(): Iterable<string>;

  /** The attributes that `+` asks for. */
  operationalAttributes(): Iterable<string> {
    return OPERATIONAL;
  }

  protected abstract ownValues(type: AttributeType): Values | undefined;
  protected ownTagged?(type: AttributeType): readonly Tagged[] | undefined;

  /** The values of exactly this type: not those of its subtypes, nor those with options. */
  values(type: AttributeType): Values {
    const common = COMMON.get(type.name);
    return (common ? common(this) : this.ownValues(type)) ?? NO_VALUES;
  }

  /** The values of exactly this type that carry options. */
  tagged(type: AttributeType): readonly Tagged[] {
    return this.ownTagged?.(type) ?? NONE_TAGGED;
  }

  /** The values of exactly this type that carry at least these options. With none, that is all. */
  valuesUnder(type: AttributeType, options: Options): Values {
    const plain = options === '' ? this.values(type) : NO_VALUES;
    const tagged = this.tagged(type);
    if (tagged.length === 0) return plain;
    const reached = tagged.filter((each) => reaches(options, each.options));
    return plain.concat(reached.flatMap(({ values }) => values));
  }

  hasUnder(type: AttributeType, options: Options): boolean {
    if (options === '' && this.has(type)) return true;
    return this.tagged(type).some((each) => reaches(options, each.options));
  }

  has(type: AttributeType): boolean {
    return this.values(type).length > 0;
  }

  hasClass(wanted: ObjectClass): boolean {
    return this.classes.some((objectClass) => objectClass.lineage.includes(wanted));
  }
}
