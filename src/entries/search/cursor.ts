/** A search under way. It can stop after any step, and goes on with the rights that hold then. */
import type { Caller } from '../../directory/access.js';
import type { Directory } from '../../directory/directory.js';
import type { Past } from '../../directory/history/past.js';
import { DirectoryError, quote } from '../../errors.js';
import { parseIdentity } from '../../model/identities.js';
import { ROOT_ID, type Id } from '../../model/records.js';
import { labelOnlyEntity } from '../tree/containers.js';
import type { Entry } from '../tree/entry.js';
import type { Place } from '../tree/place.js';
import type { Tree } from '../tree/tree.js';
import { View } from '../tree/view.js';
import type { SearchContext } from './context-items.js';
import type { Test } from './equality.js';
import { compileFilter } from './filter.js';

/** A promise among the places must be awaited before the next is taken. */
export type Places = Iterator<Place | Promise<void>>;

interface Source {
  readonly directory: Directory;
  readonly tree: Tree;
}

const BYTES_PER_CURSOR = 1000;
const BYTES_PER_PAST_RECORD = 2000;
/** Entities are loaded a few hundred at a time. */
const PAST_RECORDS_AHEAD = 256;

/** The memory that a question about the past takes, with so many groups and entities loaded. */
export function weightOfPast(records: number): number {
  return (records + PAST_RECORDS_AHEAD) * BYTES_PER_PAST_RECORD;
}

export class Cursor {
  base: Place | undefined;
  isOneLevel = false;
  places: Places = [].values();
  /** The place of the entry that `step` last gave. */
  place: Place | undefined;
  /** The memory of the lists that `places` goes through. Whoever makes one adds to it. */
  listedBytes = 0;
  readonly past: Past | undefined;
  private readonly source: Source;
  private readonly caller: Caller;
  private readonly context: SearchContext;
  private readonly test: Test;
  private lastView: View | undefined;
  private scopeId: Id | undefined;
  private isPutBack = false;

  constructor(source: Source, caller: Caller, context: SearchContext, past?: Past) {
    this.source = source;
    this.caller = caller;
    this.context = context;
    this.past = past;
    this.test = compileFilter(source.tree, context.filter);
    this.refresh();
  }

  get view(): View {
    return (this.lastView ??= this.currentView());
  }

  /** The memory that it keeps between steps, besides its filter. */
  get weight(): number {
    const { past } = this;
    const ofPast = past ? weightOfPast(past.image.groupCount + past.loadedCount) : 0;
    return BYTES_PER_CURSOR + this.listedBytes + ofPast;
  }

  /** Must be called whenever the event loop has turned. */
  refresh(): void {
    this.lastView = this.currentView();
  }

  /** Looks at one place: gives its entry if that matches, and undefined if not. */
  step(): Entry | Promise<void> | 'end' | undefined {
    if (!this.isPutBack) {
      const next = this.places.next();
      if (next.done === true) return 'end';
      if (next.value instanceof Promise) return next.value;
      this.place = next.value;
    }
    this.isPutBack = false;
    const place = this.place as Place;
    const entry = this.view.open(place);
    if (entry === undefined) return this.labelOnlyAt(place);
    return this.isBelowBase(place) && this.test(entry) === true ? entry : undefined;
  }

  /** Makes the next step look at the same place again. That may never come. */
  putBack(): void {
    this.isPutBack = true;
    // A view would keep its image after another has taken its place.
    this.lastView = undefined;
  }

  private currentView(): View {
    const { directory, tree } = this.source;
    const today = directory.read(this.caller);
    const access = this.past?.accessFor(today) ?? today;
    const { scope } = this.context;
    if (scope === undefined) return new View(tree, access);

    // By id after the first time, so that a search follows its group through a rename.
    const { image } = access;
    const group =
      this.scopeId === undefined ? image.groupByPath(scope.path) : image.group(this.scopeId);
    if (group === undefined || !access.canUseContext(group)) {
      const hint = scope.path.startsWith('/') ? '' : '; a path looks like /VO/Group';
      throw new DirectoryError('not-found', `there is no group ${quote(scope.path)}${hint}`);
    }
    this.scopeId = group.id;
    return new View(tree, access, { group, exact: scope.exact });
  }

  /** A group may have been moved away since it was listed. */
  private isBelowBase({ kind, id }: Place): boolean {
    if (kind !== 'group' && kind !== 'assignment') return true;
    const { base } = this;
    // The container under the suffix has the root group's id. A context's holds one group only.
    const isRoot = base?.kind === 'groups' && base.context === ROOT_ID;
    if (base === undefined || (base.kind !== 'group' && !isRoot)) return true;
    const { image } = this.view;
    const [top, group] = [image.group(base.id), image.group(id)];
    if (top === undefined || group === undefined) return false;
    return this.isOneLevel && kind === 'group' ? group.parent === top : group.isWithin(top);
  }

  /**
   * A manager can learn the DN of any entity by one of its identities. Only the bare item does
   * that: with other items, getting an entry back would look like a yes to them too.
   */
  private labelOnlyAt(place: Place): Entry | undefined {
    const { view } = this;
    const { filter } = this.context;
    if (place.kind !== 'entity' || place.context !== ROOT_ID || filter.kind !== 'equal') return;
    if (!view.access.managesAny || view.tree.typeOf(filter.attribute)?.name !== 'voIdentity')
      return;
    const identity = parseIdentity(filter.value);
    const entity = identity && view.image.entityByKey(identity);
    return entity?.id === place.id ? labelOnlyEntity(view, entity) : undefined;
  }
}
