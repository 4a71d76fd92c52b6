/** What each kind of row must look like. The types are in `model/records.ts` and `layout.ts`. */
import { z } from 'zod';
import { RETIRED_NAME } from '../../model/retired-ids.js';
import type { Faults } from './fault.js';

// A moment may be beyond the integers that zod takes for safe.
const moment = z.number().nonnegative();
const id = z.int().nonnegative();
const checksum = z.uint32();
const texts = z.array(z.string());
const attributes = z.record(z.string().startsWith('urn:'), texts);
const options = z.string().regex(/^(;[a-z0-9-]+)+$/);
const identities = {
  emails: texts,
  subjects: texts,
  certificates: z.array(
    z.strictObject({ der: z.string(), subject: z.string(), sha256: z.string() }),
  ),
};
const provenance = {
  uuid: z.guid(),
  created: moment,
  creator: z.int(),
  modified: moment,
  modifier: z.int(),
};

function optional<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.object(shape).partial().shape;
}

export const ENTITY = z.strictObject({
  ...provenance,
  rev: moment,
  label: z.string().min(1),
  ...optional({
    ...identities,
    taggedIdentities: z.record(options, z.strictObject(optional(identities))),
    attributes,
    classes: texts,
    suspended: z.literal(true),
    passwords: z.array(z.string().startsWith('{')),
    passwordChanged: moment,
    restated: moment,
  }),
});

export const GROUP = z.strictObject({
  ...provenance,
  rev: moment,
  name: z.string(),
  parent: id.nullable(),
  ...optional({
    descriptions: texts,
    taggedDescriptions: z.record(options, texts),
    gidNumber: z.string(),
    posixRange: z.string().regex(/^\d+-\d+$/),
    posixHome: z.string().includes('%u'),
    posixNext: id,
    attributes,
    sealed: z.array(z.string().regex(/^(\*|urn:\S+)$/)).min(1),
    closed: z.literal(true),
    readers: z.array(id),
    managers: z.array(id),
    renamed: moment,
    attributesChanged: moment,
    reshaped: moment,
    touched: moment,
  }),
});

export const LINK = z.strictObject({
  rev: moment,
  ...optional({
    direct: z.literal(true),
    membershipChanged: moment,
    // An expiry may be given any time, and is then acted on at once.
    expires: z.number(),
    assignment: z.strictObject({ ...provenance, attributes }),
    assignmentChanged: moment,
  }),
});

export const RETIRED = z.strictObject({ rev: moment, owner: z.string().optional() });

export const META = z.strictObject({ format: z.int(), suffix: z.string() });
export const HEAD = z.union([
  z.strictObject({ moment, nextId: id, checksum }).transform((head) => ({ ...head, format: 1 })),
  z
    .strictObject({ format: z.int().min(2), last: moment, nextId: id, checksum })
    .transform(({ last, ...head }) => ({ ...head, moment: last })),
]);
export const HORIZON = moment;
export const MISDATED = z.array(z.tuple([moment, moment]));
export const LOG_ROW = z.strictObject({
  previous: moment,
  basis: checksum,
  author: z.int(),
  keys: texts,
  erased: z.array(id).optional(),
});

const RECORD_KEY = /^(?:[eg]|l\/[0-9a-f]{8})\/[0-9a-f]{8}$/;
const RETIRED_KEY = new RegExp(`^r/[0-9a-f]{8}/${RETIRED_NAME}$`);

type RecordShape = typeof ENTITY | typeof GROUP | typeof LINK | typeof RETIRED;

/** Undefined for a key that no record could have. */
export function shapeOfRecord(key: string): RecordShape | undefined {
  if (RETIRED_KEY.test(key)) return RETIRED;
  return RECORD_KEY.test(key) ? { e: ENTITY, g: GROUP, l: LINK }[key.charAt(0)] : undefined;
}

/** Undefined, with a fault, unless the row has that shape. */
export function readShaped<Shape extends z.ZodType>(
  shape: Shape,
  [key, json]: readonly [string, string | undefined],
  faults: Faults,
): z.output<Shape> | undefined {
  let value: unknown;
  try {
    value = JSON.parse(json ?? '');
  } catch {
    faults.add('shape', key, json === undefined ? 'it is missing' : 'it is not JSON');
    return undefined;
  }
  const result = shape.safeParse(value);
  if (result.success) return result.data;
  const field = result.error.issues[0]?.path.join('.');
  faults.add('shape', key, field ? `its field ${field} is wrong` : 'it has the wrong fields');
  return undefined;
}
