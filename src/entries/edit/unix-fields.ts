/** The fields of a group that bear on Unix: its number, and what makes it a site. */
import { AUTO_GID, type UnixEdit } from '../../directory/site-keeper.js';
import { DirectoryError } from '../../errors.js';
import type { UnixFacts } from '../../model/records.js';
import type { Schema } from '../../schema/schema.js';
import { tooManyValues, TypedField, type Field } from './fields.js';

export class UnixFields {
  private readonly gidNumber: TypedField;
  private readonly range: TypedField;
  private readonly home: TypedField;
  private readonly retired: string[] = [];
  private wantsNextGid = false;

  constructor(schema: Schema, facts: UnixFacts) {
    const single = (name: string, value: string | undefined): TypedField =>
      new TypedField(schema.requireAttribute(name), value === undefined ? [] : [value]);
    this.gidNumber = single('gidNumber', facts.gidNumber);
    this.range = single('voPosixRange', facts.posixRange);
    this.home = single('voPosixHome', facts.posixHome);
  }

  fieldFor(name: 'gidNumber' | 'voPosixRange' | 'voPosixHome' | 'voRetiredId'): Field {
    if (name === 'gidNumber') return this.gidField();
    if (name === 'voRetiredId') return this.retiredField();
    return name === 'voPosixRange' ? this.range : this.home;
  }

  toEdit(): UnixEdit {
    const gidNumber = this.gidNumber.single();
    if (this.wantsNextGid && gidNumber !== undefined) throw tooManyValues('gidNumber');
    return {
      gidNumber: this.wantsNextGid ? AUTO_GID : gidNumber,
      posixRange: this.range.single(),
      posixHome: this.home.single(),
      retired: this.retired,
    };
  }

  private gidField(): Field {
    const { gidNumber } = this;
    return {
      add: (value) => (value === AUTO_GID ? (this.wantsNextGid = true) : gidNumber.add(value)),
      remove: (value) => gidNumber.remove(value),
      clear: () => {
        const wanted = this.wantsNextGid;
        this.wantsNextGid = false;
        return gidNumber.clear() || wanted;
      },
      values: () => gidNumber.values(),
    };
  }

  private retiredField(): Field {
    const refuse = (): never => {
      throw new DirectoryError(
        'constraint',
        'voRetiredId can only be added to: an id stays retired',
      );
    };
    return { add: (value) => this.retired.push(value) > 0, remove: refuse, clear: refuse };
  }
}
