/** Reads a request's JSON at a cost that its length bounds. */
import type { z } from 'zod';
import { DirectoryError, printable } from '../../errors.js';
import { tooMany } from '../wire/ber.js';

const MOST_VALUES = 2_000_000;
/** Without this option of zod's, a list of a million wrong items makes a million reports. */
const STOP_AT_FIRST_FAULT = { abortEarly: true, reportInput: false };

/** At least as many as parsing would make. Throws if that is too many. */
export function countValues(json: string): number {
  let count = 1;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') at = endOfString(json, at);
    else if (character === ',' || character === '[' || character === '{') count++;
  }
  if (count > MOST_VALUES) throw tooMany(MOST_VALUES, 'JSON values');
  return count;
}

function endOfString(json: string, start: number): number {
  for (let at = json.indexOf('"', start + 1); at >= 0; at = json.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (json[at - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return json.length;
}

export function readRequest<Schema extends z.ZodType>(
  schema: Schema,
  text: string,
): z.output<Schema> {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new DirectoryError('protocol', 'the value of this operation must be JSON');
  }
  const result = schema.safeParse(json, STOP_AT_FIRST_FAULT);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues as [z.core.$ZodIssue];
  const fault = `${path.join('.') || 'the request'}: ${message.slice(0, 200)}`;
  throw new DirectoryError('protocol', printable(fault));
}
