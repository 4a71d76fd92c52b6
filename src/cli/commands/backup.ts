/** `vodir backup` */
import type { Command } from 'commander';
import type { Row } from '../../store/store.js';
import type { Client } from '../../tasks/client.js';
import { encodeBackup } from '../../transfer/formats/backup.js';
import { withClient } from '../connect.js';
import { declare, type Options } from '../options.js';
import { plural, print, Progress } from '../output.js';
import { replaceFile } from '../replace-file.js';

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'backup <file>',
      summary: 'save everything, with history and password hashes, as it is at one instant',
      examples: ['backup /var/backups/vo.backup'],
      run: async (options: Options, file: string) => {
        const count = await withClient(options, (client) => backUp(client, file));
        print([`saved ${plural(count, 'row')} in ${file}`]);
      },
    },
  ]);
}

/** Resolves to the number of rows. */
export async function backUp(client: Client, file: string): Promise<number> {
  const progress = new Progress();
  let count = 0;
  async function* batches(): AsyncIterable<readonly Row[]> {
    for await (const rows of client.pages('backup', {})) {
      count += rows.length;
      progress.update(`Saved ${count} rows…`);
      yield rows;
    }
  }
  await replaceFile(file, encodeBackup(batches()), 0o600, false).finally(() => progress.clear());
  return count;
}
