/** What one consumer follows: the entries that its search finds, as its caller may see them now. */
import { createHash } from 'node:crypto';
import type { Access } from '../../directory/access.js';
import type { News } from '../../directory/news.js';
import { takeContextItems, type SearchContext } from '../../entries/search/context-items.js';
import { Cursor } from '../../entries/search/cursor.js';
import { mentions } from '../../entries/search/mentions.js';
import { planFilter } from '../../entries/search/plan.js';
import { Planning } from '../../entries/search/planning.js';
import { Walk } from '../../entries/search/walk.js';
import { derivedUuid } from '../../entries/tree/containers.js';
import { COMMON_ATTRIBUTES, type Entry } from '../../entries/tree/entry.js';
import { GroupEntry } from '../../entries/tree/group-entry.js';
import { depthBelow, isInScope, keyOfPlace } from '../../entries/tree/hierarchy.js';
import { placeAt, type Place } from '../../entries/tree/place.js';
import type { Address, Tree } from '../../entries/tree/tree.js';
import { DirectoryError } from '../../errors.js';
import { groupInLinkKey, idInKey, ROOT_ID, type Moment } from '../../model/records.js';
import { isSite } from '../../model/sites.js';
import { pathChanged } from '../../model/timestamps.js';
import type { Call } from '../call.js';
import type { Format } from '../search/entry-encoder.js';
import type { Bytes } from '../wire/ber.js';
import type { SearchRequest } from '../wire/requests.js';

/** They change with other entries, and no timestamp follows them. RFC 4533 lets a server omit such. */
const AUTHORS = ['creatorsName', 'modifiersName'];
const OPERATIONAL = COMMON_ATTRIBUTES.filter(
  (name) => name !== 'objectClass' && !AUTHORS.includes(name),
);

const schemaDigests = new WeakMap<Tree, string>();

export class Content {
  readonly format: Format;
  /**
   * Whether the consumer asks for `entryCSN`, as slapd does. It holds a tree and renames one entry at
   * a time, so it would be stuck for good on two that have swapped names. It gets a delete and an add.
   */
  readonly isTree: boolean;
  /** Whether an entry can come to match with no change to its timestamp. */
  readonly matchesUnseen: boolean;
  private readonly call: Call<SearchRequest>;
  private readonly address: Address;
  private readonly context: SearchContext;
  private readonly search: string;
  private base: Place | undefined;

  constructor(call: Call<SearchRequest>) {
    const { tree, encoder } = call.services;
    const { base, scope, filter, attributes, typesOnly } = call.request;
    this.call = call;
    this.address = tree.familiarAddress(base);
    this.context = takeContextItems(tree, filter);
    requireFollowable(call, this.address, this.context);
    const names = attributes.flatMap((name) => (name === '+' ? OPERATIONAL : name));
    const isAuthor = (name: string): boolean => AUTHORS.includes(tree.typeOf(name)?.name ?? '');
    this.format = encoder.formatFor(
      names.map((name) => (isAuthor(name) ? '1.1' : name)),
      typesOnly,
    );
    this.isTree = attributes.some((name) => /^(entryCSN|\+)$/i.test(name));
    this.matchesUnseen = mentions(tree, filter, ['voEffective']);
    this.search = digestOf([schemaDigestOf(tree), base, scope, filter, attributes, typesOnly]);
  }

  /** All but the facts that the entries depend on. */
  get shape(): string {
    return `${this.search} ${rightsIn(this.call.view().access)}`;
  }

  /** Throws `not-found` if the base has gone or is hidden, or its DN now names another entry. */
  newCursor(): Cursor {
    const { services, session, request } = this.call;
    const cursor = new Cursor(services, session.caller, this.context);
    const { place } = cursor.view.locate(this.address);
    if (keyOfPlace(place) !== keyOfPlace((this.base ??= place))) {
      throw new DirectoryError('not-found', 'the base entry has been replaced; synchronise again');
    }
    cursor.base = place;
    cursor.isOneLevel = request.scope === 'one';
    return cursor;
  }

  everywhere(cursor: Cursor): Iterator<Place> {
    const base = this.base as Place;
    const plan = planFilter(new Planning(cursor.view, base), this.context.filter);
    return new Walk({ plan, viewer: cursor }).from(base, this.call.request.scope);
  }

