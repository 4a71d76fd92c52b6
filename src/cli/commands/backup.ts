/** `vodir backup` */
import type { Command } from 'commander';
import { backUp } from '../../tasks/backup.js';
import { withClient } from '../connect.js';
import { declare, type Options } from '../options.js';
import { plural, print, Progress } from '../output.js';

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'backup <file>',
      summary: 'save everything, with history and password hashes, as it is at one instant',
      examples: ['backup /var/backups/vo.backup'],
      run,
    },
  ]);
}

async function run(options: Options, file: string): Promise<void> {
  const progress = new Progress();
  const count = await withClient(options, (client) =>
    backUp(client, file, (rows) => progress.update(`Saved ${rows} rows…`)),
  ).finally(() => progress.clear());
  print([`saved ${plural(count, 'row')} in ${file}`]);
}
