/** Where the values of an attribute come from: all that an entry can show, in any context. */
import { ACCOUNT_URNS } from '../account-attributes.js';
import { allIdentitiesOf } from '../identities.js';
import { Entity, type Group } from '../nodes.js';
import type { Attributes, EntityRecord, GroupRecord } from '../records.js';
import { baseName, hasOptions } from '../stored-names.js';

type Values = readonly string[];

export interface Source {
  readonly ofEntity?: (record: EntityRecord) => Values;
  readonly ofAssignment?: (attributes: Attributes) => Values;
  readonly ofGroup?: (record: GroupRecord) => Values;
}

const NONE: Values = [];

/** With or without options. */
export function valuesIn(attributes: Attributes | undefined, urn: string): Values {
  const plain = attributes?.[urn] ?? NONE;
  const tagged = taggedIn(attributes, urn);
  return tagged.length === 0 ? plain : plain.concat(tagged);
}

function taggedIn(attributes: Attributes | undefined, urn: string): Values {
  let values = NONE;
  for (const name in attributes) {
    if (name.length <= urn.length || !hasOptions(name) || baseName(name) !== urn) continue;
    values = values.concat(attributes[name] ?? NONE);
  }
  return values;
}

/** A group is listed by what it assigns, and stands for its members. */
export function assigned(urn: string, showsLabel = false): Source {
  return {
    ofEntity: ({ attributes, label }) =>
      showsLabel ? [label, ...valuesIn(attributes, urn)] : valuesIn(attributes, urn),
    ofAssignment: (attributes) => valuesIn(attributes, urn),
    ofGroup: ({ attributes }) => valuesIn(attributes, urn),
  };
}

export function assignedWithOptions(urn: string): Source {
  return {
    ofEntity: ({ attributes }) => taggedIn(attributes, urn),
    ofAssignment: (attributes) => taggedIn(attributes, urn),
    ofGroup: ({ attributes }) => taggedIn(attributes, urn),
  };
}

/** What entities show apart from their attributes, by LDAP name. */
export const NAMES: ReadonlyMap<string, Source> = new Map<string, Source>([
  [
    'uid',
    {
      ofEntity: ({ label }) => [label],
      ofAssignment: (attributes) => attributes[ACCOUNT_URNS.xlogin] ?? NONE,
    },
  ],
  ['mail', { ofEntity: (record) => allIdentitiesOf(record).emails ?? NONE }],
]);

/** What the entries of groups show of themselves, by LDAP name. */
export const OF_GROUPS: ReadonlyMap<string, Source> = new Map<string, Source>([
  ['cn', { ofGroup: ({ name }) => [name] }],
  ['gidNumber', { ofGroup: ({ gidNumber }) => (gidNumber === undefined ? NONE : [gidNumber]) }],
  [
    'description',
    {
      ofGroup: ({ descriptions = NONE, taggedDescriptions = {} }) =>
        descriptions.concat(...Object.values(taggedDescriptions)),
    },
  ],
]);

export function valuesOf(node: Entity | Group, source: Source): Values {
  if (!(node instanceof Entity)) return source.ofGroup?.(node.record) ?? NONE;
  const { ofEntity, ofAssignment } = source;
  const own = ofEntity?.(node.record) ?? NONE;
  if (ofAssignment === undefined) return own;
  let all: string[] | undefined;
  for (const { record } of node.links) {
    if (record.assignment === undefined) continue;
    for (const value of ofAssignment(record.assignment.attributes)) (all ??= [...own]).push(value);
  }
  return all ?? own;
}
