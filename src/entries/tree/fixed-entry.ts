import type { Moment, Provenance } from '../../model/records.js';
import type { AttributeType, ObjectClass } from '../../schema/schema.js';
import { Entry, type Values } from './entry.js';
import type { Viewpoint } from './viewpoint.js';

/** The parts that take work are functions, since most searches only pass these entries by. */
export interface Description {
  readonly dn: string;
  readonly classes: readonly ObjectClass[];
  /** By the schema's name. */
  readonly attributes: () => Readonly<Record<string, Values>>;
  readonly hasSubordinates: () => boolean;
}

/** An entry that stands for no record of its own. */
export class FixedEntry extends Entry {
  private readonly description: Description;
  private readonly history: (() => Provenance) | undefined;
  private table: ReadonlyMap<string, Values> | undefined;

  /** There is no `history` where the caller sees only a name. */
  constructor(view: Viewpoint, description: Description, history?: () => Provenance) {
    super(view);
    this.history = history;
    this.description = description;
  }

  get dn(): string {
    return this.description.dn;
  }

  get classes(): readonly ObjectClass[] {
    return this.description.classes;
  }

  get provenance(): Provenance | undefined {
    return this.history?.();
  }

  get changed(): Moment {
    return this.provenance?.modified ?? 0;
  }

  get hasSubordinates(): boolean {
    return this.description.hasSubordinates();
  }

  userAttributes(): Iterable<string> {
    return [...this.attributes.keys()].filter((name) => !this.isOperational(name));
  }

  override operationalAttributes(): Iterable<string> {
    const own = [...this.attributes.keys()].filter((name) => this.isOperational(name));
    return [...own, ...super.operationalAttributes()];
  }

  protected ownValues(type: AttributeType): Values | undefined {
    return this.attributes.get(type.name);
  }

  private get attributes(): ReadonlyMap<string, Values> {
    return (this.table ??= new Map(Object.entries(this.description.attributes())));
  }

  private isOperational(name: string): boolean {
    return this.view.tree.schema.requireAttribute(name).operational;
  }
}
