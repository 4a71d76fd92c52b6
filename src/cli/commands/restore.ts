/** `vodir restore` */
import type { Command } from 'commander';
import { restore } from '../../tasks/restore.js';
import { storeSettings } from '../connect-local.js';
import { declare, type Options } from '../options.js';
import { plural, print, Progress } from '../output.js';

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'restore <file>',
      summary: 'fill an empty data folder or database from a backup',
      examples: [
        'restore vo.backup --data /var/lib/vodir',
        'restore vo.backup --store postgres://vodir@db.example.org/vodir',
      ],
      run,
    },
  ]);
}

async function run(options: Options, file: string): Promise<void> {
  const settings = storeSettings(options, 'a restore');
  const progress = new Progress();
  progress.announce('Checking the backup…');
  const count = await restore(file, settings, (rows) =>
    progress.announce(`Restoring ${rows} rows…`),
  ).finally(() => progress.clear());
  print([`restored ${plural(count, 'row')} from ${file}`]);
}
