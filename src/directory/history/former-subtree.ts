/** Reads a deleted group, with its subgroups and their links, as it was. */
import { DirectoryError, quote } from '../../errors.js';
import type { Group } from '../../model/nodes.js';
import { readPolicy, type Policy } from '../../model/policies.js';
import {
  formatId,
  POLICY_PREFIX,
  RETIRED_PREFIX,
  tailOfKey,
  type Id,
  type Moment,
  type RetiredRecord,
} from '../../model/records.js';
import { formatRetired } from '../../model/retired-ids.js';
import { isSite } from '../../model/sites.js';
import { foldCase } from '../../schema/prepare.js';
import { readAll, withPrefix, type Row } from '../../store/store.js';
import type { Directory } from '../directory.js';
import { parsePastKey, PAST_PREFIX } from '../layout.js';
import { deletedBelow } from './deleted-groups.js';
import { isoTime } from './events.js';
import { Past } from './past.js';

export interface FormerSubtree {
  /** In an image of the past, which has every group of that time with its rights. */
  readonly top: Group;
  readonly root: Group;
  readonly deleted: Moment;
  readonly annexes: ReadonlyMap<Id, { retired: string[]; policies: Policy[] }>;
}

export interface Wanted {
  readonly parent: Id;
  readonly name: string;
  /** Without it, just before the group was deleted. */
  readonly at: Moment | undefined;
}

/** It knows nothing of rights. Undefined if no such group was deleted. */
export async function readFormerSubtree(
  directory: Directory,
  { parent, name, at }: Wanted,
): Promise<FormerSubtree | undefined> {
  const namesakes = (await deletedBelow(directory, parent)).filter(
    ({ record }) => foldCase(record.name) === foldCase(name),
  );
  const [latest] = namesakes;
  if (latest === undefined) return undefined;
  const moment = at ?? latest.deleted - 1;
  const chosen = namesakes.find(
    ({ record, deleted }) => record.created <= moment && moment < deleted,
  );
  if (chosen === undefined) {
    throw new DirectoryError(
      'unwilling',
      `${quote(name)} was not there at ${isoTime(moment)}; it was added at ` +
        `${isoTime(latest.record.created)} and deleted at ${isoTime(latest.deleted)}`,
    );
  }
  const past = await Past.open(directory, moment);
  const { root } = past.image;
  await past.loadGroups(root.subtree());
  const top = past.image.group(chosen.id) as Group;
  const groups = top.subtree();
  await past.loadEntities(await past.linkedTo(groups));
  const annexes = new Map<Id, { retired: string[]; policies: Policy[] }>();
  for (const { id } of groups) {
    const rowsOf = (prefix: string): Promise<Row[]> =>
      deletedRows(directory, prefix + formatId(id));
    const retired = (await rowsOf(RETIRED_PREFIX)).map(([key, json]) =>
      formatRetired(tailOfKey(key), JSON.parse(json) as RetiredRecord),
    );
    const policies = (await rowsOf(POLICY_PREFIX)).map(([key, json]) => readPolicy(key, json));
    annexes.set(id, { retired, policies: policies.filter(({ published }) => published <= moment) });
  }
  if (at !== undefined && (groups.some(isSite) || chosen.record.posixRange !== undefined)) {
    throw new DirectoryError(
      'unwilling',
      'a site comes back only as it was when it was deleted, or it could hand out a number twice; ' +
        'leave out --at',
    );
  }
  return { top, root, deleted: chosen.deleted, annexes };
}

async function deletedRows({ store }: Directory, prefix: string): Promise<Row[]> {
  const rows = await readAll(store, withPrefix(`${PAST_PREFIX}${prefix}/`));
  return rows.map(([key, json]) => [parsePastKey(key).recordKey, json]);
}
