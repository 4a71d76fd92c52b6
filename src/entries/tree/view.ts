/**
 * The tree as one caller sees it. `open` is the only maker of entries, so what a caller may not
 * read is absent everywhere. Like its `Access`, a view holds until the event loop turns.
 */
import type { Access } from '../../directory/access.js';
import { DirectoryError, quote } from '../../errors.js';
import type { Image } from '../../model/image.js';
import { isMember } from '../../model/membership.js';
import type { Entity, Group } from '../../model/nodes.js';
import { AssignmentEntry } from './assignment-entry.js';
import { openContainer, nameOnlyGroup } from './containers.js';
import { EntityEntry } from './entity-entry.js';
import type { Entry } from './entry.js';
import { GroupEntry } from './group-entry.js';
import { placesAlong, type Place } from './place.js';
import { rootDse, subschema } from './server-entries.js';
import type { Address, Tree } from './tree.js';
import type { AttributeScope, Viewpoint } from './viewpoint.js';

export class View implements Viewpoint {
  readonly tree: Tree;
  readonly access: Access;
  readonly image: Image;
  readonly scope: AttributeScope | undefined;

  constructor(tree: Tree, access: Access, scope?: AttributeScope) {
    this.tree = tree;
    this.access = access;
    this.image = access.image;
    this.scope = scope;
  }

  open(place: Place): Entry | undefined {
    const context = this.image.group(place.context);
    if (context === undefined) return undefined;
    switch (place.kind) {
      case 'entity': {
        const entity = this.image.entity(place.id);
        return entity && this.openEntity(entity, context);
      }
      case 'group': {
        const group = this.image.group(place.id);
        return group && this.openGroup(group, context);
      }
      case 'assignment': {
        const link = this.image.group(place.id)?.links.get(place.holder);
        const isShown = link?.record.assignment && this.access.canReadGroup(link.group);
        return isShown ? new AssignmentEntry(this, link) : undefined;
      }
      case 'rootDse':
        return rootDse(this);
      case 'subschema':
        return subschema(this);
      default:
        return openContainer(this, place, context);
    }
  }

  /** Throws `not-found`, with the nearest entry above that the caller can see. */
  locate(address: Address, missing: 'entry' | 'parent' = 'entry'): { place: Place; entry: Entry } {
    const places = placesAlong(this.image, address);
    const place = places[address.steps.length];
    const entry = place && this.open(place);
    if (place && entry) return { place, entry };

    let matched: Entry | undefined;
    for (const above of places.reverse()) matched ??= this.open(above);
    const subject = missing === 'entry' ? 'entry' : 'parent entry for';
    const message = `there is no ${subject} ${quote(address.dn)}${this.adviceFor(address)}`;
    throw new DirectoryError('not-found', message, { matchedDn: matched?.dn });
  }

  private openEntity(entity: Entity, context: Group): Entry | undefined {
    const { access } = this;
    const isUnderSuffix = context.parent === undefined;
    if (!isUnderSuffix && !isMember(entity, context)) return undefined;
    const scope = isUnderSuffix ? this.scope : { group: context, exact: false };
    const isReadable = scope
      ? access.canReadEntityIn(entity, scope.group)
      : access.canReadEntity(entity);
    return isReadable ? new EntityEntry(this, entity, context, scope) : undefined;
  }

  private openGroup(group: Group, context: Group): Entry | undefined {
    const { access } = this;
    if (context.parent !== undefined) {
      const isShown = group.isWithin(context) && access.canReadGroup(context);
      return isShown ? new GroupEntry(this, group, context) : undefined;
    }
    if (access.canReadGroup(group)) return new GroupEntry(this, group, context);
    return access.canReach(group) ? nameOnlyGroup(this, group) : undefined;
  }

  private adviceFor({ start }: Address): string {
    if (start === 'elsewhere') return `; this server holds ${this.tree.suffix} and o=contexts`;
    const { isAuthenticated, readsAll } = this.access;
    return isAuthenticated || readsAll ? '' : ' for an anonymous caller; bind first';
  }
}
