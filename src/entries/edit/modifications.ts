/** What can be wrong with an update whatever the entry holds. As in slapd, that is reported first. */
import { AUTO_GID } from '../../directory/site-keeper.js';
import { DirectoryError, quote } from '../../errors.js';
import { checkSyntax, distinctBy } from '../../model/vocabulary.js';
import type { Description } from '../../schema/description.js';
import type { Attribute, Modification } from '../requests.js';
import type { Tree } from '../tree/tree.js';
import {
  testForName,
  repeatedValue,
  takesNoOptions,
  tooManyValues,
  type TypedModification,
} from './fields.js';

export function typedModifications(
  tree: Tree,
  modifications: readonly Modification[],
): TypedModification[] {
  const empty = modifications.find(
    ({ operation, values }) => operation === 'add' && !values.length,
  );
  if (empty !== undefined) {
    const { name } = storable(tree, empty.name).type;
    throw new DirectoryError('protocol', `an add of ${name} needs at least one value`);
  }
  return modifications.map(({ operation, name, values }) => {
    const { type, options } = storable(tree, name);
    // Identities, members and the like are checked by their fields, which have better advice.
    const isPlain = tree.vocabulary.isAssignable(type) || type.name === 'objectClass';
    const modification = { operation, type, options, values };
    return isPlain && operation !== 'increment' ? checked(modification) : modification;
  });
}

/** The attributes of a new entry. */
export function typedAttributes(tree: Tree, attributes: readonly Attribute[]): TypedModification[] {
  if (attributes.length === 0) throw new DirectoryError('protocol', 'an entry needs attributes');
  const additions = attributes.map((each) => ({ operation: 'add' as const, ...each }));
  const typed = typedModifications(tree, additions);
  const seen = new Set<string>();
  for (const { type, options } of typed) {
    const name = type.name + options;
    if (seen.has(name)) {
      throw new DirectoryError('value-exists', `${name} is given twice; join its values`);
    }
    seen.add(name);
  }
  return typed;
}

/** Only the result of a modify must have the entry's name, so deleting and adding it is a replace. */
export function withNameRestated(
  modifications: readonly TypedModification[],
  namingType: string,
  name: string,
): TypedModification[] {
  const result: TypedModification[] = [];
  let deletion: TypedModification | undefined;
  for (const modification of modifications) {
    const { operation, type, options, values } = modification;
    if (type.name !== namingType || options !== '') {
      result.push(modification);
    } else if (deletion && (operation === 'add' || operation === 'replace')) {
      result.push({ ...modification, operation: 'replace' });
      deletion = undefined;
    } else if (!deletion && operation === 'delete' && values.every(testForName(type, name))) {
      deletion = modification;
    } else {
      result.push(modification);
    }
  }
  return deletion ? [...result, deletion] : result;
}

function storable(tree: Tree, text: string): Description {
  const description = tree.requireDescription(text);
  if (tree.isStorable(description)) return description;
  if (!tree.vocabulary.takesOptions(description.type)) throw takesNoOptions(description.type);
  throw new DirectoryError(
    'unknown-attribute',
    `${quote(text)} has a range of options, which is only for searching; end each without a hyphen`,
  );
}

function checked(modification: TypedModification): TypedModification {
  const { operation, type, values } = modification;
  const isDelete = operation === 'delete';
  for (const value of values) {
    if (value !== AUTO_GID || type.name !== 'gidNumber') checkSyntax(type, value);
  }
  if (values.length < 2) return modification;
  if (!isDelete && type.singleValued) throw tooManyValues(type.name);
  const distinct = distinctBy(values, (value) => type.equality?.key(value) ?? value);
  if (!isDelete && distinct.length < values.length) throw repeatedValue(type.name);
  return { ...modification, values: distinct };
}
