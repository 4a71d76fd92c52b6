import type { Command } from 'commander';
import { declare } from '../options.js';
import type { ServeOptions } from '../serve.js';

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'serve',
      summary: 'run the server',
      flags: {
        '--listen <url...>': 'an ldap:// or ldaps:// address (default: ldap://127.0.0.1:1389)',
        '--demo': 'load the example into an empty directory, and turn the console on',
      },
      examples: ['serve --demo', 'serve --config /etc/vodir/vodir.yaml'],
      run: async (options: ServeOptions) => (await import('../serve.js')).serve(options),
    },
  ]);
}
