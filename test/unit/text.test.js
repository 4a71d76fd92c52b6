import { expect } from 'chai';
import { SetupError } from '../../dist/errors.js';
import { decodeText, readTextFile } from '../../dist/text.js';

const TEXT = 'cn: Łódź 𝄞\n';
const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from(text, (one) => one.codePointAt(0)).buffer);

describe('text files', () => {
  it('reads Unicode however it is marked', () => {
    const marked = `\ufeff${TEXT}`;
    const forms = [TEXT, marked].flatMap((text) => [
      Buffer.from(text),
      utf16(text),
      utf16(text).swap16(),
    ]);
    for (const bytes of [...forms, utf32(marked), utf32(marked).swap32()]) {
      expect(decodeText(bytes)).to.equal(TEXT);
    }
    expect(decodeText(Buffer.alloc(0))).to.equal('');
  });

  it('takes a named code page, and never guesses one', () => {
    const bytes = latin1('a\r\nb\r\nPawe\xb3,secret\r\n');
    expect(decodeText(bytes, { encoding: 'windows-1250' })).to.contain('Paweł');
    expect(() => decodeText(bytes)).to.throw(SetupError, /Line 3 .*"Pawe³".*"Paweł"/);
    expect(() => decodeText(bytes, { secret: true })).to.throw(SetupError, /^(?!.*Pawe)Line 3/);
  });

  it('reads a file that is the same in every likely code page, and no other', () => {
    expect(decodeText(latin1('José Müller, Größe'))).to.equal('José Müller, Größe');
    expect(() => decodeText(latin1('Egl\xeb'))).to.throw(SetupError, '"Eglė" as windows-1257');
    // Czech č, the Mac's é, Turkish ı, Russian, and UTF-8 with a stray byte.
    for (const text of [
      '\xe8as',
      'Jos\x8e',
      'Y\xfdlmaz',
      '\xe1\xe5\xe9',
      '\xe4\xee',
      '\xc3\xa9 \xe9',
    ]) {
      expect(() => decodeText(latin1(text))).to.throw(SetupError, 'code page');
    }
    expect(() => decodeText(latin1('Zoë'), { encoding: 'utf-8' })).to.throw(SetupError);
  });

  it('refuses damaged text and unknown encodings', () => {
    expect(() => decodeText(utf16('\ufeffa\n\udc00'))).to.throw(SetupError, 'Line 2');
    expect(() => decodeText(utf16('\ufeffab').subarray(0, 5))).to.throw(SetupError, 'middle');
    expect(() => decodeText(latin1('\xe9'), { encoding: 'ascii' })).to.throw(SetupError, 'Line 1');
    expect(() => decodeText(latin1('a'), { encoding: 'ansi' })).to.throw(SetupError, 'not a known');
  });

  it('says why a file cannot be read', () => {
    expect(() => readTextFile('no-such-file')).to.throw(SetupError, 'no such file');
    expect(() => readTextFile(import.meta.dirname)).to.throw(SetupError, 'folder');
  });
});
