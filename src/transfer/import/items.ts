/** What an import is made of: the records that a client sends, and the items that they become. */
import { z } from 'zod';
import type { Attribute } from '../../entries/requests.js';
import { momentOf, type Moment } from '../../model/records.js';
import { escapeDnValue, parseDn, type Dn } from '../../schema/dn.js';
import { foldCase } from '../../schema/prepare.js';

export const recordSchema = z.object({
  line: z.number(),
  /** Absent for a row of a table, which is always about a person. */
  dn: z.string().optional(),
  attributes: z.array(z.object({ name: z.string(), values: z.array(z.string()) })),
  /** For a row: the groups to join, and the group in which its attributes hold. */
  groups: z.array(z.string()).optional(),
  scope: z.string().optional(),
  /** For a row: when it ends in those groups, or else in the `--into` group. In ms since 1970. */
  expires: z.number().optional(),
  /** The next record is the rest of this one, which was too long for one request. */
  continues: z.boolean().optional(),
});

export type SourceRecord = z.output<typeof recordSchema>;

export interface Item {
  readonly line: number;
  /** Its DN in the file, as `keyOfDn` gives it. A row has none. */
  readonly key?: string;
  readonly uuid?: string;
  readonly attributes: readonly Attribute[];
}

export interface PersonItem extends Item {
  /** A row may name its person by an identity alone. */
  readonly label?: string;
  /** Plain passwords among them are hashed before the item is staged, if they can be used. */
  passwords?: string[];
  areHashed?: true;
  /** For another directory's `posixGroup` entries, which go by these. */
  readonly uids?: readonly string[];
  readonly primaryGid?: string;
  readonly groups?: readonly string[];
  readonly expires?: Moment;
  readonly scoped?: { readonly path: string; readonly values: readonly string[] };
}

export interface GroupItem extends Item {
  readonly key: string;
  readonly name: string;
  /** From the VO down, for an entry of vodir's. The suffix has none, as the root. */
  readonly names?: readonly string[];
  /** The suffix that an entry of vodir's was written under. */
  readonly suffix?: string;
  readonly parentKey?: string;
  readonly members: readonly string[];
  /** Members that a subgroup may account for. */
  readonly implied: readonly string[];
  readonly memberUids: readonly string[];
  readonly primaryGid?: string;
  readonly expiries: readonly { readonly expires: Moment; readonly dn: string }[];
  readonly readers: readonly string[];
  readonly managers: readonly string[];
}

export interface AssignmentItem extends Item {
  readonly holder: string;
  readonly names: readonly string[];
}

export interface Items {
  readonly people: PersonItem[];
  readonly groups: GroupItem[];
  readonly assignments: AssignmentItem[];
}

const PLAIN_DN = /^[\w=,.@-]+$/;

/** Equal for the spellings of one DN. It asks no schema: the DN's types may be unknown here. */
export function keyOfDn(dn: string): string {
  return PLAIN_DN.test(dn) ? dn.toLowerCase() : keyOfRdns(parseDn(dn));
}

export function keyOfRdns(dn: Dn): string {
  const keys = dn.map((rdn) =>
    rdn.map(({ type, value }) => `${type.toLowerCase()}=${escapeDnValue(foldCase(value))}`),
  );
  return keys.map((rdn) => rdn.sort().join('+')).join(',');
}

export function valuesOf({ attributes }: Item, name: string): readonly string[] {
  return attributes.find((attribute) => attribute.name === name)?.values ?? [];
}

/** An expiry is shown to the second, with a year of four digits. */
const LAST_EXPIRY = Date.UTC(9999, 11, 31, 23, 59, 59);

export function expiryAt(milliseconds: number): Moment {
  return momentOf(Math.floor(Math.min(milliseconds, LAST_EXPIRY) / 1000) * 1000);
}
