/** The fields of a group that say how people join it. No search shows them. */
import type { GroupEditor } from '../../directory/group-editor.js';
import { DirectoryError } from '../../errors.js';
import { parsePolicy } from '../../model/edit-policies.js';
import { momentOf, type GroupFacts } from '../../model/records.js';
import type { Schema } from '../../schema/schema.js';
import { parseGeneralizedTime } from '../../schema/time.js';
import { timeValue } from '../tree/entry.js';
import { TypedField, type Field } from './fields.js';

export class EnrolmentFields {
  private readonly editor: GroupEditor;
  private readonly takesRequests: TypedField;
  private readonly deadline: TypedField;

  constructor(schema: Schema, editor: GroupEditor) {
    const { takesRequests, policyDeadline } = editor.group.record;
    const field = (name: string, values?: string[]): TypedField =>
      new TypedField(schema.requireAttribute(name), values);
    this.editor = editor;
    this.takesRequests = field('voTakesRequests', takesRequests && ['TRUE']);
    this.deadline = field('voPolicyDeadline', policyDeadline ? [timeValue(policyDeadline)] : []);
  }

  fieldFor(name: 'voTakesRequests' | 'voPolicy' | 'voPolicyDeadline'): Field {
    if (name !== 'voPolicy') return name === 'voTakesRequests' ? this.takesRequests : this.deadline;
    const refuse = (): never => {
      throw new DirectoryError('constraint', 'voPolicy can only be added to: a version stays');
    };
    const add = (value: string): boolean => {
      this.editor.addPolicy(parsePolicy(value));
      return true;
    };
    return { add, remove: refuse, clear: refuse };
  }

  toFacts(): Pick<GroupFacts, 'takesRequests' | 'policyDeadline'> {
    // To the second, as an expiry is.
    const seconds = Math.floor((parseGeneralizedTime(this.deadline.single() ?? '') ?? 0) / 1000);
    return {
      takesRequests: this.takesRequests.single() === 'TRUE' || undefined,
      policyDeadline: seconds > 0 ? momentOf(seconds * 1000) : undefined,
    };
  }
}
