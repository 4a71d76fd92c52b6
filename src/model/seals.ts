/** What a seal is written as, and which stored names it covers. `resolution.ts` applies it. */
import { DirectoryError, quote } from '../errors.js';
import type { Schema } from '../schema/schema.js';
import { loosestSpelling, typeMeantBy } from './aliases.js';
import type { Group } from './nodes.js';
import { baseName } from './stored-names.js';
import type { Vocabulary } from './vocabulary.js';

const EVERY_ATTRIBUTE = '*';

/** A value of `voSealedAttribute` as it is stored: without options, and under no alias. */
export function readSeal(vocabulary: Vocabulary, text: string): string {
  if (text === EVERY_ATTRIBUTE) return text;
  const { name, value } = vocabulary.parse(text);
  if (value !== undefined) {
    const message = `a seal covers all the values of an attribute; leave the value out of ${quote(text)}`;
    throw new DirectoryError('invalid-value', message);
  }
  const type = typeMeantBy(vocabulary.schema, baseName(name));
  if (type === undefined || vocabulary.isAssignable(type)) return type?.urn ?? baseName(name);
  throw new DirectoryError(
    'constraint',
    `no group can assign ${type.name}, so a seal would stop nothing; to keep a subgroup's ` +
      'managers from adding members, close the group',
  );
}

export function formatSeals(vocabulary: Vocabulary, sealed: readonly string[] = []): string[] {
  return sealed.map((seal) => vocabulary.displayName(seal));
}

export function hasSeals(group: Group): boolean {
  return group.record.sealed !== undefined;
}

const coveredBySeals = new WeakMap<readonly string[], ReadonlySet<string>>();

/** Also with options, under an alias, or as a subtype, which a filter on its supertype would find. */
export function isSealedIn(group: Group, name: string, schema: Schema): boolean {
  const { sealed } = group.record;
  if (sealed === undefined) return false;
  let covered = coveredBySeals.get(sealed);
  if (covered === undefined) {
    const urns = sealed.flatMap(
      (seal) => typeMeantBy(schema, seal)?.family.map(({ urn }) => urn) ?? seal,
    );
    coveredBySeals.set(sealed, (covered = new Set(urns.map(loosestSpelling))));
  }
  if (covered.has(EVERY_ATTRIBUTE)) return true;
  const urn = baseName(name);
  return covered.has(loosestSpelling(typeMeantBy(schema, urn)?.urn ?? urn));
}
