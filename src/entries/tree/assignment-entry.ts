import type { Link } from '../../model/nodes.js';
import type { Assignment, Moment } from '../../model/records.js';
import { assignmentChanged } from '../../model/timestamps.js';
import { released, withheld } from '../../model/withholding.js';
import { escapeDnValue } from '../../schema/dn.js';
import type { AttributeType, ObjectClass } from '../../schema/schema.js';
import { Entry, readers, type Values } from './entry.js';
import type { Viewpoint } from './viewpoint.js';

const READERS = readers<AssignmentEntry>({
  voHolder: ({ link }) => [link.entity.label],
  voAttribute: ({ provenance, view: { tree } }) =>
    tree.vocabulary.formatAll(Object.entries(released(tree.vocabulary, provenance?.attributes))),
  voWithheldAttribute: ({ provenance, view: { tree } }) =>
    withheld(tree.vocabulary, provenance?.attributes).map((each) => tree.vocabulary.format(each)),
});

export const ASSIGNMENT_ATTRIBUTES = [...READERS.keys()];
const SHOWN = ['voHolder', 'voAttribute'];

/** An entity's exact attributes in one group. */
export class AssignmentEntry extends Entry {
  readonly link: Link;

  constructor(view: Viewpoint, link: Link) {
    super(view);
    this.link = link;
  }

  get dn(): string {
    const { tree, image } = this.view;
    const { entity, group } = this.link;
    return `voHolder=${escapeDnValue(entity.label)},${tree.groupDn(group, image.root)}`;
  }

  get classes(): readonly ObjectClass[] {
    return this.view.tree.classes.assignment;
  }

  get provenance(): Assignment | undefined {
    return this.link.record.assignment;
  }

  get changed(): Moment {
    return assignmentChanged(this.link);
  }

  get hasSubordinates(): boolean {
    return false;
  }

  userAttributes(): Iterable<string> {
    return SHOWN;
  }

  protected ownValues(type: AttributeType): Values | undefined {
    return READERS.get(type.name)?.(this);
  }
}
