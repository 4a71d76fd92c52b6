/** Everything that a command shows goes through here, so users' text never steers a terminal. */
import { styleText } from 'node:util';
import { printable } from '../errors.js';
import type { Observer } from '../tasks/client.js';
import { BYTE_ORDER_MARK, csvLine } from '../transfer/formats/csv-writer.js';

type Style = 'bold' | 'dim' | 'cyan' | 'green' | 'yellow' | 'red';
export type Piece = string | { readonly text: string; readonly style: Style };
export type Line = string | readonly Piece[];

/** A column is never padded beyond this, whatever its longest cell. */
const WIDEST_COLUMN = 40;
const PROGRESS_EVERY_MS = 200;

export function styled(style: Style, text: string): Piece {
  return { text, style };
}

export function print(lines: readonly Line[]): void {
  if (lines.length === 0) return;
  const hasColour = process.stdout.isTTY && process.stdout.hasColors();
  const render = (piece: Piece): string => {
    if (typeof piece === 'string') return printable(piece);
    const text = printable(piece.text);
    return hasColour ? styleText(piece.style, text) : text;
  };
  const texts = lines.map((line) => [line].flat().map(render).join(''));
  process.stdout.write(`${texts.join('\n')}\n`);
}

/** The data as JSON with `--json`, and otherwise the lines for a person. */
export function show(options: { json?: boolean }, data: unknown, lines: () => Line[]): void {
  print(options.json ? JSON.stringify(data, undefined, 2).split('\n') : lines());
}

type Cell = string | number | boolean | null | undefined | readonly string[];

/** As `show`. With `--csv` it is a row for each item, of the fields that `columns` names. */
export function showList<Name extends string>(
  options: { json?: boolean; csv?: boolean },
  items: readonly Partial<Record<Name, Cell>>[],
  columns: readonly Name[],
  lines: () => Line[],
): void {
  if (!options.csv) return show(options, items, lines);
  printCsv([columns, ...items.map((item) => columns.map((name) => item[name]))]);
}

/** `isFirst` is false for more rows of the same table. */
export function printCsv(rows: readonly (readonly Cell[])[], isFirst = true): void {
  const { isTTY } = process.stdout;
  const textOf = (cell: Cell): string => {
    if (typeof cell === 'boolean') return cell ? 'yes' : 'no';
    const text = [cell ?? ''].flat().join('; ');
    return isTTY ? printable(text) : text;
  };
  const start = isFirst && !isTTY ? BYTE_ORDER_MARK : '';
  process.stdout.write(start + rows.map((cells) => csvLine(cells.map(textOf))).join(''));
}

/** A remark on standard error, which stays out of a pipe. */
export function note(text: string): void {
  process.stderr.write(`vodir: ${printable(text)}\n`);
}

/** Aligns the cells. Empty cells at the end of a row are left out. */
export function table(rows: readonly (readonly Piece[])[]): Line[] {
  const widthOf = (cell: Piece): number =>
    printable(typeof cell === 'string' ? cell : cell.text).length;
  const trimmed = rows.map((row) => row.slice(0, row.findLastIndex((c) => widthOf(c) > 0) + 1));
  const widths: number[] = [];
  for (const row of trimmed) {
    for (const [column, cell] of row.entries()) {
      widths[column] = Math.max(widths[column] ?? 0, Math.min(widthOf(cell), WIDEST_COLUMN));
    }
  }
  return trimmed.map((row) =>
    row.flatMap((cell, column) => {
      if (column === row.length - 1) return [cell];
      return [cell, ' '.repeat(Math.max(0, (widths[column] ?? 0) - widthOf(cell)) + 2)];
    }),
  );
}

/** One row for each value, under the name of its field. */
export function fields(record: Readonly<Record<string, readonly string[]>>): Line[] {
  return table(
    Object.entries(record).flatMap(([name, values]) =>
      values.map((value) => [styled('dim', name), value]),
    ),
  );
}

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** A status line for long work. It shows only on a terminal, and only once the work has lasted. */
export class Progress {
  private lastShown = performance.now();
  private isShown = false;

  update(text: string): void {
    if (performance.now() - this.lastShown >= PROGRESS_EVERY_MS) this.announce(text);
  }

  /** At once, before a step that cannot report as it goes. */
  announce(text: string): void {
    if (!process.stderr.isTTY) return;
    this.lastShown = performance.now();
    this.isShown = true;
    process.stderr.write(`\r${printable(text)}\x1b[K`);
  }

  clear(): void {
    if (this.isShown) process.stderr.write('\r\x1b[K');
    this.isShown = false;
  }
}

export const TERMINAL: Observer = {
  onRemark: note,
  onSearch: () => {
    const progress = new Progress();
    return {
      onEntries: (count) => progress.update(`Read ${count} entries…`),
      onEnd: () => progress.clear(),
    };
  },
};
