/** `vodir gridmap` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { EXIT } from '../../tasks/failure.js';
import { readGridmap, type Omission } from '../../tasks/gridmap.js';
import { formatGridMapLine } from '../../transfer/formats/gridmap.js';
import { withClient } from '../connect.js';
import { declare, JSON_FLAG, type Options } from '../options.js';
import { note, print } from '../output.js';
import { replaceFile } from '../../tasks/replace-file.js';

interface GridmapOptions extends Options {
  readonly attribute?: string;
  readonly default?: string;
  readonly output?: string;
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'gridmap <group>',
      summary: "write a grid-mapfile of a group's members",
      flags: {
        '--attribute <name>': 'the attribute that holds the logins (default: xlogin)',
        '--default <account>': 'for members that have no login',
        '-o, --output <file>': 'replace this file, atomically',
        ...JSON_FLAG,
      },
      examples: ['gridmap /Math-VO --default .math --output /etc/grid-security/grid-mapfile'],
      run: gridmap,
    },
  ]);
}

async function gridmap(options: GridmapOptions, path: string): Promise<void> {
  const { attribute = 'xlogin', output } = options;
  const fallback = options.default === undefined ? [] : [options.default];
  if (fallback.length > 0) formatGridMapLine('/CN=anyone', fallback);
  const { mappings, omissions } = await withClient(options, (client) =>
    readGridmap(client, { path, attribute, fallback }),
  );
  for (const omission of omissions) note(describeOmission(omission));
  if (omissions.some(({ kind }) => kind === 'refused')) process.exitCode = EXIT.incomplete;
  const lines = options.json
    ? JSON.stringify(mappings, undefined, 2).split('\n')
    : mappings.flatMap(({ subject, otherSpellings, logins }) =>
        [subject, ...otherSpellings].map((spelling) => formatGridMapLine(spelling, logins)),
      );
  if (output === undefined) print(lines);
  else
    await replaceFile(
      output,
      lines.map((line) => `${line}\n`),
      { mode: 0o644, keepsMode: true },
    );
}

function describeOmission(omission: Omission): string {
  const entity = quote(omission.entity);
  return omission.kind === 'lacking'
    ? `left out ${entity}, who has no ${omission.what}`
    : `refused a line for ${entity}. ${omission.reason}`;
}
