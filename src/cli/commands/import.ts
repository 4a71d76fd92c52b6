/** `vodir import` */
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { printable, quote } from '../../errors.js';
import type { Client } from '../../tasks/client.js';
import { EXIT, Failure } from '../../tasks/failure.js';
import { stageRecords } from '../../tasks/import.js';
import { readFileBytes } from '../../text.js';
import type { Summary, Tally } from '../../transfer/import/report.js';
import { FORMATS, readFile, type ReadOptions } from '../../transfer/read/records.js';
import { Remarks } from '../../transfer/read/remarks.js';
import { connect } from '../connect.js';
import type { Link } from '../link.js';
import { declare, JSON_FLAG, type Options } from '../options.js';
import { note, plural, Progress, show, styled, table, type Line } from '../output.js';

const NAMES_SHOWN = 12;

interface ImportOptions extends Options, ReadOptions {
  readonly dryRun?: boolean;
  readonly skipInvalid?: boolean;
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'import <file>',
      summary: 'merge LDIF, a table of people or a grid-mapfile into the directory, all or nothing',
      flags: {
        '--into <group>': "put the file's groups below this one, and its people in it",
        '--dry-run': 'report, and change nothing',
        '--skip-invalid': 'import the rest around records that are wrong',
        '--format <format>': `${FORMATS.join(', ')} (default: as the content shows)`,
        '--encoding <name>': 'for a file that is not Unicode, such as windows-1252',
        '--map <theirs=ours...>': 'name a column or an attribute, or drop it with theirs=',
        '--status <value=meaning...>': 'say whether a status is active or suspended',
        '--dates <order>': 'dmy or mdy, for expiries such as 01/02/2027',
        '--sheet <name>': 'the sheet to read, if several list people',
        ...JSON_FLAG,
      },
      examples: [
        'import slapcat.ldif --into /Math-VO --dry-run',
        'import people.csv --encoding windows-1250',
        "import staff.xlsx --map 'Login ID=label' --status 'On leave=suspended'",
        'import - < /etc/grid-security/grid-mapfile',
      ],
      run: importFile,
    },
  ]);
}

async function importFile(options: ImportOptions, file: string): Promise<void> {
  const { format, into } = options;
  if (format !== undefined && !FORMATS.includes(format)) {
    throw new Failure('invalid', `${quote(format)} is not a format; use ${FORMATS.join(', ')}`);
  }
  if (into !== undefined && !/^\/./.test(into)) {
    throw new Failure('invalid', `--into takes a group's path, such as /Math-VO`);
  }
  const ofReader = new Remarks();
  const link = await stageFile(options, file, ofReader);
  const outcome = await commit(link.client, options).finally(() => link.close());
  const summary = { ...outcome, remarks: [...outcome.remarks, ...ofReader.list()] };
  const place = printable(file === '-' ? '(standard input)' : file);
  for (const { line, problem } of summary.problems) {
    process.stderr.write(`${place}:${line}: ${printable(problem)}\n`);
  }
  const count = summary.problems.length;
  const isStopped = count > 0 && !options.skipInvalid;
  show(options, summary, () => [...(isStopped ? [] : counts(summary)), ...remarks(summary)]);
  if (count > 0) process.exitCode = isStopped ? EXIT.invalid : EXIT.incomplete;
  if (isStopped) {
    note(
      `${plural(count, 'problem')}, so nothing was imported; mend the file, or use --skip-invalid`,
    );
  } else if (count > 0) note(`skipped ${plural(count, 'record')}`);
  if (options.dryRun) note('this was a dry run, and nothing was changed');
}

/** The file's text lives only in here, so that its memory is free again for the commit. */
async function stageFile(options: ImportOptions, file: string, remarks: Remarks): Promise<Link> {
  const records = await bytesOf(file).then((bytes) => readFile(bytes, options, remarks));
  const link = await connect(options, { creates: true });
  const progress = new Progress();
  const onLine = (line: number): void => progress.update(`Read ${line} lines…`);
  try {
    await stageRecords(link.client, records, onLine);
    return link;
  } catch (error) {
    await link.close();
    throw error;
  } finally {
    progress.clear();
  }
}

async function bytesOf(file: string): Promise<Buffer> {
  return file === '-' ? buffer(process.stdin) : readFileBytes(file);
}

function commit(client: Client, { into, dryRun, skipInvalid }: ImportOptions): Promise<Summary> {
  const progress = new Progress();
  progress.announce('Checking and writing…');
  return client.ask('commitImport', { into, dryRun, skipInvalid }).finally(() => progress.clear());
}

function counts({ people, groups, assignments, membershipsAdded }: Summary): Line[] {
  const row = (name: string, tally: Partial<Tally>): string[] => {
    const parts = Object.entries(tally).filter(([, count]) => count > 0);
    return [
      name,
      parts.map(([outcome, count]) => `${count} ${outcome}`).join(', ') || 'none added',
    ];
  };
  return table([
    row('people', people),
    row('groups', groups),
    row('memberships', { added: membershipsAdded }),
    row('assignments', assignments),
  ]);
}

function remarks(summary: Summary): Line[] {
  return summary.remarks.flatMap(({ text, count, names }) => {
    const more = names.length - NAMES_SHOWN;
    return [
      [styled('yellow', `${text} (${count}):`)],
      ...names.slice(0, NAMES_SHOWN).map((name) => `  ${name}`),
      ...(more > 0 ? [`  and ${more} more, which --json names`] : []),
    ];
  });
}
