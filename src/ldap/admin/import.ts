/** An import: its records are staged in any number of requests, and committed as one change. */
import { z } from 'zod';
import { DirectoryError } from '../../errors.js';
import { momentOf, type Moment } from '../../model/records.js';
import type { Call } from '../call.js';
import { recordSchema } from '../../transfer/import/items.js';
import { mergeGroups } from '../../transfer/import/merge-groups.js';
import { mergeMembers } from '../../transfer/import/merge-members.js';
import { joinBase, mergeAssignments, mergePeople } from '../../transfer/import/merge-people.js';
import { Merge } from '../../transfer/import/merge.js';
import type { Summary } from '../../transfer/import/report.js';
import { Stage } from '../../transfer/import/stage.js';
import { Editing, MANY_BYTES } from '../operations/update.js';
import type { Session } from '../session.js';
import { operation } from './operation.js';

/** A request takes the stage out while it works, so one that fails or overlaps ends the import. */
const stages = new WeakMap<Session, Stage>();

export const stageImport = operation(
  z.strictObject({
    isFirst: z.boolean(),
    records: z.array(recordSchema),
    problems: z.array(z.object({ line: z.number(), problem: z.string() })),
  }),
  async ({ isFirst, records, problems }, call) => {
    if (isFirst) stages.set(call.session, new Stage());
    const stage = takeStage(call);
    await stage.add(records, call);
    for (const problem of problems) stage.report.problems.push(problem);
    stages.set(call.session, stage);
    return {};
  },
);

export const commitImport = operation(
  z.strictObject({
    into: z.string().startsWith('/').optional(),
    dryRun: z.boolean().optional(),
    skipInvalid: z.boolean().optional(),
  }),
  ({ into, dryRun, skipInvalid }, call): Promise<Summary> => {
    const { directory, tree } = call.services;
    const stage = takeStage(call);
    const { report } = stage;
    return directory.write(
      call.session.caller,
      (writer) => {
        const { savepoint } = writer;
        const merge = new Merge(new Editing(tree, writer, { permissive: true }), report);
        mergeAll(merge, stage, into, momentOf(directory.now()));
        const isKept = !dryRun && (skipInvalid === true || report.problems.length === 0);
        if (!isKept) writer.rollBack(savepoint);
        return report.summary(isKept);
      },
      { isLarge: stage.bytes > MANY_BYTES },
    );
  },
);

function takeStage(call: Call): Stage {
  const stage = stages.get(call.session);
  stages.delete(call.session);
  if (!call.view().access.managesAny) {
    throw new DirectoryError('forbidden', 'only a manager may import');
  }
  if (stage !== undefined) return stage;
  throw new DirectoryError('out-of-sequence', 'no import is under way; start it again');
}

function mergeAll(merge: Merge, stage: Stage, into: string | undefined, now: Moment): void {
  const { image, report } = merge;
  const groupsBefore = image.groupCount;
  if (into !== undefined) merge.base = merge.ensureGroup(into);
  const people = mergePeople(merge, stage.take('people'));
  report.groups.added += image.groupCount - groupsBefore;
  mergeMembers(merge, mergeGroups(merge, [...stage.take('groups')]), now);
  mergeAssignments(merge, stage.take('assignments'));
  if (into !== undefined) joinBase(merge, people);
}
