/** The one place where files become text. What a file marks is obeyed, and no doubt is guessed away. */
import { constants, isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { messageOf, printable, quote, SetupError } from './errors.js';

export interface TextOptions {
  /** Any name that iconv-lite knows. A byte-order mark takes precedence. */
  encoding?: string;
  /** Keeps the file's content out of error messages. */
  secret?: boolean;
  /** For a caller that can be given an encoding: the option, to be named in errors. */
  encodingOption?: string;
}

// UTF-32LE's mark begins with UTF-16LE's, so it is tried first.
const BYTE_ORDER_MARKS = [
  { encoding: 'utf-32le', mark: Buffer.from([0xff, 0xfe, 0, 0]) },
  { encoding: 'utf-32be', mark: Buffer.from([0, 0, 0xfe, 0xff]) },
  { encoding: 'utf-16le', mark: Buffer.from([0xff, 0xfe]) },
  { encoding: 'utf-16be', mark: Buffer.from([0xfe, 0xff]) },
  { encoding: 'utf-8', mark: Buffer.from([0xef, 0xbb, 0xbf]) },
];
/** The code pages of Europe's Latin alphabets. Those of DOS and the Mac fall on ISO's controls. */
const CODE_PAGES = [
  'windows-1252',
  'windows-1250',
  'windows-1254',
  'windows-1257',
  'iso-8859-2',
  'iso-8859-15',
];
/** No word of those languages: it is Cyrillic, Greek or a script of two bytes to a character. */
const OTHER_SCRIPT = /[\x80-\xff]{3}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])/;
const SAMPLE_BYTES = 4096;
const CONTEXT_BYTES = 20;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const TOO_LARGE = 'too large to read at once (the limit is about 500 MB). Split it into parts.';

const READ_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file. Check the path.',
  ENOTDIR: 'there is no such file. Check the path.',
  EISDIR: 'it is a folder. Name a file.',
  EACCES: 'this user may not read it. Check its owner and permissions.',
  ERR_FS_FILE_TOO_LARGE: `it is ${TOO_LARGE}`,
};

export function readFileBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw unreadableFile(path, error);
  }
}

export function unreadableFile(path: string, error: unknown): SetupError {
  const reason = READ_FAULTS[(error as NodeJS.ErrnoException).code ?? ''];
  const message = `Cannot read ${quote(path)}: ${reason ?? printable(messageOf(error))}`;
  return new SetupError(message, { cause: error });
}

export function readTextFile(path: string, options?: TextOptions): string {
  const bytes = readFileBytes(path);
  try {
    return decodeText(bytes, options);
  } catch (error) {
    throw new SetupError(`Cannot read ${quote(path)}. ${messageOf(error)}`, { cause: error });
  }
}

export function decodeText(bytes: Buffer, options: TextOptions = {}): string {
  if (options.encoding !== undefined && !iconv.encodingExists(options.encoding)) {
    throw new SetupError(
      `${quote(options.encoding)} is not a known encoding. Try utf-8, windows-1252 or iso-8859-2.`,
    );
  }
  if (bytes.length > constants.MAX_STRING_LENGTH) {
    throw new SetupError(`The file is ${TOO_LARGE}`);
  }
  const marked = BYTE_ORDER_MARKS.find(({ mark }) => mark.equals(bytes.subarray(0, mark.length)));
  const body = bytes.subarray(marked?.mark.length ?? 0);
  const encoding = marked?.encoding ?? options.encoding ?? unmarkedUtf16(bytes) ?? 'utf-8';
  if (!/^utf-?8$/i.test(encoding)) return decodeStrictly(body, encoding);
  if (isUtf8(body)) return body.toString('utf8');
  const text = marked || options.encoding ? undefined : inEveryCodePage(body);
  if (text === undefined) throw notUtf8(body, options);
  return text;
}

