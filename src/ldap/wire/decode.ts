/** Bytes to requests. Throws `MalformedError` for what cannot be answered at all. */
import type { Attribute, Modification } from '../../entries/requests.js';
import { DirectoryError } from '../../errors.js';
import { BOOLEAN, ENUMERATED, MalformedError, SEQUENCE, SET, type BerReader } from './ber.js';
import { decodeFilter, type FilterLimits } from './decode-filter.js';
import {
  REQUEST_TAGS,
  type BindRequest,
  type Control,
  type Message,
  type Request,
  type SearchRequest,
} from './requests.js';

const UNBIND = 0x42;
const ABANDON = 0x50;
const CONTROLS = 0xa0;
const SIMPLE = 0x80;
const SASL = 0xa3;
const LARGEST_ID = 0x7fffffff;
const NO_CONTROLS: readonly Control[] = [];
const SCOPES = ['base', 'one', 'subtree', 'children'] as const;
const OPERATIONS = ['add', 'delete', 'replace', 'increment'] as const;
const KINDS = new Map(
  Object.entries(REQUEST_TAGS).map(([kind, tag]) => [tag, kind as Request['kind']]),
);

export function decodeMessage(reader: BerReader, limits: FilterLimits): Message {
  const size = reader.remaining;
  const id = reader.integer();
  if (id < 1 || id > LARGEST_ID) throw new MalformedError('the message ID is out of range');
  const request = decodeOperation(reader, limits);
  const controls = reader.hasMore ? decodeControls(reader.enter(CONTROLS)) : NO_CONTROLS;
  return { id, size, request, controls };
}

function decodeOperation(reader: BerReader, limits: FilterLimits): Message['request'] {
  const tag = reader.peek() ?? 0;
  if (tag === ABANDON) return { kind: 'abandon', target: reader.integer(ABANDON) };
  if (tag === UNBIND) {
    reader.enter(UNBIND);
    return { kind: 'unbind' };
  }
  const kind = KINDS.get(tag);
  if (kind === undefined) throw new MalformedError('the message holds no known request');
  if (kind === 'delete') return { kind, dn: reader.value(tag) };
  try {
    return decodeRequest(kind, reader.enter(tag), limits);
  } catch (error) {
    if (error instanceof DirectoryError) return { kind: 'refused', was: kind, error };
    throw error;
  }
}

function decodeRequest(
  kind: Exclude<Request['kind'], 'delete'>,
  reader: BerReader,
  limits: FilterLimits,
): Request {
  switch (kind) {
    case 'search':
      return decodeSearch(reader, limits);
    case 'bind':
      return decodeBind(reader);
    case 'add':
      return { kind, dn: reader.value(), attributes: decodeList(reader, decodeAttribute) };
    case 'modify':
      return { kind, dn: reader.value(), modifications: decodeList(reader, decodeModification) };
    case 'modifyDn': {
      const dn = reader.value();
      const newRdn = reader.value();
      // "Delete the old RDN" changes nothing here: an entry has exactly one name.
      reader.boolean();
      return { kind, dn, newRdn, newSuperior: reader.optionalValue(0x80) };
    }
    case 'compare': {
      const dn = reader.value();
      const assertion = reader.enter(SEQUENCE);
      return { kind, dn, attribute: assertion.value(), value: assertion.value() };
    }
    case 'extended':
      return { kind, oid: reader.value(0x80), value: reader.optionalValue(0x81) };
  }
}

function decodeSearch(reader: BerReader, limits: FilterLimits): SearchRequest {
  const base = reader.value();
  const scope = SCOPES[reader.integer(ENUMERATED)];
  const aliases = reader.integer(ENUMERATED);
  const sizeLimit = reader.integer();
  const timeLimit = reader.integer();
  if (scope === undefined || aliases < 0 || aliases > 3 || sizeLimit < 0 || timeLimit < 0) {
    throw new DirectoryError('protocol', 'the scope, alias mode or a limit is out of range');
  }
  const typesOnly = reader.boolean();
  const filter = decodeFilter(reader, limits);
  const attributes = reader.enter(SEQUENCE).values();
  return { kind: 'search', base, scope, sizeLimit, timeLimit, typesOnly, filter, attributes };
}

function decodeBind(reader: BerReader): BindRequest {
  const start = { kind: 'bind', version: reader.integer(), name: reader.value() } as const;
  if (reader.peek() === SIMPLE) {
    return { ...start, mechanism: undefined, credentials: reader.value(SIMPLE) };
  }
  if (reader.peek() !== SASL) {
    throw new DirectoryError('unsupported-mechanism', 'use a simple bind or SASL EXTERNAL');
  }
  const sasl = reader.enter(SASL);
  return { ...start, mechanism: sasl.value(), credentials: sasl.optionalValue() };
}

function decodeList<T>(outer: BerReader, decodeItem: (item: BerReader) => T): T[] {
  const reader = outer.enter(SEQUENCE);
  const items: T[] = [];
  while (reader.hasMore) items.push(decodeItem(reader.enter(SEQUENCE)));
  return items;
}

function decodeAttribute(reader: BerReader): Attribute {
  return { name: reader.value(), values: reader.enter(SET).values() };
}

function decodeModification(reader: BerReader): Modification {
  const operation = OPERATIONS[reader.integer(ENUMERATED)];
  if (operation === undefined) throw new DirectoryError('protocol', 'unknown kind of modification');
  return { operation, ...decodeAttribute(reader.enter(SEQUENCE)) };
}

function decodeControls(reader: BerReader): Control[] {
  const controls: Control[] = [];
  while (reader.hasMore) {
    const control = reader.enter(SEQUENCE);
    const oid = control.value();
    const critical = control.peek() === BOOLEAN && control.boolean();
    controls.push({ oid, critical, value: control.optionalValue() });
  }
  return controls;
}
