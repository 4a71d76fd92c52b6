import type { Writer } from '../../directory/writer.js';
import { DirectoryError } from '../../errors.js';
import type { UpdateControls } from '../requests.js';
import { placeOf } from '../tree/place.js';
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
    this.requireWritable(address);
    return address;
  }

  requireWritable(address: Address): void {
    if (address.start === 'contexts') throw contextsAreReadOnly(this.tree);
    if (address.start === 'subschema' || address.start === 'rootDse') {
      throw new DirectoryError(
        'unwilling',
        'the root DSE and the schema are read-only; the setting schemaFiles adds definitions',
      );
    }
  }
}

export function contextsAreReadOnly({ suffix }: Tree): DirectoryError {
  return new DirectoryError(
    'unwilling',
    `o=contexts is read-only; write to the entity or the group under ${suffix}`,
  );
}

/** The one entry in a context that takes writes, for what a person may change of their own. */
export function isOwnEntryInContext(view: View, address: Address): boolean {
  if (address.start !== 'contexts') return false;
  const place = placeOf(view.image, address);
  return place?.kind === 'entity' && place.id === view.access.self?.id && !!view.open(place);
}
