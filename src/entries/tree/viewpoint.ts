import type { Access } from '../../directory/access.js';
import type { Image } from '../../model/image.js';
import type { Group } from '../../model/nodes.js';
import type { Tree } from './tree.js';

export interface AttributeScope {
  readonly group: Group;
  readonly exact: boolean;
}

/** Who is looking, and at what: all that an entry needs to work out its values. */
export interface Viewpoint {
  readonly tree: Tree;
  readonly access: Access;
  readonly image: Image;
  /** Whose attributes the entities under the suffix show, if not just their global ones. */
  readonly scope: AttributeScope | undefined;
}
