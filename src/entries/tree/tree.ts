/** The fixed shape of the LDAP tree: its DNs, in both directions, and the schema behind it. */
import { DirectoryError, quote, SetupError } from '../../errors.js';
import type { Entity, Group } from '../../model/nodes.js';
import { uidOf } from '../../model/sites.js';
import type { Vocabulary } from '../../model/vocabulary.js';
import {
  hasRange,
  KNOWN_OPTIONS,
  readDescription,
  type Description,
} from '../../schema/description.js';
import { escapeDnValue, formatDn, parseDn, type Dn, type Rdn } from '../../schema/dn.js';
import type { AttributeType, Schema } from '../../schema/schema.js';
import { Classes } from './classes.js';

export const CONTEXTS_DN = 'o=contexts';
export const SUBSCHEMA_DN = 'cn=Subschema';

export interface Step {
  /** The schema's name for the RDN's attribute; empty for an RDN of several. */
  readonly type: string;
  readonly value: string;
}

/** A DN, read but not yet looked up: where it starts, and the steps down from there. */
export interface Address {
  readonly dn: string;
  readonly start: 'rootDse' | 'subschema' | 'suffix' | 'contexts' | 'elsewhere';
  readonly steps: readonly Step[];
}

/** What the root DSE says that the server can do. */
export interface Capabilities {
  readonly controls: readonly string[];
  readonly extensions: readonly string[];
  readonly mechanisms: readonly string[];
  readonly version: string;
}

interface GroupNames {
  readonly contextDn: string;
  /** The group's own DN, by the depth of the context that it is seen in. */
  readonly dns: (string | undefined)[];
}

const MOST_REMEMBERED = 10_000;
const LONGEST_REMEMBERED = 500;
const DEEPEST_REMEMBERED = 16;

export class Tree {
  readonly vocabulary: Vocabulary;
  readonly schema: Schema;
  readonly classes: Classes;
  readonly capabilities: Capabilities;
  readonly suffix: string;
  readonly suffixStep: Step;
  readonly adminDn: string;
  private readonly starts: readonly [Address['start'], readonly string[]][];
  private readonly bases = new Map<string, Address>();
  private readonly groupNames = new WeakMap<Group['lineage'], GroupNames>();

  constructor(vocabulary: Vocabulary, suffix: string, capabilities: Capabilities) {
    this.vocabulary = vocabulary;
    this.schema = vocabulary.schema;
    this.capabilities = capabilities;
    this.suffix = suffix;
    this.suffixStep = this.stepOf(parseDn(suffix)[0] ?? []);
    this.classes = new Classes(this.schema, this.suffixStep.type);
    this.adminDn = `cn=admin,${suffix}`;
    this.starts = [
      ['suffix', this.keysOf(parseDn(suffix))],
      ['contexts', this.keysOf(parseDn(CONTEXTS_DN))],
      ['subschema', this.keysOf(parseDn(SUBSCHEMA_DN))],
    ];
  }

  /** Throws `invalid-dn`. */
  address(dn: string): Address {
    const rdns = parseDn(dn);
    if (rdns.length === 0) return { dn, start: 'rootDse', steps: [] };
    const keys = this.keysOf(rdns);
    for (const [start, startKeys] of this.starts) {
      if (!startKeys.every((key, index) => key === keys[index])) continue;
      const below = rdns.slice(0, rdns.length - startKeys.length).reverse();
      return { dn, start, steps: below.map((rdn) => this.stepOf(rdn)) };
    }
    return { dn, start: 'elsewhere', steps: [] };
  }

  /** The same, remembered: clients use a few search bases and groups over and over. */
  familiarAddress(dn: string): Address {
    let address = this.bases.get(dn);
    if (address === undefined) {
      address = this.address(dn);
      if (this.bases.size >= MOST_REMEMBERED) this.bases.clear();
      const isSmall = dn.length <= LONGEST_REMEMBERED && address.steps.length <= DEEPEST_REMEMBERED;
      if (isSmall) this.bases.set(dn, address);
    }
    return address;
  }

