/** Which column is what: as the user says, else as its vendor, people or the schema name it. */
import { quote } from '../../errors.js';
import { loadSchema } from '../../schema/load.js';
import type { Schema } from '../../schema/schema.js';
import { canonicalUrn } from '../../schema/urn.js';
import { valuesIn, type HeaderTest, type Table } from '../formats/table.js';
import { keyOf, refusal, requireMapped, type Choices } from './choices.js';
import { isStatusWord, looksLikeStatus, unknownStatusColumn } from './status.js';
import { ALSO_STORED, COMMON, FOREIGN_PATHS, VENDORS, type Spellings } from './vendors.js';

export interface Column {
  readonly index: number;
  readonly header: string;
  /** An attribute, a URN, a key of the vendors' tables, or else the header. */
  readonly meaning: string;
  /** If not, the server may still know it, from a site's schema. */
  readonly isKnown: boolean;
  readonly isInteger: boolean;
}

/** A row with no `uid` is labelled by the first of these that it has. */
export const SPARE_LABELS = ['accountName', 'principalName'];
/** The meanings that say who a row is about. */
export const NAMING = [
  'uid',
  ...SPARE_LABELS,
  'mail',
  'voPersonCertificateDN',
  'identity',
  'people',
];
const INTEGER_SYNTAX = '1.3.6.1.4.1.1466.115.121.1.27';
const MAY_BE_SECRET = /passw|pwd$|secret/;

const common = meaningsByKey(COMMON);
const alsoStored = meaningsByKey(ALSO_STORED);
const vendors = VENDORS.map(({ marks, spellings }) => ({
  marks: marks.map((set) => set.split(' ')),
  meanings: meaningsByKey(spellings),
}));
let shipped: Schema | undefined;

export class Glossary {
  readonly #choices: Choices;
  readonly #schema = (shipped ??= loadSchema([]));

  constructor(choices: Choices) {
    this.#choices = choices;
  }

  /** Before the vendor is known, so any vendor's name counts. */
  readonly headerTest: HeaderTest = (cell) => {
    const ofVendors = vendors.map(({ meanings }) => lookUp(meanings, cell));
    const meaning = this.chosen(cell) ?? this.#usual(cell) ?? ofVendors.find(Boolean);
    if (meaning === undefined) return undefined;
    if (meaning === 'userPassword') return 'secret';
    return NAMING.includes(meaning) ? 'naming' : 'known';
  };

  columnsOf({ headers, rows }: Table): Column[] {
    const keys = new Set(headers.flatMap(keysOf));
    requireMapped(this.#choices, keys);
    const vendor = vendors.find(({ marks }) =>
      marks.some((set) => set.every((key) => keys.has(key))),
    );
    return headers.flatMap((header, index) => {
      const values = (): string[] => rows.flatMap(({ cells }) => valuesIn(cells[index]));
      const meaning =
        this.chosen(header) ??
        (vendor && lookUp(vendor.meanings, header)) ??
        this.#usual(header) ??
        meaningOfStranger(header, values);
      const isInteger = this.#schema.attribute(meaning ?? '')?.syntax.oid === INTEGER_SYNTAX;
      const isKnown = meaning !== undefined;
      const column = { index, header, meaning: meaning ?? header, isKnown, isInteger };
      const own = this.chosen(header) === undefined ? lookUp(alsoStored, header) : undefined;
      return own === undefined ? column : [column, { ...column, meaning: own }];
    });
  }

  /** What `--map` makes of a column or an attribute. */
  chosen(header: string): string | undefined {
    const { ours } = this.#choices.names.get(keyOf(header)) ?? {};
    if (ours === undefined) return undefined;
    if (ours === '') return 'dropped';
    const meaning = this.#usual(ours);
    if (meaning === 'group' && FOREIGN_PATHS.includes(keyOf(header))) return 'realmGroup';
    if (meaning !== undefined) return meaning;
    // A name that is kept may be in a site's schema. A slip such as "suspnded" would lose locks.
    if (keyOf(ours) === keyOf(header)) return ours;
    throw refusal(
      `--map knows no ${quote(ours)}. Name a column such as label, email, group, suspended, ` +
        "enabled, status or expires, a shipped attribute, or a URN (urn:oid:… for a site's own).",
    );
  }

  #usual(header: string): string | undefined {
    if (canonicalUrn(header) !== undefined) return header;
    const type = this.#schema.attribute(header) ?? this.#schema.attribute(keyOf(header));
    return lookUp(common, header) ?? type?.name;
  }
}

function meaningOfStranger(header: string, values: () => string[]): string | undefined {
  const key = keyOf(header);
  if (MAY_BE_SECRET.test(key)) return 'nothing';
  // It is a part of an address as often as it is a status.
  if (key === 'state') return values().some(isStatusWord) ? 'status' : undefined;
  if (looksLikeStatus(key, values())) throw unknownStatusColumn(header);
  return undefined;
}

function meaningsByKey(spellings: Spellings): Map<string, string> {
  return new Map(
    Object.entries(spellings).flatMap(([meaning, keys]) =>
      keys.split(/\s+/).map((key) => [key, meaning]),
    ),
  );
}

function lookUp(meanings: ReadonlyMap<string, string>, header: string): string | undefined {
  return keysOf(header)
    .map((key) => meanings.get(key))
    .find(Boolean);
}

/** Entra's template has a header in the user's language, and then its own name in brackets. */
function keysOf(header: string): string[] {
  const bracketed = /\[\w+\]/.exec(header)?.[0].toLowerCase();
  return bracketed === undefined ? [keyOf(header)] : [bracketed, keyOf(header)];
}
