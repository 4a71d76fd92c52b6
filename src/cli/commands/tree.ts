/** `vodir tree`: the groups with their direct members. */
import type { Command } from 'commander';
import { readBranches, type Branch } from '../../tasks/tree.js';
import { withClient } from '../connect.js';
import { declare, JSON_FLAG, type Options } from '../options.js';
import { note, show, styled, type Line } from '../output.js';

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'tree [path]',
      summary: 'draw the groups with their members and kinds of identity',
      flags: JSON_FLAG,
      examples: ['tree', 'tree /Math-VO/Staff'],
      run: tree,
    },
  ]);
}

async function tree(options: Options, path = '/'): Promise<void> {
  const tops = await withClient(options, (client) => readBranches(client, path));
  show(options, tops, () => {
    if (tops.length === 0) note('there are no groups that you may read');
    return tops.flatMap((top) => [[styled('bold', top.path)], ...linesBelow(top, '')]);
  });
}

function* linesBelow({ members, subgroups }: Branch, indent: string): Iterable<Line> {
  const stem = (isLast: boolean): string => indent + (isLast ? '└─ ' : '├─ ');
  for (const [index, { label, identities, suspended }] of members.entries()) {
    yield [
      stem(subgroups.length === 0 && index === members.length - 1),
      label,
      styled('dim', identities.length > 0 ? ` (${identities.join(', ')})` : ''),
      styled('red', suspended ? ' suspended' : ''),
    ];
  }
  for (const [index, subgroup] of subgroups.entries()) {
    const isLast = index === subgroups.length - 1;
    yield [stem(isLast), styled('bold', subgroup.path.slice(subgroup.path.lastIndexOf('/')))];
    yield* linesBelow(subgroup, indent + (isLast ? '   ' : '│  '));
  }
}
