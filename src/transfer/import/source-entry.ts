/** A record of the file, with its attributes sorted by what this server's schema makes of them. */
import { makes, type EntryKind } from '../../entries/edit/classes.js';
import type { Tree } from '../../entries/tree/tree.js';
import { DirectoryError } from '../../errors.js';
import { checkSyntax } from '../../model/vocabulary.js';
import { parseDn, type Dn } from '../../schema/dn.js';
import type { AttributeType } from '../../schema/schema.js';
import type { SourceRecord } from './items.js';
import type { Report } from './report.js';

/** Classes that need not be in the schema to be understood. */
const FOREIGN_CLASSES: Record<EntryKind, readonly string[]> = {
  entity: ['user', 'nsperson'],
  group: ['group', 'groupofmembers', 'groupofentries'],
  assignment: [],
};
const DERIVED = new Set(
  `memberof ismemberof vopath vocertificatesubject entrycsn contextcsn nsuniqueid entryid
  parentid numsubordinates pwdchangedtime pwdfailuretime pwdhistory pwdlastsuccess`.split(/\s+/),
);

export class SourceEntry {
  readonly tree: Tree;
  readonly report: Report;
  readonly record: SourceRecord;
  /** The attributes that nothing has taken yet. */
  readonly known = new Map<AttributeType, readonly string[]>();
  /** By their descriptions as written. */
  private readonly unknown = new Map<string, readonly string[]>();
  readonly classes: readonly string[];
  private parsed: Dn | undefined;

  constructor(tree: Tree, report: Report, record: SourceRecord) {
    this.tree = tree;
    this.report = report;
    this.record = record;
    for (const { name, values } of record.attributes) {
      const type = tree.typeOf(name);
      if (type === undefined) this.unknown.set(name, values);
      else this.known.set(type, this.known.get(type)?.concat(values) ?? values);
    }
    this.classes = this.take('objectClass');
  }

  get dn(): Dn {
    return (this.parsed ??= parseDn(this.record.dn ?? ''));
  }

  hasClass(lowerCaseName: string): boolean {
    return this.classes.some((name) => name.toLowerCase() === lowerCaseName);
  }

  is(kind: EntryKind): boolean {
    return this.classes.some((name) => this.classMakes(name, kind));
  }

  classMakes(name: string, kind: EntryKind): boolean {
    const objectClass = this.tree.schema.objectClass(name);
    if (objectClass !== undefined) return makes(objectClass, kind);
    return FOREIGN_CLASSES[kind].includes(name.toLowerCase());
  }

  /** Whether or not the schema knows the attribute. */
  peek(name: string): readonly string[] {
    const type = this.tree.schema.attribute(name);
    if (type !== undefined) return this.known.get(type) ?? [];
    for (const [written, values] of this.unknown) {
      if (written.toLowerCase() === name.toLowerCase()) return values;
    }
    return [];
  }

  take(name: string): readonly string[] {
    const type = this.tree.schema.requireAttribute(name);
    const values = this.known.get(type) ?? [];
    this.known.delete(type);
    return values;
  }

  takeUuid(): string | undefined {
    const [uuid, another] = this.take('entryUUID');
    if (another !== undefined) throw new DirectoryError('constraint', 'an entry has one entryUUID');
    if (uuid !== undefined) checkSyntax(this.tree.schema.requireAttribute('entryUUID'), uuid);
    return uuid?.toLowerCase();
  }

  /** The value of this attribute in the entry's own RDN. */
  named(name: string): string | undefined {
    const { schema } = this.tree;
    return this.dn[0]?.find(({ type }) => schema.attribute(type)?.name === name)?.value;
  }

  /** Reports whatever has not been taken. */
  leaveTheRest(): void {
    const { report, tree } = this;
    for (const { name, operational } of this.known.keys()) {
      report.remark(operational || DERIVED.has(name.toLowerCase()) ? 'derived' : 'misplaced', name);
    }
    for (const name of this.unknown.keys()) {
      const hasOption = tree.schema.attribute(name.replace(/;.*/s, '')) !== undefined;
      if (DERIVED.has(name.toLowerCase())) report.remark('derived', name);
      else report.remark(hasOption ? 'option' : 'unknown', name);
    }
  }
}
