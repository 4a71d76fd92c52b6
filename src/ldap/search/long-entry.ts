/** Encodes the entry of a very large group bit by bit, so that others are answered meanwhile. */
import type { Selection } from '../../entries/search/selection.js';
import type { Entry } from '../../entries/tree/entry.js';
import { GroupEntry, LONG_ATTRIBUTES } from '../../entries/tree/group-entry.js';
import { linkCountWithin } from '../../model/membership.js';
import type { Steps } from '../../model/steps.js';
import { formatDescription } from '../../schema/description.js';
import type { Bytes } from '../wire/ber.js';
import { EntryWriter } from '../wire/entry-writer.js';

const MOST_LINKS_AT_ONCE = 2000;

export function isLong(entry: Entry, selection: Selection): entry is GroupEntry {
  if (!(entry instanceof GroupEntry) || selection.typesOnly) return false;
  return selection.mayInclude(LONG_ATTRIBUTES) && linkCountWithin(entry.group) > MOST_LINKS_AT_ONCE;
}

/** All that comes from the image is read in the first step. */
export function* encodeInSteps(entry: GroupEntry, selection: Selection): Steps<Bytes> {
  const attributes: [description: string, values: Iterable<string>][] = [];
  for (const type of selection.typesOf(entry)) {
    attributes.push([formatDescription(type, ''), entry.lastingValues(type)]);
    for (const { options, values } of entry.tagged(type)) {
      attributes.push([formatDescription(type, options), values]);
    }
  }
  for (const [type, { options, values }] of selection.narrowedOf(entry)) {
    attributes.push([formatDescription(type, options), values]);
  }
  const writer = new EntryWriter();
  writer.begin(entry.dn);
  for (const [description, values] of attributes) yield* writer.longAttribute(description, values);
  return writer.finish();
}
