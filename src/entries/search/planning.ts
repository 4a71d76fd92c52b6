/** What a plan is, and what is known while one is made. */
import type { Access } from '../../directory/access.js';
import type { IndexSpec } from '../../model/auto/auto-index.js';
import type { Image } from '../../model/image.js';
import type { Group } from '../../model/nodes.js';
import { ROOT_ID, type Id } from '../../model/records.js';
import type { Place } from '../tree/place.js';
import type { Tree } from '../tree/tree.js';
import type { View } from '../tree/view.js';
import type { Lookup } from './lookups.js';
import { Wishes } from './wishes.js';

/** Undefined means that any entry of that kind may match. */
export interface Plan {
  readonly entities: readonly Lookup[] | undefined;
  readonly groups: readonly Id[] | undefined;
  /** By their entities. */
  readonly assignments: readonly Lookup[] | undefined;
  readonly containers: boolean;
}

/** Candidates are listed without a pause, so a filter gets only so many look-ups that can be slow. */
const MOST_COSTLY_LOOKUPS = 32;

export class Planning {
  readonly tree: Tree;
  readonly image: Image;
  readonly access: Access;
  /** The image is of the past: it has the group tree, and little else until that is loaded. */
  readonly isPartial: boolean;
  readonly reachesPeople: boolean;
  readonly reachesGroups: boolean;
  /** What is assigned in and below this group can show. Undefined if only global values can. */
  readonly scope: Group | undefined;
  readonly wishes = new Wishes();
  private costlyLookups = 0;

  /** A search of the past has no base yet. */
  constructor({ tree, image, access, scope }: View, base?: Place) {
    this.tree = tree;
    this.image = image;
    this.access = access;
    this.isPartial = base === undefined;
    const kind = base?.kind;
    const isAboveBoth = kind === undefined || kind === 'top' || kind === 'contexts';
    this.reachesPeople = isAboveBoth || kind === 'people';
    this.reachesGroups = isAboveBoth || kind === 'groups' || kind === 'group';
    const isInContexts = base !== undefined && (kind === 'contexts' || base.context !== ROOT_ID);
    this.scope = isInContexts ? image.group(base.context) : scope?.group;
  }

  /** Whether the index can be used. If it is not there, it is wished for. */
  mayUse(spec: IndexSpec): boolean {
    if (this.isPartial) return false;
    if (spec.kind !== 'equality' && ++this.costlyLookups > MOST_COSTLY_LOOKUPS) return false;
    if (this.image.autoIndexes.isReady(spec)) return true;
    this.wishes.add(spec);
    return false;
  }
}
