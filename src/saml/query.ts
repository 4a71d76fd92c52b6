/** Reads an `AttributeQuery` (SAML core, section 3.3.2.3). */
import type { Element } from '@xmldom/xmldom';
import { quote } from '../errors.js';
import { valueFromBytes } from '../schema/value.js';
import { Fault, Refusal } from './failures.js';
import { NAMESPACES, SENDER_VOUCHES } from './names.js';
import { attributeOf, childrenNamed, isNamed, textOf } from './xml-reader.js';
import type { XmlAttributes } from './xml-writer.js';

const { saml, samlp, xsi } = NAMESPACES;

export interface NameId {
  readonly text: string;
  /** `Format` and the qualifiers, which the assertion must repeat. */
  readonly attributes: XmlAttributes;
}

export interface WantedAttribute {
  readonly name: string;
  /** None asks for all. */
  readonly values: readonly string[];
}

export interface Query {
  readonly id: string;
  readonly issuer: string | undefined;
  readonly destination: string | undefined;
  readonly subject: NameId;
  /** None asks for all. */
  readonly wanted: readonly WantedAttribute[];
}

const NAME_ID_ATTRIBUTES = ['Format', 'NameQualifier', 'SPNameQualifier', 'SPProvidedID'];
const XML_ID = /^[A-Za-z_][\w.-]{0,255}$/;

/** Read first, because even a refusal names the query that it answers. */
export function idOf(message: Element): string {
  if (message.namespaceURI !== samlp) throw new Fault(notAnswered(message));
  const id = attributeOf(message, 'ID') ?? '';
  if (XML_ID.test(id)) return id;
  throw new Fault('the query needs an ID: a letter or "_", then letters, digits, "_", "." or "-"');
}

export function readQuery(message: Element): Query {
  if (attributeOf(message, 'Version') !== '2.0') {
    throw new Refusal(['VersionMismatch'], 'the query must have Version="2.0"');
  }
  if (!isNamed(message, samlp, 'AttributeQuery')) {
    throw new Refusal(['Responder', 'RequestUnsupported'], notAnswered(message));
  }
  const issuer = atMostOne(message, 'Issuer');
  const subject = atMostOne(message, 'Subject');
  const nameId = subject && atMostOne(subject, 'NameID');
  if (subject === undefined || nameId === undefined) {
    throw new Refusal(['Requester'], 'the query needs a Subject with a NameID, not encrypted');
  }
  requireOwnConfirmation(subject);
  const qualifiers = NAME_ID_ATTRIBUTES.map((name) => [name, attributeOf(nameId, name)] as const);
  return {
    id: idOf(message),
    issuer: issuer && textOf(issuer).trim(),
    destination: attributeOf(message, 'Destination'),
    subject: { text: textOf(nameId), attributes: Object.fromEntries(qualifiers) },
    wanted: childrenNamed(message, saml, 'Attribute').map(readWanted),
  };
}

function notAnswered(message: Element): string {
  return `only a SAML 2.0 AttributeQuery is answered, not ${quote(message.tagName)}`;
}

/** An assertion must be confirmable in one of the ways that the query names (section 3.3.4). */
function requireOwnConfirmation(subject: Element): void {
  const confirmations = childrenNamed(subject, saml, 'SubjectConfirmation');
  const methods = confirmations.map((confirmation) => attributeOf(confirmation, 'Method'));
  if (methods.length === 0 || methods.includes(SENDER_VOUCHES)) return;
  throw new Refusal(
    ['Responder', 'RequestUnsupported'],
    `assertions are confirmed only by ${SENDER_VOUCHES}; name that, or no SubjectConfirmation`,
  );
}

function atMostOne(parent: Element, name: string): Element | undefined {
  const [first, second] = childrenNamed(parent, saml, name);
  if (second === undefined) return first;
  throw new Refusal(['Requester'], `the query has more than one ${name}`);
}

function readWanted(attribute: Element): WantedAttribute {
  const values = childrenNamed(attribute, saml, 'AttributeValue').map(readValue);
  return { name: attributeOf(attribute, 'Name') ?? '', values };
}

function readValue(value: Element): string {
  const text = textOf(value);
  const type = value.getAttributeNS(xsi, 'type')?.split(':').at(-1);
  if (type !== 'base64Binary') return text;
  const bytes = Buffer.from(text, 'base64');
  if (bytes.toString('base64') === text.replace(/\s/g, '')) return valueFromBytes(bytes);
  throw new Refusal(['Requester', 'InvalidAttrNameOrValue'], `${quote(text)} is not base64`);
}
