/** Which place is below which. */
import type { Image } from '../../model/image.js';
import { ROOT_ID } from '../../model/records.js';
import type { Scope } from '../requests.js';
import { placeAt, type Place } from './place.js';

export function keyOfPlace({ kind, context, id, holder }: Place): string {
  return `${kind} ${context} ${id} ${holder}`;
}

/** How many steps it is below `base`, within the suffix or one context. Undefined if it is not. */
export function depthBelow(image: Image, place: Place, base: Place): number | undefined {
  let depth = 0;
  for (let step: Place | undefined = place; step !== undefined; step = parentOf(image, step)) {
    const { kind, context, id, holder } = step;
    if (
      kind === base.kind &&
      context === base.context &&
      id === base.id &&
      holder === base.holder
    ) {
      return depth;
    }
    depth++;
  }
  return undefined;
}

export function isInScope(depth: number | undefined, scope: Scope): boolean {
  if (depth === undefined) return false;
  return { base: depth === 0, one: depth === 1, children: depth > 0, subtree: true }[scope];
}

function parentOf(image: Image, { kind, context, id }: Place): Place | undefined {
  if (kind === 'entity') return placeAt('people', context);
  if (kind === 'people' || kind === 'groups') return placeAt('top', context);
  if (kind === 'assignment') return placeAt('group', context, id);
  const parent = kind === 'group' ? image.group(id)?.parent : undefined;
  if (parent === undefined) return undefined;
  const isTop = context === ROOT_ID ? parent.id === ROOT_ID : id === context;
  return isTop ? placeAt('groups', context) : placeAt('group', context, parent.id);
}
