/** Merges all that an import has staged, and keeps it or takes it back. */
import type { Editing } from '../../entries/edit/editing.js';
import type { Moment } from '../../model/records.js';
import { joinBase, nameUnenforced, suspendLapsed } from './enrolment.js';
import { mergeGroups } from './merge-groups.js';
import { mergeMembers } from './merge-members.js';
import { mergeAssignments, mergePeople } from './merge-people.js';
import { Merge } from './merge.js';
import type { Summary } from './report.js';
import type { Stage } from './stage.js';

export interface CommitOptions {
  readonly into?: string;
  readonly dryRun?: boolean;
  readonly skipInvalid?: boolean;
}

export function commitStage(
  stage: Stage,
  editing: Editing,
  { into, dryRun, skipInvalid }: CommitOptions,
  now: Moment,
): Summary {
  const { report } = stage;
  const { savepoint } = editing.writer;
  mergeAll(new Merge(editing, report, now), stage, into);
  const isKept = !dryRun && (skipInvalid === true || report.problems.length === 0);
  if (!isKept) editing.writer.rollBack(savepoint);
  return report.summary(isKept);
}

function mergeAll(merge: Merge, stage: Stage, into: string | undefined): void {
  const { image, report, now } = merge;
  const groupsBefore = image.groupCount;
  if (into !== undefined) merge.base = merge.ensureGroup(into);
  const people = mergePeople(merge, stage.take('people'));
  report.groups.added += image.groupCount - groupsBefore;
  mergeMembers(merge, mergeGroups(merge, [...stage.take('groups')]), now);
  mergeAssignments(merge, stage.take('assignments'));
  suspendLapsed(merge, people);
  if (into === undefined) nameUnenforced(merge, people);
  else joinBase(merge, people);
}
