/** Writes CSV (RFC 4180) for a spreadsheet, in which no cell can run as a formula. */

/** Without it, Excel takes the file for the system's code page. */
export const BYTE_ORDER_MARK = '\ufeff';

/** Where lists are separated by semicolons or tabs, a cell starts after each of those too. */
const FORMULA_START = /(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

export function csvLine(cells: readonly string[]): string {
  return `${cells.map(csvCell).join(',')}\r\n`;
}

function csvCell(text: string): string {
  const inert = text.replace(FORMULA_START, "$1'");
  return /[",;\s]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
