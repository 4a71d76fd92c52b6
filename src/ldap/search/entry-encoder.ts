/**
 * Encodes entries, and keeps the bytes. They are shelved by everything that shapes them (the
 * attributes asked for, the caller's rights, the context), and used only while nothing that they
 * were derived from has changed.
 */
import { Selection } from '../../entries/search/selection.js';
import { EntityEntry } from '../../entries/tree/entity-entry.js';
import { NO_VALUES, type Entry, type Tagged } from '../../entries/tree/entry.js';
import { GroupEntry } from '../../entries/tree/group-entry.js';
import type { Tree } from '../../entries/tree/tree.js';
import type { Viewpoint } from '../../entries/tree/viewpoint.js';
import { knownBranchOf } from '../../model/membership.js';
import { currentTick } from '../../model/nodes.js';
import { ROOT_ID, type Id } from '../../model/records.js';
import { inTurns } from '../../model/steps.js';
import { formatDescription } from '../../schema/description.js';
import type { AttributeType } from '../../schema/schema.js';
import type { Bytes } from '../wire/ber.js';
import { EntryWriter } from '../wire/entry-writer.js';
import { ByteCache } from './byte-cache.js';
import { encodeInSteps, isLong } from './long-entry.js';

export interface Format {
  readonly selection: Selection;
  /** Author names depend on other entities, so any change at all may alter them. */
  readonly showsAuthors: boolean;
}

const MOST_FORMATS = 1000;
const MOST_VARIANTS = 20_000;
const LONGEST_SHORT_SEARCH = 5000;
const LONGEST_KEY = 4000;

export class EntryEncoder {
  private readonly tree: Tree;
  private readonly cache: ByteCache;
  private readonly formats = new Map<string, Format>();
  /** By the caller's signature, then by `outlookOf`. */
  private variants = new WeakMap<Format, Map<string, Map<number, number>>>();
  private variantCount = 0;
  private readonly writer = new EntryWriter();
  private lastNumber = 0;
  private skipsNext = false;
  private longEncoding: Promise<void> | undefined;

  constructor(tree: Tree, capacityInBytes: number) {
    this.tree = tree;
    this.cache = new ByteCache(capacityInBytes);
  }

  formatFor(names: readonly string[], typesOnly: boolean): Format {
    const key = keyOf(names, typesOnly);
    let format = this.formats.get(key);
    if (format === undefined) {
      const selection = new Selection(this.tree, names, typesOnly);
      const showsAuthors = selection.mayInclude(['creatorsName', 'modifiersName']);
      format = { selection, showsAuthors };
      if (this.formats.size >= MOST_FORMATS) this.formats.clear();
      if (key.length <= LONGEST_KEY) this.formats.set(key, format);
    }
    return format;
  }

  /** What to wait for before trying this entry again. Long ones take memory, so go one at a time. */
  obstacleTo(entry: Entry, { selection }: Format): Promise<void> | undefined {
    return this.longEncoding && isLong(entry, selection) ? this.longEncoding : undefined;
  }

  /** `rank` is the entry's position in its search. A long entry takes a while, but is as of now. */
  encode(entry: Entry, format: Format, rank: number): Bytes | Promise<Bytes> {
    const { access, image } = entry.view;
    const isEntity = entry instanceof EntityEntry;
    // A caller sees more of itself, and of who has rights on the groups that it manages.
    const isShared =
      access.readsAll || (isEntity && entry.entity !== access.self && !format.showsAuthors);
    if (!isShared || !(isEntity || entry instanceof GroupEntry)) {
      return this.encodeUncached(entry, format.selection);
    }
    const id = isEntity ? entry.entity.id : entry.group.id;
    const lastChange = isEntity && !format.showsAuthors ? lastChangeTo(entry) : image.tick;
    const variant = this.variantFor(entry.view, entry.context.id, format);
    const cached = this.cache.get(variant, id, lastChange);
    if (cached !== undefined) return cached;
    const tick = currentTick();
    const bytes = this.encodeUncached(entry, format.selection);
    if (typeof bytes !== 'string') {
      return bytes.then((long) => {
        this.cache.set(variant, id, tick, long);
        return long;
      });
    }
    // A scan of a little more than fits would push out each entry just before its next use.
    this.skipsNext = !this.skipsNext && rank > LONGEST_SHORT_SEARCH && this.cache.isFull;
    if (!this.skipsNext) this.cache.set(variant, id, tick, bytes);
    return bytes;
  }

  private encodeUncached(entry: Entry, selection: Selection): Bytes | Promise<Bytes> {
    if (!isLong(entry, selection)) return this.encodeAfresh(entry, selection);
    const bytes = inTurns(encodeInSteps(entry, selection));
    const end = (): void => (this.longEncoding = undefined);
    this.longEncoding = bytes.then(end, end);
    return bytes;
  }

  /** For entries that are not of the present. */
  encodeAfresh(entry: Entry, selection: Selection): Bytes {
    const { writer } = this;
    writer.begin(entry.dn);
    const { typesOnly } = selection;
    for (const type of selection.typesOf(entry)) {
      const values = typesOnly ? NO_VALUES : entry.values(type);
      const isShown = typesOnly ? entry.has(type) : values.length > 0;
      if (isShown) writer.attribute(formatDescription(type, ''), values);
      const tagged = entry.tagged(type);
      if (tagged.length > 0) this.writeTagged(type, tagged, selection);
    }
    for (const [type, tagged] of selection.narrowedOf(entry))
      this.writeTagged(type, [tagged], selection);
    return writer.finish();
  }

  private writeTagged(
    type: AttributeType,
    tagged: readonly Tagged[],
    { typesOnly }: Selection,
  ): void {
    for (const { options, values } of tagged) {
      this.writer.attribute(formatDescription(type, options), typesOnly ? NO_VALUES : values);
    }
  }

  private variantFor(view: Viewpoint, context: number, format: Format): number {
    const { signature } = view.access;
    const outlook = outlookOf(view, context);
    const known = this.variants.get(format)?.get(signature)?.get(outlook);
    if (known !== undefined) return known;
    if (++this.variantCount % MOST_VARIANTS === 0) this.variants = new WeakMap();
    const bySignature = this.variants.get(format) ?? new Map<string, Map<number, number>>();
    const byOutlook = bySignature.get(signature) ?? new Map<number, number>();
    byOutlook.set(outlook, ++this.lastNumber);
    this.variants.set(format, bySignature.set(signature, byOutlook));
    return this.lastNumber;
  }
}

/** One number for the context or, under the suffix, for the group whose attributes show. */
function outlookOf({ scope }: Viewpoint, context: Id): number {
  if (context !== ROOT_ID || scope === undefined) return 0 - context;
  return 2 * scope.group.id + (scope.exact ? 2 : 1);
}

/** A name with a comma is no attribute's, so it selects as little as "1.1" does. */
function keyOf(names: readonly string[], typesOnly: boolean): string {
  let key = typesOnly ? 'types' : 'values';
  for (const name of names) key += name.includes(',') ? ',1.1' : `,${name}`;
  return key;
}

/** The tick of the last change to anything that the entry is derived from. */
function lastChangeTo({ entity, scope, view }: EntityEntry): number {
  let tick = Math.max(view.image.structureTick, entity.tick);
  if (scope === undefined) return tick;
  const deepest = knownBranchOf(entity)?.at(-1);
  if (deepest !== undefined) return Math.max(tick, deepest.attributesTick);
  for (const { group } of entity.links) tick = Math.max(tick, group.attributesTick);
  return tick;
}
