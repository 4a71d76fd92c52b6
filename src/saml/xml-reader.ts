/** Reads a requester's XML: without DTDs or entities, to a bounded depth, and with no repairs. */
import { DOMParser, type Element } from '@xmldom/xmldom';
import { quote } from '../errors.js';
import { Fault } from './failures.js';
import { canCarry } from './xml-writer.js';

const DEEPEST = 32;
/** A comment, a CDATA section, an instruction or a tag. Each matches even when it is not closed. */
const MARKUP =
  /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)|<(?:[^<>"']+|"[^<"]*"?|'[^<']*'?)*>?/gs;
const DECLARED_ENCODING = /^<\?xml\s[^>]{0,100}?encoding\s?=\s?["']([\w.-]{1,40})/;

export function parseXml(bytes: Buffer): Element {
  const text = decode(bytes);
  if (/<!DOCTYPE/i.test(text)) throw new Fault('a SOAP message may not have a DTD; remove it');
  if (!canCarry(text)) throw malformed('it holds a character that XML does not allow');
  checkDepth(text);
  return parse(text);
}

/** Before parsing, because the parser's cost grows with the square of the depth. */
function checkDepth(text: string): void {
  let depth = 0;
  for (const [markup] of text.matchAll(MARKUP)) {
    if (markup.startsWith('</')) depth--;
    else if (!/^<[!?]/.test(markup) && !markup.endsWith('/>')) depth++;
    if (depth > DEEPEST) throw new Fault(`the XML is nested more than ${DEEPEST} deep`);
  }
}

export function childrenOf(parent: Element): Element[] {
  const children: Element[] = [];
  for (let node = parent.firstChild; node !== null; node = node.nextSibling) {
    if (node.nodeType === node.ELEMENT_NODE) children.push(node as Element);
  }
  return children;
}

export function childrenNamed(parent: Element, namespace: string, name: string): Element[] {
  return childrenOf(parent).filter((child) => isNamed(child, namespace, name));
}

export function isNamed(element: Element, namespace: string, name: string): boolean {
  return element.namespaceURI === namespace && element.localName === name;
}

/** All of the text, so that a comment cannot cut a name short. */
export function textOf(element: Element): string {
  if (childrenOf(element).length === 0) return checked(element.textContent ?? '');
  throw new Fault(`${quote(element.tagName)} must hold text, and no elements`);
}

export function attributeOf(element: Element, name: string): string | undefined {
  const value = element.getAttributeNode(name)?.value;
  return value === undefined ? undefined : checked(value);
}

/** The parser lets references such as `&#0;` through. */
function checked(text: string): string {
  if (canCarry(text)) return text;
  throw malformed('it refers to a character that XML does not allow');
}

function decode(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[mark] ?? 'utf-8';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw malformed('it is not UTF-8 or UTF-16');
  }
  const declared = DECLARED_ENCODING.exec(text)?.[1] ?? 'utf-8';
  if (/^utf-?(8|16)/i.test(declared) || !/[\u0080-\uffff]/.test(text)) return text;
  throw new Fault(`the encoding ${quote(declared)} is not supported; send UTF-8`);
}

function parse(text: string): Element {
  let problem = 'it has no element';
  // The parser first warns of U+FFFD, suspecting a wrong encoding, which `decode` has ruled out.
  let harmlessWarnings = text.includes('\ufffd') ? 1 : 0;
  const parser = new DOMParser({
    locator: false,
    // The default follows XML 1.1, and would turn U+0085 and U+2028 into line feeds.
    normalizeLineEndings: (source) => source.replace(/\r\n?/g, '\n'),
    onError: (level, message) => {
      if (level === 'warning' && harmlessWarnings-- > 0) return;
      problem = quote(message);
      throw new SyntaxError(message);
    },
  });
  try {
    const root = parser.parseFromString(text, 'text/xml').documentElement;
    if (root !== null) return root;
  } catch {
    // `problem` says why.
  }
  throw malformed(problem);
}

function malformed(reason: string): Fault {
  return new Fault(`the body is not well-formed XML: ${reason}`);
}
