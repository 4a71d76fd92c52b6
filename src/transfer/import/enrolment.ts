/** Puts the people of a file into their rows' groups and the `--into` group, until they expire. */
import { timeValue } from '../../entries/tree/entry.js';
import { DirectoryError, quote } from '../../errors.js';
import { isEnrolled } from '../../model/membership.js';
import type { Entity, Group } from '../../model/nodes.js';
import type { Moment } from '../../model/records.js';
import type { PersonItem } from './items.js';
import type { Merge } from './merge.js';

/** What the records about one person say, taken together. */
export interface Arrival {
  readonly line: number;
  readonly isNew: boolean;
  /** The end of the account, from a record that names no group. */
  accountEnds?: Moment;
  /** The latest end of any record, which is Infinity if one has none. */
  lastEnds: Moment;
}

export type Arrivals = Map<Entity, Arrival>;

export function noteEnds(arrival: Arrival, { expires, groups = [] }: PersonItem): void {
  arrival.lastEnds = Math.max(arrival.lastEnds, expires ?? Infinity);
  if (expires === undefined || groups.length > 0) return;
  arrival.accountEnds = Math.min(arrival.accountEnds ?? Infinity, expires);
}

/** Returns whether it was not a direct member before. */
export function enrol(merge: Merge, entity: Entity, group: Group, expires?: Moment): boolean {
  merge.writer.requireManager(group, 'change it');
  const hasLapsed = expires !== undefined && expires <= merge.now;
  const isAdded = !hasLapsed && merge.join(entity, group);
  if (expires !== undefined) expire(merge, entity, group, expires);
  return isAdded;
}

function expire(merge: Merge, entity: Entity, group: Group, expires: Moment): void {
  const membership = `${entity.label} in ${group.path}`;
  if (expires <= merge.now) return merge.report.remarkOnce('expired', membership);
  const held = group.links.get(entity.id)?.record.expires;
  if (held !== undefined && held !== expires) {
    throw new DirectoryError(
      'constraint',
      `${quote(entity.label)} expires in ${quote(group.path)} at ${timeValue(held)} already`,
    );
  }
  merge.writer.editGroup(group, (editor) => editor.setExpiry(entity, expires));
}

/** Those who are in one of its subgroups are members already. */
export function joinBase(merge: Merge, arrivals: Arrivals): void {
  const { base, report } = merge;
  merge.writer.editGroup(base, (editor) => {
    for (const [entity, { lastEnds, accountEnds = lastEnds }] of arrivals) {
      if (accountEnds !== Infinity || isEnrolled(entity, base)) continue;
      if (editor.addDirectMember(entity)) report.membershipsAdded++;
    }
  });
  for (const [entity, { line, lastEnds, accountEnds }] of arrivals) {
    const expires = accountEnds ?? lastEnds;
    if (expires === Infinity) continue;
    merge.attempt(line, () => {
      if (!isEnrolled(entity, base)) {
        if (enrol(merge, entity, base, expires)) report.membershipsAdded++;
      } else if (accountEnds !== undefined) expire(merge, entity, base, expires);
    });
  }
}

/** Only a membership can expire, so without `--into` nothing ends these accounts. */
export function nameUnenforced({ report, now }: Merge, arrivals: Arrivals): void {
  for (const [entity, { accountEnds }] of arrivals) {
    if (accountEnds === undefined || entity.suspended) continue;
    if (accountEnds > now) report.remark('expiring', `${entity.label} (${timeValue(accountEnds)})`);
  }
}

/** A newcomer whose rows have all expired has no business here, in any group. */
export function suspendLapsed(merge: Merge, arrivals: Arrivals): void {
  for (const [entity, { isNew, lastEnds, accountEnds = lastEnds }] of arrivals) {
    if (!isNew || accountEnds > merge.now || entity.suspended) continue;
    merge.writer.updateEntity(entity, { suspended: true });
    merge.report.remark('locked', `${entity.label} (expires)`);
  }
}
