/** Tells a file's format from its content, and reads any of the formats as records. */
import { readGridMap } from '../formats/gridmap.js';
import { readLdif } from '../formats/ldif.js';
import type { SourceRecord } from '../import/items.js';
import type { Problem } from '../import/report.js';
import { readRows } from './table.js';

export const FORMATS = ['ldif', 'csv', 'gridmap'] as const;
export type Format = (typeof FORMATS)[number];

const SAMPLE_LENGTH = 65_536;
const LDIF_START = /^(dn:|version: *\d|search: *\d)/i;
const GRIDMAP_START = /^("?\/[\w.]+=|"[\w.]+ ?=.*"\s+\S)/;

export function detectFormat(text: string): Format {
  const lines = text.slice(0, SAMPLE_LENGTH).split(/\r\n|\r|\n/);
  const content = lines.filter((line) => /^\s*[^#\s]/.test(line));
  // An indented line may be the rest of a comment: ldapsearch folds those too.
  const opening = content.filter((line) => !line.startsWith(' ')).slice(0, 3);
  const first = content[0]?.trim();
  if (first === undefined || opening.some((line) => LDIF_START.test(line))) return 'ldif';
  return GRIDMAP_START.test(first) ? 'gridmap' : 'csv';
}

export function readRecords(
  text: string,
  { format = detectFormat(text), into }: { format?: Format; into?: string },
): Iterable<SourceRecord | Problem> {
  if (format === 'ldif') return readLdif(text);
  return format === 'csv' ? readRows(text) : readMappings(text, into);
}

/** The logins of a grid-mapfile are those of one site, so they hold in the group that it is for. */
function* readMappings(text: string, scope?: string): Iterable<SourceRecord | Problem> {
  for (const entry of readGridMap(text)) {
    if ('problem' in entry) yield entry;
    else {
      const attributes = [
        { name: 'voPersonCertificateDN', values: [entry.subject] },
        { name: 'xlogin', values: [...new Set(entry.logins)] },
      ];
      yield { line: entry.line, attributes, scope };
    }
  }
}