  stepOf(rdn: Rdn): Step {
    const [ava, another] = rdn;
    if (ava === undefined || another !== undefined) return { type: '', value: '' };
    return { type: this.schema.attribute(ava.type)?.name ?? '', value: ava.value };
  }

  /** The type that `cn` or `userCertificate;binary` names. Undefined if there is a tagging option. */
  typeOf(text: string): AttributeType | undefined {
    if (!text.includes(';')) return this.schema.attribute(text);
    const description = this.describe(text);
    return description?.options === '' ? description.type : undefined;
  }

  describe(text: string): Description | undefined {
    return readDescription(this.schema, text);
  }

  requireDescription(text: string): Description {
    const description = this.describe(text);
    if (description !== undefined) return description;
    this.schema.requireAttribute(text.replace(/;.*/s, ''));
    throw new DirectoryError(
      'unknown-attribute',
      `an option in ${quote(text)} is unknown or too long; the options are ${KNOWN_OPTIONS}`,
    );
  }

  /** Whether values can be stored under it. */
  isStorable({ type, options }: Description): boolean {
    return options === '' || (this.vocabulary.takesOptions(type) && !hasRange(options));
  }

  /** Here and below, the root group as a context stands for the tree under the suffix. */
  topDn(context: Group): string {
    return context.parent === undefined ? this.suffix : this.namesOf(context).contextDn;
  }

  entityDn(entity: Entity, context: Group): string {
    return personDn(uidOf(entity, context), this.topDn(context));
  }

  /** `group` must be within `context`. */
  groupDn(group: Group, context: Group): string {
    const { dns } = this.namesOf(group);
    return (dns[context.depth] ??= [
      rdnsOf(group.lineage.slice(Math.max(0, context.depth - 1))),
      'ou=groups',
      this.topDn(context),
    ].join());
  }

  /** A rename or a move gives a group a new `lineage`, so nothing here goes stale. */
  private namesOf(group: Group): GroupNames {
    let names = this.groupNames.get(group.lineage);
    if (names === undefined) {
      names = { contextDn: `ou=${escapeDnValue(contextName(group))},${CONTEXTS_DN}`, dns: [] };
      this.groupNames.set(group.lineage, names);
    }
    return names;
  }

  /** From the top down. */
  private keysOf(dn: Dn): string[] {
    return dn.map((rdn) => this.schema.rdnKey(rdn)).reverse();
  }
}

export function personDn(uid: string, topDn: string): string {
  return `uid=${escapeDnValue(uid)},ou=people,${topDn}`;
}

function rdnsOf(lineage: readonly Group[]): string {
  return lineage
    .map((group) => `cn=${escapeDnValue(group.name)}`)
    .reverse()
    .join(',');
}

/** The path with ":" between its names. */
export function contextName(group: Group): string {
  return group.lineage.map(({ name }) => name.replace(/[%:]/g, encodeURIComponent)).join(':');
}

export function namesInContextName(text: string): string[] {
  const names = text.split(':');
  if (!text.includes('%')) return names;
  return names.map((name) => name.replace(/%(?:25|3A)/gi, decodeURIComponent));
}

/** The suffix in the spelling that entries will show, if it can be one. */
export function checkSuffix(schema: Schema, text: string): string {
  const refuse = (reason: string): SetupError =>
    new SetupError(`the suffix ${quote(text)} cannot be used: ${reason}`);
  let dn: Dn;
  let lastKey: string;
  try {
    dn = parseDn(text);
    schema.dnKey(dn);
    lastKey = schema.dnKey(dn.slice(-1));
  } catch (error) {
    throw refuse((error as Error).message);
  }
  const type = dn[0]?.length === 1 ? schema.attribute(dn[0][0]?.type ?? '')?.name : undefined;
  if (type === undefined || !Classes.namesSuffix(type)) {
    throw refuse('it must start with dc=, o=, ou=, c=, l= or cn=, as in dc=example,dc=org');
  }
  if ([CONTEXTS_DN, SUBSCHEMA_DN.toLowerCase()].includes(lastKey)) {
    throw refuse(`${lastKey} belongs to the server`);
  }
  return formatDn(dn);
}
