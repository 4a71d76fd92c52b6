/** Writing an entity's entry. */
import { DirectoryError } from '../../errors.js';
import { readCertificate } from '../../model/certificates.js';
import { checkEmail } from '../../model/identities.js';
import type { Entity } from '../../model/nodes.js';
import { unlessEmpty, type Certificate, type EntityFacts } from '../../model/records.js';
import { foldCase } from '../../schema/prepare.js';
import type { AttributeType } from '../../schema/schema.js';
import { parseSubject, subjectKey } from '../../schema/subject.js';
import { valueToBytes } from '../../schema/value.js';
import { showsLabel } from '../tree/entity-entry.js';
import type { Tree } from '../tree/tree.js';
import { AttributeSet } from './attribute-set.js';
import { ClassField } from './classes.js';
import type { Editing } from './editing.js';
import {
  ListField,
  modify,
  nameField,
  notWritable,
  TypedField,
  type Field,
  type TypedModification,
} from './fields.js';

const MOST_PASSWORDS = 4;

export interface NewEntity {
  readonly label: string;
  readonly modifications: readonly TypedModification[];
  readonly uuid: string | undefined;
}

export function addEntity(
  { tree, writer }: Editing,
  { label, modifications, uuid }: NewEntity,
): void {
  const fields = new EntityFields(tree, { label });
  for (const modification of modifications)
    modify(fields.fieldFor(modification.type), modification);
  const entity = writer.createEntity(fields.toFacts(), uuid);
  writer.setPasswords(entity, fields.toPasswords());
}

export function editEntity(
  { tree, writer, controls }: Editing,
  entity: Entity,
  modifications: readonly TypedModification[],
): void {
  const changesFacts = modifications.some(({ type }) => type.name !== 'userPassword');
  // Before anything is tried, or the errors would tell of facts that the caller cannot read.
  if (changesFacts || entity !== writer.access.self) writer.requireManagerOfAll('change an entity');
  const fields = new EntityFields(tree, entity.record, entity.record.passwords);
  for (const modification of modifications) {
    modify(fields.fieldFor(modification.type), modification, controls.permissive);
  }
  // A manager that suspends itself can do nothing after that, so that step comes last.
  writer.setPasswords(entity, fields.toPasswords());
  if (changesFacts) writer.updateEntity(entity, fields.toFacts());
}

class EntityFields {
  private readonly tree: Tree;
  private readonly label: string;
  private readonly attributes: AttributeSet;
  private readonly classes: ClassField;
  private readonly emails: ListField<string>;
  private readonly subjects: ListField<string>;
  private readonly certificates: ListField<Certificate>;
  private readonly passwords: ListField<string>;
  private readonly suspended: TypedField;

  constructor(tree: Tree, facts: EntityFacts, passwords?: readonly string[]) {
    this.tree = tree;
    this.label = facts.label;
    this.attributes = new AttributeSet(tree.vocabulary, facts.attributes);
    this.classes = new ClassField(tree, 'entity', facts.classes);
    this.emails = new ListField(facts.emails, { read: readEmail, keyOf: foldCase });
    this.subjects = new ListField(facts.subjects, { read: readSubject, keyOf: subjectKey });
    this.certificates = new ListField(facts.certificates, {
      read: (value) => readCertificate(valueToBytes(value)),
      keyOf: ({ sha256 }) => sha256,
    });
    this.passwords = new ListField(passwords, { read: String, keyOf: String });
    const voSuspended = tree.schema.requireAttribute('voSuspended');
    this.suspended = new TypedField(voSuspended, facts.suspended && ['TRUE']);
  }

  fieldFor(type: AttributeType): Field {
    const { vocabulary } = this.tree;
    switch (type.name) {
      case 'uid':
        return nameField(type, this.label);
      case 'objectClass':
        return this.classes;
      case 'mail':
        return this.emails;
      case 'voPersonCertificateDN':
        return this.subjects;
      case 'userCertificate':
        return this.certificates;
      case 'userPassword':
        return this.passwords;
      case 'voSuspended':
        return this.suspended;
      case 'voAttribute':
        return this.attributes.asVoAttribute((name) => vocabulary.ldapType(name) === undefined);
    }
    if (!vocabulary.isAssignable(type)) throw notWritable(type, 'an entity cannot hold it');
    const field = this.attributes.asField(type);
    return showsLabel(type) && !this.attributes.has(type.urn) ? this.overLabel(field) : field;
  }

  toFacts(): EntityFacts {
    const facts = {
      label: this.label,
      emails: unlessEmpty(this.emails.items),
      subjects: unlessEmpty(this.subjects.items),
      certificates: unlessEmpty(this.certificates.items),
      attributes: this.attributes.toAttributes(),
      classes: unlessEmpty(this.classes.oids),
      suspended: this.suspended.single() === 'TRUE' || undefined,
    } as const;
    this.checkRequired(facts);
    return facts;
  }

  toPasswords(): string[] {
    const hashes = this.passwords.items;
    if (hashes.length <= MOST_PASSWORDS) return hashes;
    throw new DirectoryError(
      'constraint',
      `an entity may have ${MOST_PASSWORDS} passwords; replace them, or delete one first`,
    );
  }

  /** A browser changes what it sees by deleting it, and what it sees here is only the label. */
  private overLabel(field: Field): Field {
    return {
      ...field,
      remove: (value) => field.remove(value) || foldCase(value) === foldCase(this.label),
      clear: () => true,
    };
  }

  private checkRequired({ classes = [], emails }: EntityFacts): void {
    const { schema, vocabulary } = this.tree;
    for (const objectClass of classes.flatMap((oid) => schema.objectClass(oid) ?? [])) {
      const missing = objectClass.must.find((type) => {
        if (type.name === 'mail') return emails === undefined;
        return vocabulary.isAssignable(type) && !showsLabel(type) && !this.attributes.has(type.urn);
      });
      if (missing === undefined) continue;
      throw new DirectoryError(
        'class-violation',
        `the class ${objectClass.name} requires the attribute ${missing.name}`,
      );
    }
  }
}

function readEmail(value: string): string {
  checkEmail(value);
  return value;
}

function readSubject(value: string): string {
  try {
    return parseSubject(value).text;
  } catch (cause) {
    if (!(cause instanceof DirectoryError)) throw cause;
    throw new DirectoryError('invalid-value', `voPersonCertificateDN: ${cause.message}`, { cause });
  }
}
