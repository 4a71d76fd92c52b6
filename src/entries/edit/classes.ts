/** Writing `objectClass`. The server supplies most classes, so naming one of those does nothing. */
import { DirectoryError, quote } from '../../errors.js';
import type { ObjectClass } from '../../schema/schema.js';
import type { Tree } from '../tree/tree.js';
import type { Field, TypedModification } from './fields.js';

export type EntryKind = 'entity' | 'group' | 'assignment';

/** A class makes that kind of entry if it is, or descends from, one of these. */
const MAKERS: Record<EntryKind, readonly string[]> = {
  entity: ['person', 'account', 'posixAccount', 'eduPerson', 'voPerson'],
  group: ['groupOfNames', 'groupOfUniqueNames', 'posixGroup', 'groupOfMembers'],
  assignment: ['voAssignment'],
};
const OWN_CLASSES: Record<EntryKind, string> = {
  entity: 'voEntity',
  group: 'voGroup',
  assignment: 'voAssignment',
};

export function makes(objectClass: ObjectClass, kind: EntryKind): boolean {
  return objectClass.lineage.some(({ name }) => MAKERS[kind].includes(name));
}

function requireClass({ schema }: Tree, name: string): ObjectClass {
  const objectClass = schema.objectClass(name);
  if (objectClass !== undefined) return objectClass;
  throw new DirectoryError(
    'invalid-value',
    `the schema has no class ${quote(name)}; check the spelling, or load its schema file`,
  );
}

export function checkClassesOfNew(
  tree: Tree,
  kind: EntryKind,
  attributes: readonly TypedModification[],
): void {
  const classes = attributes
    .filter(({ type }) => type.name === 'objectClass')
    .flatMap(({ values }) => values.map((name) => requireClass(tree, name)));
  if (classes.some((objectClass) => makes(objectClass, kind))) return;
  throw new DirectoryError(
    classes.length === 0 ? 'class-violation' : 'misplaced',
    `an entry in this place needs objectClass: ${OWN_CLASSES[kind]}`,
  );
}

/** Keeps the further auxiliary classes, which only an entity can have. */
export class ClassField implements Field {
  private readonly tree: Tree;
  private readonly kind: EntryKind;
  private readonly given: Set<string>;

  constructor(tree: Tree, kind: EntryKind, oids: readonly string[] = []) {
    this.tree = tree;
    this.kind = kind;
    this.given = new Set(oids);
  }

  get oids(): string[] {
    return [...this.given];
  }

  add(name: string): boolean {
    const objectClass = requireClass(this.tree, name);
    if (this.isImplied(objectClass)) return true;
    if (this.kind !== 'entity' || objectClass.kind !== 'auxiliary' || makes(objectClass, 'group')) {
      throw new DirectoryError(
        'class-violation',
        `a ${OWN_CLASSES[this.kind]} cannot also be a ${objectClass.name}`,
      );
    }
    const isNew = !this.given.has(objectClass.oid);
    this.given.add(objectClass.oid);
    return isNew;
  }

  remove(name: string): boolean {
    const objectClass = requireClass(this.tree, name);
    if (this.tree.classes[this.kind].includes(objectClass)) throw this.fixed(objectClass.name);
    // The POSIX classes come and go with their attributes.
    return this.given.delete(objectClass.oid) || this.isImplied(objectClass);
  }

  clear(): boolean {
    throw this.fixed(OWN_CLASSES[this.kind]);
  }

  replace(names: readonly string[]): void {
    if (names.length === 0) this.clear();
    this.given.clear();
    for (const name of names) this.add(name);
  }

  private isImplied(objectClass: ObjectClass): boolean {
    const { posixEntity, posixGroup, assignment } = this.tree.classes;
    const supplied = { entity: posixEntity, group: posixGroup, assignment }[this.kind];
    if (supplied.includes(objectClass)) return true;
    return objectClass.kind === 'structural' && makes(objectClass, this.kind);
  }

  private fixed(name: string): DirectoryError {
    return new DirectoryError('class-violation', `the server supplies the class ${name}; it stays`);
  }
}