  /** The places that the news is about, whether or not they are in the content. */
  placesIn({ entities, groups, links }: News): Place[] {
    const { context } = this.base as Place;
    const places = [
      placeAt('top', context),
      placeAt('people', context),
      placeAt('groups', context),
    ];
    for (const id of entities) places.push(placeAt('entity', context, id));
    for (const id of groups) if (id !== ROOT_ID) places.push(placeAt('group', context, id));
    for (const key of context === ROOT_ID ? links : []) {
      places.push(placeAt('assignment', ROOT_ID, groupInLinkKey(key), idInKey(key)));
    }
    return places;
  }

  /** Undefined for a place that the search does not reach. */
  depthOf(cursor: Cursor, place: Place): number | undefined {
    const depth = depthBelow(cursor.view.image, place, this.base as Place);
    return isInScope(depth, this.call.request.scope) ? depth : undefined;
  }
}

function requireFollowable(
  call: Call<SearchRequest>,
  address: Address,
  context: SearchContext,
): void {
  const { controls, services } = call;
  const refuse = (message: string): never => {
    throw new DirectoryError('unwilling', `synchronisation ${message}`);
  };
  const { start, steps } = address;
  // One entity has the same UUID in every context.
  if (
    start === 'rootDse' ||
    start === 'subschema' ||
    (start === 'contexts' && steps.length === 0)
  ) {
    refuse(`needs a base under ${services.tree.suffix}, or in one context`);
  }
  if (start === 'contexts' && context.scope) refuse('in a context takes no voAttributesIn');
  if (context.asOf !== undefined) refuse('is of the present; leave voAsOf out');
  if (controls.paging ?? controls.sorting ?? controls.assertion) {
    refuse('takes no paging, sorting or assertion');
  }
  if (mentions(services.tree, context.filter, AUTHORS)) {
    refuse(`cannot follow a filter that looks at ${AUTHORS.join(' or ')}`);
  }
}

/** Undefined for an entity of which the caller gets only the label, which is no part of any content. */
export function uuidOf(entry: Entry, place: Place): Bytes | undefined {
  const own = entry.provenance?.uuid;
  if (own === undefined && place.kind === 'entity') return undefined;
  // Where only a name shows, the real UUID is not the caller's to know.
  const uuid = own ?? derivedUuid(entry.view.image.root.record.uuid, entry.dn);
  return Buffer.from(uuid.replaceAll('-', ''), 'hex').toString('latin1');
}

/** For a caller whose rights are as they were then. */
export function mayHaveChanged(entry: Entry, since: Moment): boolean {
  if (entry.provenance === undefined || entry.changed > since) return true;
  // Someone with a right on it may have left the caller's sight, which leaves no time.
  const showsRights = entry instanceof GroupEntry && entry.context.id === ROOT_ID;
  if (!showsRights || entry.view.access.readsAll) return false;
  return (entry.group.record.readers ?? entry.group.record.managers) !== undefined;
}

/** Whether the consumer may hold it under another DN. */
export function mayHaveMoved({ view: { image } }: Entry, place: Place, since: Moment): boolean {
  const { kind, context, id, holder } = place;
  const group = kind === 'group' || kind === 'assignment' ? image.group(id) : undefined;
  const entity = image.entity(kind === 'entity' ? id : holder);
  const site = image.group(context);
  const login = site && isSite(site) ? entity?.linkTo(site)?.record.assignmentChanged : 0;
  return Math.max(group ? pathChanged(group) : 0, entity?.restated ?? 0, login ?? 0) > since;
}

function rightsIn({ self, isAuthenticated, signature, managed }: Access): string {
  return JSON.stringify([self?.id, isAuthenticated, signature, managed.map(({ id }) => id).sort()]);
}

function schemaDigestOf(tree: Tree): string {
  const { schema, vocabulary, capabilities } = tree;
  const known =
    schemaDigests.get(tree) ??
    digestOf([capabilities.version, vocabulary.entitlements.prefix, schema.subschemaValues()]);
  schemaDigests.set(tree, known);
  return known;
}

function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64');
}