/** The text, if it does not matter which code page the file is in. */
function inEveryCodePage(bytes: Buffer): string | undefined {
  const text = bytes.toString('latin1');
  if (OTHER_SCRIPT.test(text)) return undefined;
  const used = [...new Set(text.replace(/\p{ASCII}+/gu, ''))].join('');
  const agrees = (page: string): boolean =>
    iconv.decode(Buffer.from(used, 'latin1'), page) === used;
  return CODE_PAGES.every(agrees) ? text : undefined;
}

/** In UTF-16 the ASCII that structures our formats has a zero in every other byte. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const length = Math.min(bytes.length, SAMPLE_BYTES);
  let evenZeros = 0;
  let oddZeros = 0;
  for (let index = 0; index + 1 < length; index += 2) {
    if (bytes[index] === 0) evenZeros++;
    if (bytes[index + 1] === 0) oddZeros++;
  }
  if (Math.abs(oddZeros - evenZeros) <= length / 16) return undefined;
  return oddZeros > evenZeros ? 'utf-16le' : 'utf-16be';
}

function decodeStrictly(bytes: Buffer, encoding: string): string {
  const text = iconv.decode(bytes, encoding);
  const isUtf16 = /^(utf-?16|ucs-?2)/i.test(encoding);
  if (isUtf16 && bytes.length % 2 === 1) {
    throw new SetupError('The UTF-16 text ends in the middle of a character. Save it again.');
  }
  // iconv-lite marks bytes it cannot map with U+FFFD, but passes halves of UTF-16 pairs through.
  const damage = text.search(isUtf16 ? /\p{Cs}/u : /[\p{Cs}\ufffd]/u);
  if (damage < 0) return text;
  const line = text.slice(0, damage).split(/\r\n|\r|\n/).length;
  throw new SetupError(
    `Line ${line} is not valid ${printable(encoding)}. Save the file as UTF-8, or name another encoding.`,
  );
}

function notUtf8(bytes: Buffer, { secret, encodingOption }: TextOptions): SetupError {
  const { number, content } = firstLineNotUtf8(bytes);
  const readings = secret ? '' : `: it reads ${readingsOf(firstWordNotUtf8(content))}`;
  const otherwise = encodingOption ? `, or name its encoding: ${encodingOption} windows-1252` : '';
  return new SetupError(
    `Line ${number} is not UTF-8, and the file does not say which code page it uses${readings}. ` +
      `Save the file as UTF-8${otherwise}.`,
  );
}

/** In the commonest code page, and in the first that disagrees with it. */
function readingsOf(word: Buffer): string {
  const usual = iconv.decode(word, 'windows-1252');
  const other = CODE_PAGES.find((page) => iconv.decode(word, page) !== usual);
  const otherwise = other ? ` and ${quote(iconv.decode(word, other))} as ${other}` : '';
  return `${quote(usual)} as windows-1252${otherwise}`;
}

function firstLineNotUtf8(bytes: Buffer): { number: number; content: Buffer } {
  let number = 1;
  let start = 0;
  for (let end = 0; end < bytes.length; end++) {
    if (bytes[end] !== LINE_FEED && bytes[end] !== CARRIAGE_RETURN) continue;
    const content = bytes.subarray(start, end);
    if (!isUtf8(content)) return { number, content };
    if (bytes[end] === CARRIAGE_RETURN && bytes[end + 1] === LINE_FEED) end++;
    number++;
    start = end + 1;
  }
  return { number, content: bytes.subarray(start) };
}

/** Only the word is shown, because the rest of the line may hold a password. */
function firstWordNotUtf8(line: Buffer): Buffer {
  for (const [letters] of line.toString('latin1').matchAll(/[A-Za-z\x80-\xff]+/g)) {
    const word = Buffer.from(letters, 'latin1');
    if (isUtf8(word)) continue;
    const firstHigh = word.findIndex((byte) => byte >= 0x80);
    return word.subarray(Math.max(0, firstHigh - CONTEXT_BYTES), firstHigh + CONTEXT_BYTES);
  }
  return line;
}

/** For a command that is shown to be pasted. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
