/** Reads a table as spreadsheets save it. The known column names reveal the header and separator. */
import { CsvError, type Options, parse } from 'csv-parse/sync';
import { quote, SetupError } from '../../errors.js';

export interface TableRow {
  line: number;
  /** Trimmed, and one for each header. */
  cells: string[];
}

export interface Table {
  headers: string[];
  headerLine: number;
  rows: TableRow[];
  problems: { line: number; problem: string }[];
}

type HeaderTest = (cell: string) => boolean;

/** A line, and a way to split it, that might give the header. */
interface Candidate {
  line: number;
  offset: number;
  delimiter: string;
  known: number;
  filled: number;
}

const DELIMITERS = [',', ';', '\t'];
const HEADER_WITHIN_LINES = 50;
const LONGEST_HEADER = 65_536;
const DIALECT: Options = { record_delimiter: '\n', relax_column_count: true, trim: true };

export function readTable(original: string, isKnownHeader: HeaderTest): Table {
  const text = original.replace(/\r\n?/g, '\n');
  const start = findHeader(text, isKnownHeader);
  const { rows, isRelaxed } = parseRows(text.slice(start.offset), start);
  const names = rows[0]?.cells ?? [];
  const columns = [...names.keys()].filter((column) => names[column] !== '');
  const pick = (cells: string[]): string[] => columns.map((column) => cells[column] ?? '');
  const table: Table = { headers: pick(names), headerLine: start.line, rows: [], problems: [] };
  for (const { line, cells } of rows.slice(1)) {
    if (cells.every((cell) => cell === '')) continue;
    const stray = cells.findIndex((cell, column) => cell !== '' && !names[column]);
    if (stray >= 0) {
      const problem =
        `Column ${stray + 1} has a value but no header. Name the column, or put quotation marks ` +
        `round a value that contains ${nameOf(start.delimiter)}.`;
      table.problems.push({ line, problem });
    } else if (isRelaxed && cells.some((cell) => cell.startsWith('"') && cell.includes('\n'))) {
      // Relaxed parsing leaves the opening mark on a cell that ran on into later rows.
      throw unbalancedQuotes(line);
    } else {
      table.rows.push({ line, cells: pick(cells) });
    }
  }
  return table;
}

function findHeader(text: string, isKnownHeader: HeaderTest): Candidate {
  const candidates = headerCandidates(text, isKnownHeader);
  // A known name alone on its line is a title, if a fuller header follows.
  const first = candidates.find(({ known, filled }) => known > 1 || filled > 1) ?? candidates.at(0);
  if (!first) {
    throw new SetupError(
      `No header was found: none of the first ${HEADER_WITHIN_LINES} lines has a known column ` +
        'name. Add a line that names the columns, separated by commas, semicolons or tabs.',
    );
  }
  const [best = first, next] = candidates
    .filter(({ line }) => line === first.line)
    .sort((one, other) => other.known - one.known);
  if (next?.known === best.known && Math.max(best.filled, next.filled) > 1) {
    throw new SetupError(
      `Line ${best.line} reads as a header both with ${nameOf(best.delimiter)} and with ` +
        `${nameOf(next.delimiter)} between columns. Use one, or begin the file with a line like "sep=;".`,
    );
  }
  return best;
}

function headerCandidates(text: string, isKnownHeader: HeaderTest): Candidate[] {
  const declared = /^"?sep=(.)/i.exec(text)?.[1];
  const candidates: Candidate[] = [];
  let offset = 0;
  for (const [index, content] of text.split('\n', HEADER_WITHIN_LINES).entries()) {
    const head = text.slice(offset, offset + LONGEST_HEADER);
    for (const delimiter of declared ? [declared] : DELIMITERS) {
      const cells = firstRow(head, delimiter).filter(Boolean);
      const known = cells.filter((cell) => isKnownHeader(cell)).length;
      if (known === 0) continue;
      candidates.push({ line: index + 1, offset, delimiter, known, filled: cells.length });
    }
    offset += content.length + 1;
  }
  return candidates;
}

function firstRow(text: string, delimiter: string): string[] {
  try {
    const [cells = []] = parse(text, { ...DIALECT, delimiter, relax_quotes: true, to: 1 });
    return cells.map((cell) => cell.trim());
  } catch {
    // This is a title, or is split by another separator.
    return [];
  }
}

/** Quotation marks are relaxed only for a file that has one inside a bare cell: `Ben "B" Smith`. */
function parseRows(
  text: string,
  start: Candidate,
  isRelaxed = false,
): { rows: TableRow[]; isRelaxed: boolean } {
  const rows: TableRow[] = [];
  let line = start.line;
  const keep = (cells: string[]): null => {
    rows.push({ line, cells: cells.map((cell) => cell.trim()) });
    for (const cell of cells) {
      if (cell.includes('\n')) line += cell.split('\n').length - 1;
    }
    line++;
    return null;
  };
  try {
    const { delimiter } = start;
    parse(text, { ...DIALECT, delimiter, relax_quotes: isRelaxed, on_record: keep });
    return { rows, isRelaxed };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (error.code === 'INVALID_OPENING_QUOTE' && !isRelaxed) return parseRows(text, start, true);
    throw unbalancedQuotes(line);
  }
}

function unbalancedQuotes(line: number): SetupError {
  return new SetupError(
    `Line ${line} has a quoted cell that does not close properly, so it is unclear where the row ` +
      'ends. Close it, and write a quotation mark inside a cell twice.',
  );
}

function nameOf(delimiter: string): string {
  return delimiter === '\t' ? 'a tab' : quote(delimiter);
}
