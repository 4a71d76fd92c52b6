import type { ObjectClass, Schema } from '../../schema/schema.js';

type List = readonly ObjectClass[];

const SUFFIX_CLASSES = new Map([
  ['dc', 'dcObject organization'],
  ['o', 'organization'],
  ['ou', 'organizationalUnit'],
  ['c', 'country'],
  ['l', 'locality'],
  ['cn', 'applicationProcess'],
]);

/** The object classes that each kind of entry shows. Of the structural ones, the last is its own. */
export class Classes {
  readonly suffix: List;
  readonly entity: List;
  readonly posixEntity: List;
  readonly posixAccount: ObjectClass;
  readonly group: List;
  readonly posixGroup: List;
  /** Filters find groups by it, and no entry shows it: it would be a second structural class. */
  readonly groupOfUniqueNames: ObjectClass;
  readonly assignment: List;
  readonly container: List;
  readonly context: List;
  readonly contexts: List;
  readonly rootDse: List;
  readonly subschema: List;
  private readonly schema: Schema;

  /** `suffixAttribute` is that of the suffix's first RDN. */
  constructor(schema: Schema, suffixAttribute: string) {
    this.schema = schema;
    this.suffix = this.list(`${SUFFIX_CLASSES.get(suffixAttribute)} voDirectory`);
    this.entity = this.list(
      'person organizationalPerson inetOrgPerson voEntity eduPerson eduMember voPerson',
    );
    this.posixAccount = this.require('posixAccount');
    this.posixEntity = [...this.entity, this.posixAccount];
    this.group = this.list('groupOfNames voGroup');
    this.posixGroup = this.list('groupOfNames voGroup posixGroup');
    this.groupOfUniqueNames = this.require('groupOfUniqueNames');
    this.assignment = this.list('voAssignment');
    this.container = this.list('organizationalUnit');
    this.context = this.list('organizationalUnit voContext');
    this.contexts = this.list('organization');
    this.rootDse = this.list('voRootDSE');
    this.subschema = this.list('subentry subschema extensibleObject');
  }

  static namesSuffix(attribute: string): boolean {
    return SUFFIX_CLASSES.has(attribute);
  }

  private list(names: string): List {
    return `top ${names}`.split(' ').map((name) => this.require(name));
  }

  private require(name: string): ObjectClass {
    const objectClass = this.schema.objectClass(name);
    if (objectClass === undefined) throw new Error(`the schema lacks the class ${name}`);
    return objectClass;
  }
}
