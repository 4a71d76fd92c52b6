/** What holds for an entity in a group, and why. */
import { foldCase } from '../schema/prepare.js';
import {
  attributesOf,
  ORIGIN_ATTRIBUTES,
  originsOf,
  OVERRIDDEN,
  STOPPED,
  stoppedOf,
  type NamedValue,
  type Origin,
  type Stopped,
} from './attribute-values.js';
import { equal, type Client, type Entry } from './client.js';
import { Failure, isResult, RESULT } from './failure.js';
import { isSuspended, labelOf, readEntity } from './find-entities.js';
import { noSuchGroup } from './find-groups.js';
import { cleanPath } from './paths.js';

export interface Question {
  readonly who: string;
  /** Without it, only global attributes hold. */
  readonly path?: string;
  /** Only those scoped to the entity in that very group, member or not. */
  readonly exact?: boolean;
  readonly at?: number;
}

export interface Answer {
  readonly entity: string;
  /** Null, as is `member`, if the question named no group. */
  readonly group: string | null;
  readonly member: boolean | null;
  readonly suspended: boolean;
  readonly attributes: NamedValue[];
  readonly origins: Origin[];
  readonly stopped: Stopped[];
  readonly overridden: Origin[];
  /** The paths of the entity's groups, as far as the caller may know them. */
  readonly groups: string[];
}

export async function effectiveAttributes(client: Client, question: Question): Promise<Answer> {
  const path = question.path === undefined ? undefined : cleanPath(question.path);
  const entry = await ask(client, { ...question, path });
  const joined =
    path && entry.values('isMemberOf').find((each) => foldCase(each) === foldCase(path));
  return {
    entity: labelOf(entry),
    group: joined ?? path ?? null,
    member: path === undefined ? null : joined !== undefined,
    suspended: isSuspended(entry),
    attributes: attributesOf(entry),
    origins: originsOf(entry),
    stopped: stoppedOf(entry),
    overridden: originsOf(entry, OVERRIDDEN),
    groups: entry.values('isMemberOf'),
  };
}

async function ask(client: Client, { who, path, exact, at }: Question): Promise<Entry> {
  if (path === '/') throw new Failure('invalid', 'for global attributes, leave --group out');
  const filters = path ? [equal(exact ? 'voExactAttributesIn' : 'voAttributesIn', path)] : [];
  try {
    return await readEntity(client, who, {
      attributes: [...ORIGIN_ATTRIBUTES, STOPPED, OVERRIDDEN],
      filters,
      at,
    });
  } catch (error) {
    if (path && isResult(error, RESULT.noSuchObject)) throw await noSuchGroup(client, path, at);
    throw error;
  }
}
