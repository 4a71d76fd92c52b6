/** `vodir attrs`: what holds for an entity in a group, and why. */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { foldCase } from '../../schema/prepare.js';
import { isoTime } from '../../schema/time.js';
import { equal, type Client, type Entry } from '../../tasks/client.js';
import { Failure, isResult, RESULT } from '../../tasks/failure.js';
import {
  attributesOf,
  describeValue,
  jsonAttributes,
  jsonValue,
  ORIGIN_ATTRIBUTES,
  originsOf,
  type Origin,
} from '../../tasks/attribute-values.js';
import { withClient } from '../connect.js';
import { isSuspended, labelOf, readEntity } from '../../tasks/find-entities.js';
import { cleanPath, noSuchGroup } from '../../tasks/find-groups.js';
import { AT_FLAG, declare, JSON_FLAG, type Options } from '../options.js';
import { note, show, styled, table } from '../output.js';
import { readTime } from '../times.js';

interface AttrsOptions extends Options {
  readonly group?: string;
  readonly exact?: boolean;
  readonly explain?: boolean;
  readonly at?: string;
}

interface Question {
  readonly who: string;
  readonly path: string | undefined;
  readonly exact: boolean;
  readonly at: number | undefined;
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'attrs <who>',
      summary: 'show the attributes that hold for an entity',
      flags: {
        '-g, --group <path>': 'in this group; without it, only global attributes hold',
        '--exact': 'only those scoped to it in that very group, member or not',
        '--explain': 'say where each value comes from',
        ...AT_FLAG,
        ...JSON_FLAG,
      },
      examples: [
        'attrs eve@example.org --group /Math-VO --explain',
        'attrs Ben -g /Math-VO --at 30d',
      ],
      run: attrs,
    },
  ]);
}

async function attrs(options: AttrsOptions, who: string): Promise<void> {
  const { exact = false, explain = false } = options;
  const path = options.group === undefined ? undefined : cleanPath(options.group);
  const at = options.at === undefined ? undefined : readTime(options.at, 'past');
  const entry = await withClient(options, (client) => ask(client, { who, path, exact, at }));
  const joined =
    path && entry.values('isMemberOf').find((each) => foldCase(each) === foldCase(path));
  const values = attributesOf(entry);
  const origins = originsOf(entry);
  const answer = {
    entity: labelOf(entry),
    group: joined ?? path ?? null,
    member: path === undefined ? null : joined !== undefined,
    suspended: isSuspended(entry),
    exact,
    at: at === undefined ? null : isoTime(at),
    attributes: jsonAttributes(values),
    origins: explain ? origins.map(jsonOrigin) : undefined,
  };
  show(options, answer, () => {
    if (answer.suspended) note(`${quote(answer.entity)} is suspended`);
    else if (path && !joined) note(`${quote(answer.entity)} is not a member of ${quote(path)}`);
    if (!explain) return values.map(describeValue);
    return table(origins.map((each) => [describeValue(each), styled('dim', sourceOf(each))]));
  });
}

async function ask(client: Client, { who, path, exact, at }: Question): Promise<Entry> {
  if (path === '/') throw new Failure('invalid', 'for global attributes, leave --group out');
  const filters = path ? [equal(exact ? 'voExactAttributesIn' : 'voAttributesIn', path)] : [];
  try {
    return await readEntity(client, who, { attributes: ORIGIN_ATTRIBUTES, filters, at });
  } catch (error) {
    if (path && isResult(error, RESULT.noSuchObject)) throw await noSuchGroup(client, path, at);
    throw error;
  }
}

function jsonOrigin({ name, value, kind, group }: Origin): object {
  return { name, value: value === undefined ? null : jsonValue(value), kind, group };
}

function sourceOf({ kind, group }: Origin): string {
  if (group === null) return 'global';
  return kind === 'group' ? `assigned to ${group}` : `scoped in ${group}`;
}
