/** Which attributes a search asks for (RFC 4511 section 4.5.1.8, RFC 3673, RFC 4529). */
import type { AttributeType } from '../../schema/schema.js';
import type { Entry } from '../tree/entry.js';
import type { Tree } from '../tree/tree.js';

export class Selection {
  readonly typesOnly: boolean;
  private readonly tree: Tree;
  private readonly named: ReadonlySet<AttributeType>;
  private readonly wantsUser: boolean;
  private readonly wantsOperational: boolean;

  constructor(tree: Tree, names: readonly string[], typesOnly: boolean) {
    this.tree = tree;
    this.typesOnly = typesOnly;
    this.wantsUser = names.length === 0 || names.includes('*');
    this.wantsOperational = names.includes('+');
    // Unknown names, "1.1" among them, select nothing.
    const types = [...new Set(names)].flatMap((name) => typesNamed(tree, name));
    this.named = new Set(types.flatMap((type) => type.family));
  }

  /** Whether it may ask for any of these, on some entry. */
  mayInclude(names: readonly string[]): boolean {
    return names.some((name) => {
      const type = this.tree.schema.requireAttribute(name);
      return this.named.has(type) || (type.operational ? this.wantsOperational : this.wantsUser);
    });
  }

  /** Each once. Some may have no values on this entry. */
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

function typesNamed(tree: Tree, name: string): readonly AttributeType[] {
  if (name.startsWith('@')) {
    const objectClass = tree.schema.objectClass(name.slice(1));
    return objectClass ? [...objectClass.must, ...objectClass.may] : [];
  }
  const type = tree.typeOf(name);
  return type ? [type] : [];
}
