/** The names that a password goes with: a DN, a DN in a context, or an email address. */
import {
  ADMIN_CLAIM,
  claimByEmail,
  claimByLabel,
  type Claim,
} from '../../directory/sign-in/authenticator.js';
import { isMember } from '../../model/membership.js';
import { ROOT_ID } from '../../model/records.js';
import { isSite } from '../../model/sites.js';
import { foldCase } from '../../schema/prepare.js';
import { unlessInvalid } from '../../schema/rules.js';
import { placeOf, placesAlong } from './place.js';
import type { Tree } from './tree.js';

/** Throws `invalid-dn` for a name that is neither. */
export function claimFor(tree: Tree, name: string): Claim {
  if (name.includes('@') && unlessInvalid(() => tree.address(name)) === undefined) {
    return claimByEmail(name);
  }
  const address = tree.familiarAddress(name);
  const { type, value } = address.steps.at(-1) ?? { type: '', value: '' };
  const isBelowSuffix = address.start === 'suffix' && address.steps.length === 1;
  if (isBelowSuffix && type === 'cn' && foldCase(value) === 'admin') return ADMIN_CLAIM;
  return {
    account: claimByLabel(value).account,
    accountIn: (image) => {
      const context = image.group(placesAlong(image, address)[1]?.context ?? ROOT_ID);
      return context && isSite(context) ? `login ${context.id} ${foldCase(value)}` : undefined;
    },
    find: (image) => {
      const place = placeOf(image, address);
      if (place?.kind !== 'entity') return undefined;
      const entity = image.entity(place.id);
      const context = image.group(place.context);
      if (entity === undefined || context === undefined) return undefined;
      return place.context === ROOT_ID || isMember(entity, context) ? entity : undefined;
    },
  };
}
