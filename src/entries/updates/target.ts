import { DirectoryError, quote } from '../../errors.js';
import type { Entity, Group } from '../../model/nodes.js';
import type { Editing } from '../edit/editing.js';
import { checkAssertion } from '../search/assertion.js';
import type { Address } from '../tree/tree.js';

/** What the entry that an update names stands for. */
export type Target =
  | { readonly kind: 'entity'; readonly entity: Entity }
  | { readonly kind: 'group'; readonly group: Group }
  | { readonly kind: 'assignment'; readonly entity: Entity; readonly group: Group }
  | { readonly kind: 'suffix' | 'container' };

/** An entry that the caller may not read is not found. The assertion control is checked here. */
export function locateTarget({ view, controls }: Editing, address: Address): Target {
  if (address.start === 'elsewhere') {
    const message = `${quote(address.dn)} is not under ${view.tree.suffix}, which this server holds`;
    throw new DirectoryError('unwilling', message);
  }
  const { place, entry } = view.locate(address);
  checkAssertion(entry, controls);
  const entity = view.image.entity(place.kind === 'entity' ? place.id : place.holder) as Entity;
  const group = view.image.group(place.id) as Group;
  switch (place.kind) {
    case 'entity':
      return { kind: 'entity', entity };
    case 'group':
      return { kind: 'group', group };
    case 'assignment':
      return { kind: 'assignment', entity, group };
    default:
      return { kind: place.kind === 'top' ? 'suffix' : 'container' };
  }
}
