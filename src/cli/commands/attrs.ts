/** `vodir attrs`: what holds for an entity in a group, and why. */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { isoTime } from '../../schema/time.js';
import {
  describeValue,
  jsonAttributes,
  jsonValue,
  type Origin,
} from '../../tasks/attribute-values.js';
import { effectiveAttributes } from '../../tasks/effective-attributes.js';
import { cleanPath } from '../../tasks/paths.js';
import { withClient } from '../connect.js';
import { AT_FLAG, declare, JSON_FLAG, type Options } from '../options.js';
import { note, show, styled, table } from '../output.js';
import { readTime } from '../times.js';

interface AttrsOptions extends Options {
  readonly group?: string;
  readonly exact?: boolean;
  readonly explain?: boolean;
  readonly at?: string;
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'attrs <who>',
      summary: 'show the attributes that hold for an entity',
      flags: {
        '-g, --group <path>': 'in this group; without it, only global attributes hold',
        '--exact': 'only those scoped to it in that very group, member or not',
        '--explain': 'say where each value comes from, and what a seal stopped',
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
  const answer = await withClient(options, (client) =>
    effectiveAttributes(client, { who, path, exact, at }),
  );
  const { entity, group, member, suspended, attributes, origins, stopped, overridden } = answer;
  const json = {
    entity,
    group,
    member,
    suspended,
    exact,
    at: at === undefined ? null : isoTime(at),
    attributes: jsonAttributes(attributes),
    origins: explain ? origins.map(jsonOrigin) : undefined,
    stopped: explain ? stopped.map((each) => ({ ...jsonOrigin(each), by: each.by })) : undefined,
    overridden: explain ? overridden.map(jsonOrigin) : undefined,
  };
  show(options, json, () => {
    if (answer.suspended) note(`${quote(answer.entity)} is suspended`);
    else if (path && !answer.member)
      note(`${quote(answer.entity)} is not a member of ${quote(path)}`);
    if (!explain) return attributes.map(describeValue);
    return table([
      ...origins.map((each) => [describeValue(each), styled('dim', sourceOf(each))]),
      ...stopped.map((each) => [
        styled('dim', `(${describeValue(each)})`),
        styled('dim', `${sourceOf(each)}, but stopped by a seal on ${each.by}`),
      ]),
    ]);
  });
}

function jsonOrigin({ name, value, kind, group }: Origin): object {
  return { name, value: value === undefined ? null : jsonValue(value), kind, group };
}

function sourceOf({ kind, group }: Origin): string {
  if (group === null) return 'global';
  return kind === 'group' ? `assigned to ${group}` : `scoped in ${group}`;
}
