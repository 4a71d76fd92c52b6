/** Which attributes a search asks for (RFC 4511 section 4.5.1.8, RFC 3673, RFC 4529). */
import { reaches, type Description, type Options } from '../../schema/description.js';
import type { AttributeType } from '../../schema/schema.js';
import type { Entry, Tagged } from '../tree/entry.js';
import type { Tree } from '../tree/tree.js';

export class Selection {
  readonly typesOnly: boolean;
  private readonly tree: Tree;
  private readonly named: ReadonlySet<AttributeType>;
  /** The types of which only the values with certain options are asked for. */
  private readonly narrowed = new Map<AttributeType, Set<Options>>();
  private readonly wantsUser: boolean;
  private readonly wantsOperational: boolean;

  constructor(tree: Tree, names: readonly string[], typesOnly: boolean) {
    this.tree = tree;
    this.typesOnly = typesOnly;
    this.wantsUser = names.length === 0 || names.includes('*');
    this.wantsOperational = names.includes('+');
    // Unknown names, "1.1" among them, select nothing.
    const asked = [...new Set(names)].flatMap((name) => descriptionsIn(tree, name));
    this.named = new Set(asked.flatMap(({ type, options }) => (options === '' ? type.family : [])));
    for (const { type, options } of this.wantsUser ? [] : asked) {
      for (const member of type.family) {
        if (this.named.has(member)) continue;
        this.narrowed.set(member, (this.narrowed.get(member) ?? new Set<Options>()).add(options));
      }
    }
  }

  /** Whether it may ask for any of these, on some entry. */
  mayInclude(names: readonly string[]): boolean {
    return names.some((name) => {
      const type = this.tree.schema.requireAttribute(name);
      return this.named.has(type) || (type.operational ? this.wantsOperational : this.wantsUser);
    });
  }

  /** What is asked for by its options, beyond the types of `typesOf`. */
  narrowedOf(entry: Entry): [AttributeType, Tagged][] {
    const found: [AttributeType, Tagged][] = [];
    if (this.narrowed.size === 0) return found;
    for (const [type, asked] of this.narrowed) {
      for (const tagged of entry.tagged(type)) {
        if ([...asked].some((options) => reaches(options, tagged.options)))
          found.push([type, tagged]);
      }
    }
    return found;
  }

  /** Each once, and with all its options. Some may have no values on this entry. */
  typesOf(entry: Entry): Iterable<AttributeType> {
    if (!this.wantsUser && !this.wantsOperational) return this.named;
    const { schema } = this.tree;
    const types: AttributeType[] = [];
    if (this.wantsUser) {
      types.push(schema.requireAttribute('objectClass'));
      for (const name of entry.userAttributes()) types.push(schema.requireAttribute(name));
    }
    if (this.wantsOperational) {
      for (const name of entry.operationalAttributes()) types.push(schema.requireAttribute(name));
    }
    return this.named.size === 0 ? types : new Set([...types, ...this.named]);
  }
}

function descriptionsIn(tree: Tree, name: string): readonly Description[] {
  if (name.startsWith('@')) {
    const { must = [], may = [] } = tree.schema.objectClass(name.slice(1)) ?? {};
    return [...must, ...may].map((type) => ({ type, options: '' }));
  }
  const description = tree.describe(name);
  return description ? [description] : [];
}
