import { expect } from 'chai';
import { SetupError } from '../../dist/errors.js';
import { readCsv } from '../../dist/transfer/formats/csv.js';

const read = (text) =>
  readCsv(text, (cell) => (/^(uid|cn|mail)$/i.test(cell) ? 'naming' : undefined));
const cellsOf = (text) => read(text).rows.map(({ cells }) => cells);

describe('CSV tables', () => {
  for (const [name, text] of Object.entries({
    commas: 'uid,cn\neve,"Ł, E"\nben,\n',
    'semicolons and blank rows': '\nuid;cn\r\n;;;\r\neve;Ł, E\r\n \r\nben\r\n',
    tabs: 'uid\tcn\t\t\reve\tŁ, E\t\t\rben\t\t\t',
    'a declared separator': 'sep=|\nuid|cn\neve|Ł, E\nben|',
    titles: '"Staff" list, 2024\nMail;\n"open\n\nuid;cn\neve;Ł, E\nben;',
    'padding and empty columns': ', uid , cn ,\n, eve , " Ł, E " ,\n,ben,,',
  })) {
    it(`reads ${name}`, () => {
      expect(read(text)).to.deep.include({ headers: ['uid', 'cn'], problems: [] });
      expect(cellsOf(text)).to.deep.equal([
        ['eve', 'Ł, E'],
        ['ben', ''],
      ]);
    });
  }

  it('counts lines across quoted newlines, and reports a cell with no header', () => {
    const table = read('Title\r\nuid,cn\r\neve,"a\r\nb"\r\n\r\nben,B,extra\r\nann,A\r\n');
    expect(table.rows).to.deep.equal([
      { line: 3, cells: ['eve', 'a\nb'] },
      { line: 7, cells: ['ann', 'A'] },
    ]);
    expect(table.problems.map(({ line }) => line)).to.deep.equal([6]);
  });

  it('reads one column, an empty cell between tabs, and quotation marks in a bare cell', () => {
    expect(cellsOf('uid\neve\nmail\n')).to.deep.equal([['eve'], ['mail']]);
    expect(cellsOf('uid\tcn\tmail\n"eve"\t\te@x')).to.deep.equal([['eve', '', 'e@x']]);
    expect(cellsOf('uid,cn\nben,Ben "B" S\n')).to.deep.equal([['ben', 'Ben "B" S']]);
  });

  it('says why a table is ambiguous', () => {
    for (const [text, message] of [
      ['', 'No header'],
      ['eve,Eve\n', 'No header'],
      ['uid,cn;mail\n', 'both with "," and with ";"'],
      ['uid,cn\na,b\neve,"Eve\nben,Ben\n', 'Line 3'],
      ['uid,cn\neve,"Eve\nben,"Ben"\n', 'Line 2'],
      ['uid,cn\na,b"c\neve,"Eve\nben,"Ben"\n', 'Line 3'],
    ]) {
      expect(() => read(text)).to.throw(SetupError, message);
    }
  });
});
