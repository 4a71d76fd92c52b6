/** `vodir export` */
import { once } from 'node:events';
import type { Command } from 'commander';
import { exportedLdif, type ExportRequest } from '../../tasks/export.js';
import { withClient } from '../connect.js';
import { declare, type Options } from '../options.js';
import { note, plural, Progress } from '../output.js';
import { replaceFile } from '../../tasks/replace-file.js';

interface ExportOptions extends Options, ExportRequest {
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

async function exportDirectory(options: ExportOptions): Promise<void> {
  const { output, withPasswords } = options;
  const progress = output === undefined && process.stdout.isTTY ? undefined : new Progress();
  let leftOut = 0;
  await withClient(options, async (client) => {
    const texts = exportedLdif(client, options, ({ entries, passwordsLeftOut }) => {
      leftOut = passwordsLeftOut;
      progress?.update(`Wrote ${entries} entries…`);
    });
    if (output !== undefined)
      return replaceFile(output, texts, { mode: 0o600, keepsMode: !withPasswords });
    for await (const text of texts) {
      if (!process.stdout.write(text)) await once(process.stdout, 'drain');
    }
  }).finally(() => progress?.clear());
  if (leftOut === 0) return;
  const whose = plural(leftOut, 'entity', 'entities');
  note(`left out the passwords of ${whose}; the data folder's owner can use --with-passwords`);
}
