/** Responses to bytes. */
import {
  element,
  encodeInteger,
  encodeValue,
  ENUMERATED,
  header,
  OCTET_STRING,
  SEQUENCE,
  type Bytes,
} from './ber.js';
import type { Request } from './requests.js';

export interface ResponseControl {
  readonly oid: string;
  readonly value: Bytes;
}

export interface Result {
  readonly code: number;
  readonly message?: string;
  readonly matchedDn?: string;
  readonly controls?: readonly ResponseControl[];
  /** These two are for extended responses. */
  readonly oid?: string;
  readonly value?: Bytes;
}

const RESPONSE_TAGS: Readonly<Record<Request['kind'], number>> = {
  bind: 0x61,
  search: 0x65,
  modify: 0x67,
  add: 0x69,
  delete: 0x6b,
  modifyDn: 0x6d,
  compare: 0x6f,
  extended: 0x78,
};
const NOTICE_OF_DISCONNECTION = '1.3.6.1.4.1.1466.20036';

export function encodeMessage(id: number, content: Bytes): Bytes {
  const encodedId = encodeInteger(id);
  return header(SEQUENCE, encodedId.length + content.length) + encodedId + content;
}

export function encodeResult(id: number, kind: Request['kind'], result: Result): Bytes {
  let fields = encodeInteger(result.code, ENUMERATED);
  fields += encodeValue(result.matchedDn ?? '') + encodeValue(result.message ?? '');
  if (result.oid !== undefined) fields += encodeValue(result.oid, 0x8a);
  if (result.value !== undefined) fields += element(0x8b, result.value);
  let content = element(RESPONSE_TAGS[kind], fields);
  if (result.controls?.length) content += encodeControls(result.controls, 0xa0);
  return encodeMessage(id, content);
}

export function encodeControls(controls: readonly ResponseControl[], tag = SEQUENCE): Bytes {
  const encoded = controls.map(({ oid, value }) =>
    element(SEQUENCE, encodeValue(oid) + element(OCTET_STRING, value)),
  );
  return element(tag, encoded.join(''));
}

export function encodeDisconnection(result: Result): Bytes {
  return encodeResult(0, 'extended', { ...result, oid: NOTICE_OF_DISCONNECTION });
}
