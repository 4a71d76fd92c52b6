/** Reads CSV of people: which column is what, and each row as a record. */
import { quote } from '../../errors.js';
import { loadSchema } from '../../schema/load.js';
import { canonicalUrn } from '../../schema/urn.js';
import { readTable, type TableRow } from '../formats/csv.js';
import type { SourceRecord } from '../import/items.js';
import type { Problem } from '../import/report.js';

/** Headers as people write them, less case, spaces and punctuation. */
const SPELLINGS = {
  uid: 'label uid user username userid entity login',
  mail: 'mail email emails emailaddress',
  voPersonCertificateDN: 'dn subject subjectdn certificatedn distinguishedname',
  identity: 'identity identities',
  group: 'group groups vo memberof ismemberof',
  scope: 'scope',
  cn: 'name fullname',
  givenName: 'firstname givenname',
  sn: 'lastname surname familyname',
  userPassword: 'password',
  voSuspended: 'suspended disabled locked',
  voAttribute: 'attribute attributes',
};
const COLUMNS = new Map(
  Object.entries(SPELLINGS).flatMap(([column, spellings]) =>
    spellings.split(' ').map((spelling) => [spelling, column]),
  ),
);
const IDENTITIES = ['mail', 'voPersonCertificateDN'];
const MARKDOWN_FENCE = '```';
const SEPARATORS = new Map([
  ['mail', /[\s;,|]+/],
  ['group', /[;|\n]|,(?= *\/)/],
  ['identity', /\n/],
  ['voPersonCertificateDN', /\n/],
  ['voAttribute', /\n/],
]);

export function* readRows(text: string): Iterable<SourceRecord | Problem> {
  const schema = loadSchema([]);
  const columnOf = (header: string): string | undefined => {
    if (canonicalUrn(header) !== undefined) return header;
    const word = header.toLowerCase().replace(/[\s_-]/g, '');
    return COLUMNS.get(word) ?? (schema.attribute(header) ?? schema.attribute(word))?.name;
  };
  const { headers, rows, problems } = readTable(text, (header) => columnOf(header) !== undefined);
  // The server may know more attributes than the schema that is shipped.
  const columns = headers.map((header) => columnOf(header) ?? header);
  yield* problems;
  for (const row of rows) {
    if (row.cells.join('') === MARKDOWN_FENCE) continue;
    const record = recordOf(row, columns);
    const problem = 'problem' in record ? undefined : doubtAbout(record, row === rows.at(-1));
    yield problem === undefined ? record : { line: row.line, problem };
  }
}

/** Any text may be a label, but in a table these are slips. */
function doubtAbout({ attributes }: SourceRecord, isLast: boolean): string | undefined {
  const label = attributes.find(({ name }) => name === 'uid')?.values[0] ?? '';
  if (/\p{Cc}/u.test(label)) return `The label ${quote(label)} has a control character. Remove it.`;
  const hasIdentity = attributes.some(({ name }) => IDENTITIES.includes(name));
  if (!isLast || hasIdentity || !/^(grand )?(totals?|sum):?$/i.test(label)) return undefined;
  return `${quote(label)} looks like a row of totals. Remove it, or give that person an identity.`;
}

function recordOf({ line, cells }: TableRow, columns: readonly string[]): SourceRecord | Problem {
  const byName = new Map<string, Set<string>>();
  for (const [index, column] of columns.entries()) {
    const cell = cells[index] ?? '';
    const separator = SEPARATORS.get(column);
    const parts = separator ? cell.split(separator).map((part) => part.trim()) : [cell];
    for (const part of parts.filter(Boolean)) {
      const [name, value] = attributeOf(column, part);
      byName.set(name, (byName.get(name) ?? new Set<string>()).add(value));
    }
  }
  const groups = [...(byName.get('group') ?? [])];
  const [scope, another] = byName.get('scope') ?? [];
  if (another !== undefined)
    return { line, problem: `A row has one scope, not ${quote(another)} too.` };
  const attributes = [...byName]
    .filter(([name]) => name !== 'group' && name !== 'scope')
    .map(([name, values]) => ({ name, values: [...values] }));
  return { line, attributes, groups, scope };
}

function attributeOf(column: string, value: string): [name: string, value: string] {
  if (column === 'identity') return [value.includes('=') ? 'voPersonCertificateDN' : 'mail', value];
  if (column === 'voSuspended' && /^(yes|true|1)$/i.test(value)) return [column, 'TRUE'];
  if (column === 'voSuspended' && /^(no|false|0)$/i.test(value)) return [column, 'FALSE'];
  if (canonicalUrn(column) === undefined) return [column, value];
  return ['voAttribute', `${column.replaceAll('=', '%3D')}=${value}`];
}
