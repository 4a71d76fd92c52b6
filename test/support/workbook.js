/** The least of an `.xlsx` file, so that a test can write cells that no ordinary program would. */
import { strToU8, zipSync } from 'fflate';

const LINKS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const STYLES = '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>';

/** A cell is a string, a number, a boolean, or `[attributes, content]` in XML. Style 1 is a date. */
function cellXml(cell, reference) {
  if (cell === '') return '';
  const [attributes, content] = {
    object: () => cell,
    string: () => ['t="inlineStr"', `<is><t>${cell}</t></is>`],
    number: () => ['', `<v>${cell}</v>`],
    boolean: () => ['t="b"', `<v>${Number(cell)}</v>`],
  }[typeof cell]();
  return `<c r="${reference}" ${attributes}>${content}</c>`;
}

export function sheetXml(rows, after = '') {
  const xml = rows.map((cells, row) => {
    const named = cells.map((cell, column) => cellXml(cell, 'ABCDEFGH'[column] + (row + 1)));
    return `<row r="${row + 1}">${named.join('')}</row>`;
  });
  return `<worksheet><sheetData>${xml.join('')}</sheetData>${after}</worksheet>`;
}

/** `sheets` has each sheet's XML by its name. One whose name begins with a dot is hidden. */
export function workbook(sheets, settings = '') {
  const names = Object.keys(sheets);
  const listed = names.map((name, n) => {
    const state = name.startsWith('.') ? 'hidden' : 'visible';
    return `<sheet name="${name}" state="${state}" sheetId="${n + 1}" r:id="s${n}"/>`;
  });
  const links = names.map(
    (_, n) => `<Relationship Id="s${n}" Type="${LINKS}/worksheet" Target="worksheets/${n}.xml"/>`,
  );
  const parts = [
    ['workbook.xml', `<workbook xmlns:r="${LINKS}">${settings}${listed.join('')}</workbook>`],
    ['_rels/workbook.xml.rels', `<Relationships>${links.join('')}</Relationships>`],
    ['styles.xml', STYLES],
    ...names.map((name, n) => [`worksheets/${n}.xml`, sheets[name]]),
  ];
  const files = Object.fromEntries(parts.map(([path, xml]) => [`xl/${path}`, strToU8(xml)]));
  return Buffer.from(zipSync(files, { level: 0, mtime: '2020-01-01' }));
}
