/** An import: its records are staged in any number of requests, and committed as one change. */
import { z } from 'zod';
import { Editing } from '../../entries/edit/editing.js';
import { DirectoryError } from '../../errors.js';
import { momentOf } from '../../model/records.js';
import { commitStage } from '../../transfer/import/commit.js';
import { recordSchema } from '../../transfer/import/items.js';
import type { Summary } from '../../transfer/import/report.js';
import { Stage, type Sender } from '../../transfer/import/stage.js';
import type { Call } from '../call.js';
import { requirePrivacy } from '../operations/bind.js';
import { MANY_BYTES } from '../operations/update.js';
import type { Session } from '../session.js';
import { operation } from './operation.js';

/** For a manager of everything. Others get the room of a transaction. */
const MOST_BYTES = 2 * 1024 ** 3;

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
    const most = call.view().access.managesAll ? MOST_BYTES : call.services.limits.transactionBytes;
    stage.bytes += call.size;
    if (stage.bytes > most) {
      throw new DirectoryError('limit-exceeded', `you may import ${most} bytes at once; split it`);
    }
    await stage.add(records, senderOf(call));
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
  (options, call): Promise<Summary> => {
    const { directory, tree } = call.services;
    const stage = takeStage(call);
    return directory.write(
      call.session.caller,
      (writer) =>
        commitStage(
          stage,
          new Editing(tree, writer, { permissive: true }),
          options,
          momentOf(directory.now()),
        ),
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

function senderOf(call: Call): Sender {
  const { tree, directory, authenticator } = call.services;
  return {
    tree,
    now: directory.now,
    access: () => call.view().access,
    requirePrivacy: () => requirePrivacy(call),
    hash: (password) => authenticator.passwords.hash(password, call.connection.transport.source),
  };
}
