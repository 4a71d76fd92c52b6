/** Writes LDIF (RFC 2849) in printable ASCII only. Lines are not folded, so grep and diff work. */
import { DirectoryError, quote } from '../../errors.js';
import { valueToBytes } from '../../schema/value.js';
import { ATTRIBUTE_DESCRIPTION } from './ldif.js';

const NEEDS_BASE64 = /[^ -~]|^[ :<]| $/;

/** The record and the empty line that ends it, so that records can be joined as they are. */
export function formatLdifRecord(record: {
  dn: string;
  attributes: readonly { name: string; values: readonly string[] }[];
}): string {
  let text = formatLine('dn', record.dn);
  for (const { name, values } of record.attributes) {
    if (!ATTRIBUTE_DESCRIPTION.test(name)) {
      throw new DirectoryError('invalid-value', `${quote(name)} is not an LDAP attribute name.`);
    }
    for (const value of values) text += formatLine(name, value);
  }
  return `${text}\n`;
}

function formatLine(name: string, value: string): string {
  if (NEEDS_BASE64.test(value)) return `${name}:: ${valueToBytes(value).toString('base64')}\n`;
  return value === '' ? `${name}:\n` : `${name}: ${value}\n`;
}
