/** Just enough DER to pick fields out of certificates and revocation lists, without copying. */

export interface Element {
  tag: number;
  content: Buffer;
  /** The tag, the length and the content: what a signature covers. */
  whole: Buffer;
}

export const TAG = {
  boolean: 0x01,
  integer: 0x02,
  utf8String: 0x0c,
  utcTime: 0x17,
  generalizedTime: 0x18,
  bmpString: 0x1e,
  sequence: 0x30,
  explicit0: 0xa0,
  explicit1: 0xa1,
  explicit3: 0xa3,
  directoryName: 0xa4,
};

export interface Extension {
  /** The OID in hex. */
  id: string;
  isCritical: boolean;
  /** DER. */
  value: Buffer;
}

export function readElement(bytes: Buffer, start = 0): Element {
  let length = bytes.readUInt8(start + 1);
  let contentStart = start + 2;
  if (length >= 0x80) {
    const lengthBytes = length - 0x80;
    length = bytes.readUIntBE(contentStart, lengthBytes);
    contentStart += lengthBytes;
  }
  const end = contentStart + length;
  if (end > bytes.length) throw new RangeError('The DER is cut short');
  return {
    tag: bytes.readUInt8(start),
    content: bytes.subarray(contentStart, end),
    whole: bytes.subarray(start, end),
  };
}

export function childrenOf(parent: Element | undefined): Element[] {
  const children: Element[] = [];
  for (let start = 0; parent && start < parent.content.length;) {
    const child = readElement(parent.content, start);
    children.push(child);
    start += child.whole.length;
  }
  return children;
}

/** The first child in hex: the OID of an algorithm, an extension or a name's attribute. */
export function identifierOf(parent: Element): string {
  return readElement(parent.content).content.toString('hex');
}

/** Needless zeros go. The one that tells 255 from -1 stays. */
export function serialKey(serial: Element): string {
  return serial.content.toString('hex').replace(/^(00)+(?=[0-7])/, '');
}

export function childWithTag(parent: Element | undefined, tag: number): Element | undefined {
  return childrenOf(parent).find((child) => child.tag === tag);
}

export function isTrue(flag: Element | undefined): boolean {
  return flag?.content.some(Boolean) ?? false;
}

export function extensionsOf(sequence: Element | undefined): Extension[] {
  return childrenOf(sequence).map((extension) => {
    const [, ...rest] = childrenOf(extension);
    const value = rest.pop();
    if (!value) throw new RangeError('The DER has a malformed extension');
    return { id: identifierOf(extension), isCritical: isTrue(rest[0]), value: value.content };
  });
}

export function extensionValue(extensions: Extension[], id: string): Element | undefined {
  const extension = extensions.find((one) => one.id === id);
  return extension && readElement(extension.value);
}

export function isTime(element: Element | undefined): element is Element {
  return element?.tag === TAG.utcTime || element?.tag === TAG.generalizedTime;
}

export function timeOf(element: Element): number {
  let text = element.content.toString('latin1');
  if (element.tag === TAG.utcTime) text = (text < '50' ? '20' : '19') + text;
  const time = Date.parse(text.replace(/^(\d{4})(..)(..)(..)(..)(..)Z$/, '$1-$2-$3T$4:$5:$6Z'));
  if (Number.isNaN(time)) throw new RangeError('The DER has a malformed time');
  return time;
}

/** Equal for names that differ only in string type, case or spacing (RFC 5280, section 7.1). */
export function nameKey(name: Element | undefined): string {
  return childrenOf(name).map(rdnKey).join('');
}

/** A key for each of a GeneralNames. That of a directory name is its `nameKey`. */
export function generalNameKeys(names: Element | undefined): string[] {
  return childrenOf(names).map((name) =>
    name.tag === TAG.directoryName ? nameKey(childrenOf(name)[0]) : name.whole.toString('hex'),
  );
}

/** The names of a certificate's or a list's distribution point, if it has any. */
export function pointNames(point: Element | undefined, issuerKey: string): string[] | undefined {
  const [name] = childrenOf(childWithTag(point, TAG.explicit0));
  if (!name) return undefined;
  const isRelative = name.tag === TAG.explicit1;
  return isRelative ? [issuerKey + rdnKey(name)] : generalNameKeys(name);
}

function rdnKey(rdn: Element): string {
  return JSON.stringify(childrenOf(rdn).map(attributeKey).sort());
}

function attributeKey(attribute: Element): string {
  const [, value] = childrenOf(attribute);
  if (!value) throw new RangeError('The DER has a malformed name');
  const text =
    value.tag === TAG.bmpString
      ? Buffer.from(value.content).swap16().toString('utf16le')
      : value.content.toString(value.tag === TAG.utf8String ? 'utf8' : 'latin1');
  return `${identifierOf(attribute)}=${text.toLowerCase().replace(/\s+/g, ' ').trim()}`;
}
