/** `vodir export` */
import { once } from 'node:events';
import type { Command } from 'commander';
import type { Client } from '../../tasks/client.js';
import type { ExportedEntry } from '../../transfer/export/entries.js';
import { formatLdifRecord } from '../../transfer/formats/ldif-writer.js';
import { withClient } from '../connect.js';
import { declare, type Options } from '../options.js';
import { note, plural, Progress } from '../output.js';
import { replaceFile } from '../replace-file.js';

/** These may name an entry, or rest on a membership, that comes later. */
const ADDED_LAST = ['voMembershipExpiry', 'voReader', 'voManager'];

interface ExportOptions extends Options {
  readonly withPasswords?: boolean;
  readonly ldapadd?: boolean;
  readonly output?: string;
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'export',
      summary: 'write the stored facts as LDIF',
      flags: {
        '--with-passwords': "with the password hashes; for the data folder's owner",
        '--ldapadd': 'for ldapadd: no UUIDs, and rights and expiries as changes at the end',
        '-o, --output <file>': 'replace this file, atomically',
      },
      examples: ['export > vo.ldif', 'export --with-passwords --output vo.ldif'],
      run: exportDirectory,
    },
  ]);
}

function exportDirectory(options: ExportOptions): Promise<void> {
  return withClient(options, async (client) => {
    const texts = exportedLdif(client, options);
    const { output, withPasswords } = options;
    if (output !== undefined) return replaceFile(output, texts, 0o600, !withPasswords);
    for await (const text of texts) {
      if (!process.stdout.write(text)) await once(process.stdout, 'drain');
    }
  });
}

export async function* exportedLdif(
  client: Client,
  { withPasswords, ldapadd, output }: ExportOptions,
): AsyncIterable<string> {
  const progress = output === undefined && process.stdout.isTTY ? undefined : new Progress();
  const changes: string[] = [];
  let heading = 'version: 1\n\n';
  let count = 0;
  let leftOut = 0;
  for await (const entries of client.pages('export', { withPasswords })) {
    yield heading + entries.map(ldapadd ? formatAddition : formatLdifRecord).join('');
    heading = '';
    if (ldapadd) changes.push(entries.map(formatChange).join(''));
    leftOut += entries.filter((entry) => entry.passwordsLeftOut).length;
    count += entries.length;
    progress?.update(`Wrote ${count} entries…`);
  }
  yield* changes;
  progress?.clear();
  if (leftOut === 0) return;
  const whose = plural(leftOut, 'entity', 'entities');
  note(`left out the passwords of ${whose}; the data folder's owner can use --with-passwords`);
}

function formatAddition({ dn, attributes }: ExportedEntry): string {
  if (attributes[0]?.values[0] === 'voDirectory') return '';
  const kept = attributes.filter(({ name }) => name !== 'entryUUID' && !ADDED_LAST.includes(name));
  return formatLdifRecord({ dn, attributes: kept });
}

function formatChange({ dn, attributes }: ExportedEntry): string {
  const changetype = { name: 'changetype', values: ['modify'] };
  return attributes
    .filter(({ name }) => ADDED_LAST.includes(name))
    .map((attribute) => [changetype, { name: 'add', values: [attribute.name] }, attribute])
    .map((lines) => formatLdifRecord({ dn, attributes: lines }))
    .join('');
}
