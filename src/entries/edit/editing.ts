import type { Writer } from '../../directory/writer.js';
import { DirectoryError } from '../../errors.js';
import type { UpdateControls } from '../requests.js';
import type { Address, Tree } from '../tree/tree.js';
import { View } from '../tree/view.js';

/** One step of a change. The view shows the steps before it, with the rights they left. */
export class Editing {
  readonly tree: Tree;
  readonly writer: Writer;
  readonly controls: UpdateControls;

  constructor(tree: Tree, writer: Writer, controls: UpdateControls = {}) {
    this.tree = tree;
    this.writer = writer;
    this.controls = controls;
  }

  get view(): View {
    return new View(this.tree, this.writer.access);
  }

  /** Reads the DN of an entry that is to be written. */
  addressOf(dn: string): Address {
    const address = this.tree.address(dn);
    if (address.start === 'contexts') {
      throw new DirectoryError(
        'unwilling',
        `o=contexts is read-only; write to the entity or the group under ${this.tree.suffix}`,
      );
    }
    if (address.start === 'subschema' || address.start === 'rootDse') {
      throw new DirectoryError(
        'unwilling',
        'the root DSE and the schema are read-only; the setting schemaFiles adds definitions',
      );
    }
    return address;
  }
}
