/**
 * LDAP requests and controls as bytes, for `raw-ldap.js`, written with the BER writer of ldapts.
 * Nothing is checked, so a test can send what a client would refuse to. Text may also be a Buffer.
 */
import { BerWriter } from 'ldapts';

export const OID = {
  pagedResults: '1.2.840.113556.1.4.319',
  sortRequest: '1.2.840.113556.1.4.473',
  sortResponse: '1.2.840.113556.1.4.474',
  sync: '1.3.6.1.4.1.4203.1.9.1.1',
  assertion: '1.3.6.1.1.12',
  preRead: '1.3.6.1.1.13.1',
  postRead: '1.3.6.1.1.13.2',
  permissiveModify: '1.2.840.113556.1.4.1413',
  treeDelete: '1.2.840.113556.1.4.805',
  deleteIfEmptied: '2.25.158591302991883841988885621435670336475.5.1',
  manageDsaIt: '2.16.840.1.113730.3.4.2',
  passwordPolicy: '1.3.6.1.4.1.42.2.27.8.5.1',
  startTransaction: '1.3.6.1.1.21.1',
  transaction: '1.3.6.1.1.21.2',
  endTransaction: '1.3.6.1.1.21.3',
  startTls: '1.3.6.1.4.1.1466.20037',
  whoAmI: '1.3.6.1.4.1.4203.1.11.3',
  passwordModify: '1.3.6.1.4.1.4203.1.11.1',
  disconnection: '1.3.6.1.4.1.1466.20036',
};

function written(write) {
  const writer = new BerWriter({ size: 64 });
  write(writer);
  return writer.buffer;
}

export const text = (value, tag = 0x04) => written((w) => w.writeBuffer(Buffer.from(value), tag));
export const integer = (value, tag = 0x02) => written((w) => w.writeInt(value, tag));
export const boolean = (value, tag = 0x01) => written((w) => w.writeBoolean(value, tag));
/** Parts that are no Buffer, such as an optional one that is left out, are dropped. */
export const sequence = (parts, tag = 0x30) =>
  text(Buffer.concat(parts.filter(Buffer.isBuffer)), tag);

const optional = (value, tag) => value !== undefined && text(value, tag);
const texts = (values, tag) =>
  sequence(
    values.map((value) => text(value)),
    tag,
  );
const attribute = (name, values) => sequence([text(name), texts(values, 0x31)]);
const enumerated = (names, name) =>
  integer(typeof name === 'number' ? name : names.indexOf(name), 0x0a);

export function bind(name = '', password = '', version = 3) {
  return sequence([integer(version), text(name), text(password, 0x80)], 0x60);
}

export function saslBind(mechanism, credentials) {
  const sasl = sequence([text(mechanism), optional(credentials)], 0xa3);
  return sequence([integer(3), text(''), sasl], 0x60);
}

export function search(base, options = {}) {
  const { scope = 'sub', attributes = [], sizeLimit = 0, timeLimit = 0 } = options;
  const parts = [
    text(base),
    enumerated(['base', 'one', 'sub', 'children'], scope),
    integer(options.aliases ?? 0, 0x0a),
    integer(sizeLimit),
    integer(timeLimit),
    boolean(options.typesOnly ?? false),
    filter(options.filter ?? '(objectClass=*)'),
    texts(attributes),
  ];
  return sequence(parts, 0x63);
}

/** Each attribute has a value or a list of them. */
export function add(dn, attributes) {
  const list = Object.entries(attributes).map(([name, values]) => attribute(name, [values].flat()));
  return sequence([text(dn), sequence(list)], 0x68);
}

/** Each change is `[operation, attribute, ...values]`. */
export function modify(dn, ...changes) {
  const operations = ['add', 'delete', 'replace', 'increment'];
  const list = changes.map(([operation, name, ...values]) =>
    sequence([enumerated(operations, operation), attribute(name, values)]),
  );
  return sequence([text(dn), sequence(list)], 0x66);
}

