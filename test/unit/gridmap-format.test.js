import { expect } from 'chai';
import fc from 'fast-check';
import { DirectoryError } from '../../dist/errors.js';
import { formatGridMapLine, readGridMap } from '../../dist/transfer/formats/gridmap.js';

describe('grid-mapfile format', () => {
  it('reads subjects and logins', () => {
    const lines = [
      '# comment',
      String.raw` "/O=A \"B\"/CN=Pawe\xC5\x82" pawel, .pool # remark`,
      '',
      '/CN=host\\/node\teve',
      String.raw`"CN=a\, b,O=à" ben`,
      String.raw`"/O=A\, Inc/CN=Jo \(B\)" jo`,
    ];
    expect([...readGridMap(lines.join('\r\n'))]).to.deep.equal([
      { line: 2, subject: '/O=A "B"/CN=Paweł', logins: ['pawel', '.pool'] },
      { line: 4, subject: '/CN=host/node', logins: ['eve'] },
      { line: 5, subject: 'CN=a\\, b,O=à', logins: ['ben'] },
      { line: 6, subject: '/O=A, Inc/CN=Jo (B)', logins: ['jo'] },
    ]);
  });

  it('reports lines that it could misread', () => {
    for (const [text, message] of [
      ['"/CN=a eve', 'closing'],
      ['/CN=Eve Smith eve', 'unclear'],
      ['"/CN=a"', 'No login'],
      ['"/CN=a "b" c" eve', 'not a login'],
      ['"/CN=\\xE9" eve', 'not UTF-8'],
      ['"" eve', 'empty'],
    ]) {
      expect([...readGridMap(text)][0].problem).to.contain(message);
    }
  });

  it('escapes a subject, and refuses what cannot be escaped', () => {
    expect(formatGridMapLine('/CN="ł\\a\n\\', ['a', 'b'])).to.equal(
      String.raw`"/CN=\"\xC5\x82\\a\x0A\x5C" a,b`,
    );
    for (const logins of [[], [''], ['a,root'], ['a root'], ['a\n'], ['"'], ['#a'], ['a\0']]) {
      expect(() => formatGridMapLine('/CN=a', logins)).to.throw(DirectoryError);
    }
    expect(() => formatGridMapLine('/CN=a\0b', ['a'])).to.throw(DirectoryError);
  });

  it('reads back whatever it writes', () => {
    const unit = fc.constantFrom('\\', '"', 'x', '41', ' ', '\n', '\r', '#', 'ł', '𝄞', '/');
    const roundTrip = fc.property(fc.string({ unit }), (name) => {
      const entry = { line: 1, subject: `/CN=${name}`, logins: ['a', 'b'] };
      expect([...readGridMap(formatGridMapLine(entry.subject, entry.logins))]).to.eql([entry]);
    });
    fc.assert(roundTrip, { seed: 1, numRuns: 500 });
  });
});
