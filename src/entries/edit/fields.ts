/** LDAP's add, delete, replace and increment, on anything that behaves as a set of values. */
import { DirectoryError, quote } from '../../errors.js';
import type { Steps } from '../../model/steps.js';
import { checkSyntax } from '../../model/vocabulary.js';
import type { Description } from '../../schema/description.js';
import type { AttributeType } from '../../schema/schema.js';
import { isBinary } from '../../schema/value.js';
import type { Modification } from '../requests.js';

export interface TypedModification extends Description {
  readonly operation: Modification['operation'];
  readonly values: readonly string[];
}

/** Each method returns whether it changed anything, and throws for a value that is not valid. */
export interface Field {
  add(value: string): boolean;
  remove(value: string): boolean;
  clear(): boolean;
  /** For a field where clearing and adding would not leave unchanged values alone. */
  replace?(values: readonly string[]): void;
  /** In place of `replace`, for a field that may have very many values. */
  replaceInSteps?(values: readonly string[]): Steps;
  /** For a field that can be incremented. */
  values?(): readonly string[];
}

/** When `permissive`, adding what is there and deleting what is not are no errors. */
export function modify(field: Field, modification: TypedModification, permissive = false): void {
  const { operation, type, options, values } = modification;
  if (operation === 'increment') return increment(field, modification, permissive);
  if (operation === 'replace' && field.replace) return field.replace(values);
  if (operation === 'delete') {
    if (values.length === 0 && !field.clear() && !permissive) throw absent(modification);
    for (const value of values) {
      if (!field.remove(value) && !permissive) throw absent(modification, value);
    }
    return;
  }
  if (operation === 'replace') field.clear();
  for (const value of values) {
    if (field.add(value) || permissive) continue;
    throw new DirectoryError(
      'value-exists',
      `${type.name}${options} already has ${shown(type, value)}`,
    );
  }
}

/** As `modify`. Adding or deleting many values comes to the same as doing so one by one. */
export function* modifyInSteps(
  field: Field,
  modification: TypedModification,
  permissive: boolean,
): Steps {
  const { operation, values } = modification;
  if (operation === 'replace' && field.replaceInSteps) return yield* field.replaceInSteps(values);
  const isDivisible = values.length > 1 && (operation === 'add' || operation === 'delete');
  for (const part of isDivisible ? values.map((value) => [value]) : [values]) {
    modify(field, { ...modification, values: part }, permissive);
    yield;
  }
}

function increment(field: Field, modification: TypedModification, permissive: boolean): void {
  const { type, values } = modification;
  const [step, another] = values;
  if (step === undefined || another !== undefined) {
    throw new DirectoryError('protocol', 'an increment takes exactly one value');
  }
  if (field.values === undefined || type.equality?.name !== 'integerMatch') {
    throw new DirectoryError(
      'constraint',
      `${type.name} is not an integer, so it cannot be incremented`,
    );
  }
  checkSyntax(type, step);
  const before = field.values();
  if (before.length === 0 && !permissive) throw absent(modification);
  field.clear();
  for (const value of before.length > 0 ? before : ['0'])
    field.add(String(BigInt(value) + BigInt(step)));
}

function absent({ type, options }: Description, value?: string): DirectoryError {
  const message =
    value === undefined
      ? `there is no ${type.name}${options}`
      : `${type.name}${options} does not have ${shown(type, value)}`;
  return new DirectoryError('no-such-value', message);
}

function shown(type: AttributeType, value: string): string {
  return isBinary(value) || type.name === 'userPassword' ? 'that value' : quote(value);
}

export interface ListRules<Item> {
  /** Throws if the value is not valid. */
  readonly read: (value: string) => Item;
  readonly keyOf: (item: Item) => string;
}

/** An ordered list without repeats. */
export class ListField<Item> implements Field {
  private readonly byKey: Map<string, Item>;
  private readonly rules: ListRules<Item>;

  constructor(initial: readonly Item[] | undefined, rules: ListRules<Item>) {
    this.rules = rules;
    this.byKey = new Map(initial?.map((item) => [rules.keyOf(item), item]));
  }

  get items(): Item[] {
    return [...this.byKey.values()];
  }

  add(value: string): boolean {
    const item = this.rules.read(value);
    const key = this.rules.keyOf(item);
    if (this.byKey.has(key)) return false;
    this.byKey.set(key, item);
    return true;
  }

  remove(value: string): boolean {
    return this.byKey.delete(this.rules.keyOf(this.rules.read(value)));
  }

  clear(): boolean {
    const hadAny = this.byKey.size > 0;
    this.byKey.clear();
    return hadAny;
  }
}

/** Values that obey an attribute type's syntax and equality rule. */
export class TypedField extends ListField<string> {
  private readonly type: AttributeType;

  constructor(type: AttributeType, initial: readonly string[] | undefined) {
    super(initial, {
      read: (value) => {
        checkSyntax(type, value);
        return value;
      },
      keyOf: (value) => type.equality?.key(value) ?? value,
    });
    this.type = type;
  }

  values(): string[] {
    return this.items;
  }

  /** For a single-valued type, once all modifications are done. */
  single(): string | undefined {
    const [value, another] = this.items;
    if (another !== undefined) throw tooManyValues(this.type.name);
    return value;
  }
}

export function repeatedValue(name: string): DirectoryError {
  return new DirectoryError('value-exists', `a value of ${name} is given twice; give each once`);
}

export function tooManyValues(name: string): DirectoryError {
  return new DirectoryError('constraint', `${name} takes one value only; replace the one it has`);
}

export function takesNoOptions({ name }: AttributeType): DirectoryError {
  return new DirectoryError(
    'unknown-attribute',
    `${name} takes no options here; use plain ${name}`,
  );
}

export function testForName(type: AttributeType, name: string): (value: string) => boolean {
  return (value) => type.equality?.key(value) === type.equality?.key(name);
}

/** The attribute that names the entry. Browsers write it back unchanged, which is fine. */
export function nameField(type: AttributeType, name: string): Field {
  const isName = testForName(type, name);
  const refuse = (): never => {
    throw new DirectoryError(
      'misplaced',
      `${type.name} is the entry's one name, ${quote(name)}; to change it, rename the entry`,
    );
  };
  return {
    add: (value) => (isName(value) ? false : refuse()),
    remove: (value) => (isName(value) ? refuse() : false),
    clear: refuse,
    replace: (values) => {
      if (values.length === 0 || !values.every(isName)) refuse();
    },
  };
}

const WRITE_INSTEAD = new Map([
  ['memberOf', "write the group's member attribute"],
  ['isMemberOf', "write the group's member attribute"],
  ['memberUid', "write the group's member attribute"],
  ['uniqueMember', "write the group's member attribute"],
  ['voPath', 'rename or move the group'],
  ['voCertificateSubject', 'write userCertificate;binary or voPersonCertificateDN'],
]);

/** For an attribute that this kind of entry has no field for. */
export function notWritable(type: AttributeType, advice: string): DirectoryError {
  const instead = WRITE_INSTEAD.get(type.name);
  if (instead !== undefined || type.operational) {
    return new DirectoryError(
      'constraint',
      `${type.name} is derived; ${instead ?? 'leave it out'}`,
    );
  }
  return new DirectoryError('class-violation', `${type.name} is not allowed here; ${advice}`);
}
