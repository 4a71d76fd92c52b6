/** Puts the people of a file into their rows' groups and the `--into` group, until they expire. */
import { timeValue } from '../../entries/tree/entry.js';
import { DirectoryError, quote } from '../../errors.js';
import { isEnrolled } from '../../model/membership.js';
import type { Entity, Group } from '../../model/nodes.js';
import { millisecondsOf, type Moment } from '../../model/records.js';
import type { Steps } from '../../model/steps.js';
import type { PersonItem } from './items.js';
import type { Merge } from './merge.js';
import type { Tally } from './report.js';
import { noteDifference, watching } from './update.js';

/** Several records may be about one person, who is counted once. */
export function noteArrival(
  merge: Merge,
  entity: Entity,
  person: PersonItem,
  outcome: keyof Tally,
): void {
  const { line, expires, groups = [] } = person;
  const { people } = merge.report;
  let arrival = merge.arrivals.get(entity);
  if (arrival === undefined) {
    arrival = { line, isNew: outcome === 'added', outcome, lastEnds: expires };
    merge.arrivals.set(entity, arrival);
    people[outcome]++;
  } else if (arrival.outcome === 'unchanged') {
    people.unchanged--;
    people[outcome]++;
    arrival.outcome = outcome;
  }
  const { lastEnds, accountEnds = Infinity } = arrival;
  arrival.lastEnds =
    expires === undefined || lastEnds === undefined ? undefined : Math.max(lastEnds, expires);
  if (expires !== undefined && groups.length === 0)
    arrival.accountEnds = Math.min(accountEnds, expires);
}

/** Returns whether it was not a direct member before. */
export function enrol(merge: Merge, entity: Entity, group: Group, expires?: Moment): boolean {
  merge.writer.requireManager(group, 'change it');
  const mayReplace = merge.mayReplace(entity, `in ${group.id}`);
  const hasLapsed = expires !== undefined && expires <= merge.now;
  const isAdded = !hasLapsed && merge.join(entity, group);
  if (expires !== undefined) expire(merge, { entity, group, expires }, mayReplace);
  return isAdded;
}

interface Expiry {
  readonly entity: Entity;
  readonly group: Group;
  readonly expires: Moment;
}

function expire(merge: Merge, expiry: Expiry, mayReplace: boolean): void {
  const { entity, group, expires } = expiry;
  const held = group.links.get(entity.id)?.record.expires;
  const hasLapsed = expires <= merge.now;
  if (hasLapsed && !(mayReplace && isEnrolled(entity, group))) {
    merge.note(
      isEnrolled(entity, group) ? 'stillMember' : 'expired',
      `${merge.nameOf(entity)} in ${group.path}`,
    );
    return;
  }
  if (held === expires) return;
  if (held !== undefined && !mayReplace) {
    const advice = merge.options.update ? 'give one expiry' : 'replace that with --update';
    throw new DirectoryError(
      'constraint',
      `${quote(merge.nameOf(entity))} expires in ${quote(group.path)} at ${timeValue(held)}; ${advice}`,
    );
  }
  merge.writer.editGroup(group, (editor) => {
    if (hasLapsed) editor.removeFromSubtree(entity);
    else editor.setExpiry(entity, expires);
  });
  const removed = held === undefined ? [] : [timeValue(held)];
  noteDifference(merge, expiry, { attribute: 'expires', removed, added: [timeValue(expires)] });
}

/** Those who are in one of its subgroups are members already. */
export function* joinBase(merge: Merge): Steps {
  const { base, report, arrivals } = merge;
  yield* merge.writer.editGroupInSteps(base, function* (editor) {
    for (const [entity, { lastEnds, accountEnds = lastEnds }] of arrivals) {
      yield;
      if (accountEnds !== undefined || isEnrolled(entity, base)) continue;
      if (editor.addDirectMember(entity)) report.membershipsAdded++;
    }
  });
  for (const [entity, { line, lastEnds, accountEnds }] of arrivals) {
    yield;
    const expires = accountEnds ?? lastEnds;
    if (expires === undefined) continue;
    merge.attempt(line, () => {
      if (!isEnrolled(entity, base)) {
        if (enrol(merge, entity, base, expires)) report.membershipsAdded++;
      } else if (accountEnds !== undefined) {
        expire(merge, { entity, group: base, expires }, merge.mayReplace(entity, `in ${base.id}`));
      }
      if (accountEnds !== undefined && expires > merge.now)
        merge.note('ending', until(merge.nameOf(entity), expires));
    });
  }
}

/** Only a membership can expire, so without `--into` nothing ends these accounts. */
export function* nameUnenforced(merge: Merge): Steps {
  const { report, arrivals, writer } = merge;
  for (const [entity, { accountEnds }] of arrivals) {
    if (accountEnds === undefined || (entity.suspended && writer.access.managesAll)) continue;
    report.remark('expiring', until(merge.nameOf(entity), accountEnds));
    yield;
  }
}

/**
 * A newcomer whose rows have all expired has no business here. Nor has anyone whose account has
 * expired, unless `--into` confines that to one group.
 */
export function* suspendLapsed(merge: Merge): Steps {
  const { arrivals, now, writer, report, options } = merge;
  const endsAccounts = options.into === undefined && writer.access.managesAll;
  for (const [entity, { line, isNew, lastEnds, accountEnds }] of arrivals) {
    const ends = isNew ? (accountEnds ?? lastEnds) : endsAccounts ? accountEnds : undefined;
    if (ends === undefined || ends > now || entity.suspended) continue;
    merge.attempt(line, () => {
      watching(merge, { entity }, () => writer.updateEntity(entity, { suspended: true }));
      noteArrival(merge, entity, { line, attributes: [], expires: ends }, 'changed');
      report.remark('locked', `${entity.label} (expires)`);
    });
    yield;
  }
}

function until(label: string, expires: Moment): string {
  return `${label} (${new Date(millisecondsOf(expires)).toISOString().slice(0, 10)})`;
}
