/** Checks the statements of schema files, in order, and turns them into a schema. */
import { quote } from '../errors.js';
import { buildAttribute, buildClass, referenced, type Identity } from './elements.js';
import { isDescriptor, isNumericOid } from './oid.js';
import type { Registry } from './registry.js';
import type { Statement } from './schema-file.js';
import { Definitions, Schema } from './schema.js';
import type { AttributeType, ObjectClass } from './types.js';

export type OnWarning = (message: string) => void;

export class SchemaBuilder {
  private readonly definitions = new Definitions();
  readonly schema = new Schema(this.definitions);
  private readonly macros = new Map<string, string>();
  private builtIn = new Set<AttributeType | ObjectClass>();
  private onWarning: OnWarning | undefined;

  /** From here on, a statement that repeats a definition made so far is passed over. */
  endBuiltIns(onWarning?: OnWarning): void {
    this.onWarning = onWarning;
    this.builtIn = new Set([...this.schema.attributes, ...this.schema.objectClasses]);
    this.macros.clear();
  }

  add(statement: Statement): void {
    const names = statement.fields.get('NAME') ?? [];
    const identity = { oid: this.expand(statement.oid, statement), names };
    switch (statement.directive) {
      case 'objectidentifier':
        return this.addMacro(statement, identity);
      case 'ldapsyntax':
        return this.addSyntax(statement, identity);
      case 'attributetype':
        return this.addAttribute(statement, identity);
      case 'objectclass':
        return this.addClass(statement, identity);
    }
  }

  private addMacro(statement: Statement, { oid, names: [name = ''] }: Identity): void {
    const earlier = this.macros.get(name.toLowerCase()) ?? oid;
    if (earlier !== oid) throw statement.error(`${quote(name)} already stands for ${earlier}`);
    this.macros.set(name.toLowerCase(), oid);
  }

  private addSyntax(statement: Statement, { oid }: Identity): void {
    const { syntaxes } = this.definitions;
    if (syntaxes.find(oid) !== undefined) return;
    const [written] = statement.fields.get('X-SUBST') ?? [];
    if (written === undefined) {
      throw statement.error("a new syntax needs X-SUBST '<OID of a known syntax>'");
    }
    const substituteOid = this.expand(written, statement, 'X-SUBST');
    const substitute = referenced(syntaxes, substituteOid, statement, 'X-SUBST');
    const description = statement.fields.get('DESC')?.[0] || substitute.description;
    syntaxes.add({ ...substitute, oid, description }, []);
  }

  private addAttribute(statement: Statement, identity: Identity): void {
    const { attributes, attributesByUrn } = this.definitions;
    const repeated = this.repeatedBy(statement, identity, attributes);
    if (repeated !== undefined && !statement.fields.has('X-URN')) return;
    const type = buildAttribute(statement, identity, {
      definitions: this.definitions,
      expand: (oid) => this.expand(oid, statement, 'SYNTAX'),
    });
    if (repeated?.urn === type.urn) return;
    if (repeated !== undefined) {
      throw statement.error(`${repeated.name} is built in, as ${repeated.urn}`, 'X-URN');
    }
    const holder = attributesByUrn.get(type.urn);
    if (holder !== undefined) {
      throw statement.error(`${quote(type.urn)} is already the URN of ${holder.name}`, 'X-URN');
    }
    attributes.add(type, type.names);
    attributesByUrn.set(type.urn, type).set(`urn:oid:${type.oid}`, type);
    for (let above = type.superior; above !== undefined; above = above.superior) {
      (above.family as AttributeType[]).push(type);
    }
  }

  private addClass(statement: Statement, identity: Identity): void {
    const { classes } = this.definitions;
    if (this.repeatedBy(statement, identity, classes) !== undefined) return;
    classes.add(buildClass(statement, identity, this.definitions), identity.names);
  }

  /** The built-in definition that the statement repeats, if any. Any other overlap is refused. */
  private repeatedBy<Element extends AttributeType | ObjectClass>(
    statement: Statement,
    { oid, names }: Identity,
    registry: Registry<Element>,
  ): Element | undefined {
    for (const name of names) {
      if (!isDescriptor(name)) {
        const rule = 'a letter, then letters, digits and hyphens';
        throw statement.error(`${quote(name)} is not a valid name (${rule})`, 'NAME');
      }
      const namesake = registry.find(name);
      if (namesake === undefined || namesake.oid === oid) continue;
      const clash = statement.error(`the name ${name} already belongs to ${namesake.oid}`, 'NAME');
      if (!this.builtIn.has(namesake) || registry.find(oid) !== undefined) throw clash;
      // Some definitions, such as eduMember's, have been published under two OIDs.
      this.onWarning?.(`${clash.message}, so this definition is passed over`);
      return namesake;
    }
    const earlier = registry.find(oid);
    if (earlier === undefined) return undefined;
    if (this.builtIn.has(earlier) && names.some((name) => registry.find(name))) return earlier;
    throw statement.error(`the OID ${oid} already belongs to ${earlier.name}`);
  }

  /** Expands `macro` and `macro:1.2` to a numeric OID. */
  private expand(written: string, statement: Statement, keyword?: string): string {
    const [macro = '', ...suffix] = written.split(':');
    const oid = [this.macros.get(macro.toLowerCase()) ?? macro, ...suffix].join('.');
    if (isNumericOid(oid)) return oid;
    const cause = `${quote(written)} is not a numeric OID or a declared objectidentifier`;
    throw statement.error(cause, keyword);
  }
}
