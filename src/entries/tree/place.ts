/** Positions in the tree. They hold ids, so they stay good across writes, renames and moves. */
import type { Image } from '../../model/image.js';
import { ROOT_ID, type Id } from '../../model/records.js';
import { entityByUid } from '../../model/sites.js';
import { foldCase } from '../../schema/prepare.js';
import { namesInContextName, type Address, type Step } from './tree.js';

export interface Place {
  readonly kind:
    | 'rootDse'
    | 'subschema'
    | 'contexts'
    /** The suffix, or a context's own entry. */
    | 'top'
    | 'people'
    | 'groups'
    | 'entity'
    | 'group'
    | 'assignment';
  /** The group whose context this is in. The root group stands for the tree under the suffix. */
  readonly context: Id;
  /** The entity or the group; for an assignment, its group. */
  readonly id: Id;
  /** An assignment's entity. */
  readonly holder: Id;
}

export function placeAt(
  kind: Place['kind'],
  context: Id = ROOT_ID,
  id: Id = ROOT_ID,
  holder: Id = ROOT_ID,
): Place {
  return { kind, context, id, holder };
}

/** The places along an address, from the top, as far as its names exist. Rights play no part. */
export function placesAlong(image: Image, { start, steps }: Address): Place[] {
  if (start === 'elsewhere') return [];
  let place: Place | undefined = placeAt(start === 'suffix' ? 'top' : start);
  const places = [place];
  for (const step of steps) {
    place = placeBelow(image, place, step);
    if (place === undefined) break;
    places.push(place);
  }
  return places;
}

export function placeOf(image: Image, address: Address): Place | undefined {
  return placesAlong(image, address)[address.steps.length];
}

function placeBelow(image: Image, parent: Place, { type, value }: Step): Place | undefined {
  const { kind, context } = parent;
  if (kind === 'top' && type === 'ou') {
    const name = foldCase(value);
    return name === 'people' || name === 'groups' ? placeAt(name, context) : undefined;
  }
  if (kind === 'people' && type === 'uid') {
    const entity = entityByUid(image, value, image.group(context) ?? image.root);
    return entity && placeAt('entity', context, entity.id);
  }
  if (kind === 'contexts' && type === 'ou') {
    const group = image.groupByNames(namesInContextName(value));
    return group && placeAt('top', group.id);
  }
  if (kind === 'groups' && type === 'cn') {
    const group = (image.group(context)?.parent ?? image.root).child(value);
    const belongs = group !== undefined && (context === ROOT_ID || group.id === context);
    return belongs ? placeAt('group', context, group.id) : undefined;
  }
  if (kind === 'group' && type === 'cn') {
    const group = image.group(parent.id)?.child(value);
    return group && placeAt('group', context, group.id);
  }
  if (kind === 'group' && type === 'voHolder' && context === ROOT_ID) {
    const entity = image.entityByLabel(value);
    return entity && placeAt('assignment', context, parent.id, entity.id);
  }
  return undefined;
}