export function rename(dn, newRdn, newSuperior, deletesOldRdn = true) {
  const parts = [text(dn), text(newRdn), boolean(deletesOldRdn), optional(newSuperior, 0x80)];
  return sequence(parts, 0x6c);
}

export const remove = (dn) => text(dn, 0x4a);
export const compare = (dn, name, value) => sequence([text(dn), texts([name, value])], 0x6e);
export const extended = (oid, value) => sequence([text(oid, 0x80), optional(value, 0x81)], 0x77);
export const abandon = (id) => integer(id, 0x50);
export const unbind = () => text('', 0x42);

export function endTransaction(id, commits = true) {
  return extended(OID.endTransaction, sequence([!commits && boolean(false), text(id)]));
}

export function control(oid, value, critical = true) {
  return sequence([text(oid), critical && boolean(true), optional(value)]);
}

export function paged(size, cookie = '') {
  return control(OID.pagedResults, sequence([integer(size), text(cookie)]));
}

/** A key is `[-]attribute[:rule]`, as for ldapsearch. */
export function sorted(keys, critical = true) {
  const list = keys.map((key) => {
    const [name, rule] = key.replace(/^-/, '').split(':');
    return sequence([text(name), optional(rule, 0x80), key[0] === '-' && boolean(true, 0x81)]);
  });
  return control(OID.sortRequest, sequence(list), critical);
}

export const asserting = (source) => control(OID.assertion, filter(source));

export const preRead = (names, critical) => control(OID.preRead, texts(names), critical);
export const postRead = (names, critical) => control(OID.postRead, texts(names), critical);

export function message(id, request, controls = []) {
  return sequence([integer(id), request, controls.length > 0 && sequence(controls, 0xa0)]);
}

const LIST_TAGS = { '&': 0xa0, '|': 0xa1, '!': 0xa2 };
const COMPARISON_TAGS = { '': 0xa3, '>': 0xa5, '<': 0xa6, '~': 0xa8 };

/** RFC 4515. The parser of ldapts takes no `(&)`, OID, option or escaped byte. */
export function filter(source) {
  if (Buffer.isBuffer(source)) return source;
  const open = [{ parts: [] }];
  for (const [, operator, item] of source.matchAll(/\(([&|!])|\(([^()]*)\)|\)/g)) {
    if (operator !== undefined) {
      open.push({ tag: LIST_TAGS[operator], parts: [] });
    } else if (item !== undefined) {
      open.at(-1).parts.push(filterItem(item));
    } else {
      const { parts, tag } = open.pop();
      open.at(-1).parts.push(sequence(parts, tag));
    }
  }
  if (open.length !== 1 || open[0].parts.length !== 1) throw new Error(`not a filter: ${source}`);
  return open[0].parts[0];
}

function filterItem(item) {
  const [, name, operator, value] = /^([^=<>~]*?)([<>~:]?)=(.*)$/s.exec(item);
  if (operator === ':') return extensibleItem(name, unescaped(value));
  if (operator !== '' || !value.includes('*')) {
    return texts([name, unescaped(value)], COMPARISON_TAGS[operator]);
  }
  if (value === '*') return text(name, 0x87);
  const pieces = value.split('*').map((piece, index, { length }) => {
    const tag = index === 0 ? 0x80 : index === length - 1 ? 0x82 : 0x81;
    return piece !== '' && text(unescaped(piece), tag);
  });
  return sequence([text(name), sequence(pieces)], 0xa4);
}

function extensibleItem(description, value) {
  const [name, ...options] = description.split(':');
  const rule = options.find((option) => option !== 'dn');
  const inDn = options.includes('dn') && boolean(true, 0x84);
  return sequence([optional(rule, 0x81), name && text(name, 0x82), text(value, 0x83), inDn], 0xa9);
}

function unescaped(value) {
  const pieces = value.split(/\\([0-9a-f]{2})/i);
  return Buffer.concat(
    pieces.map((piece, index) => Buffer.from(piece, index % 2 ? 'hex' : 'utf8')),
  );
}
