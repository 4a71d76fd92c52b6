/** `vodir schema` */
import type { Command } from 'commander';
import { loadSchema } from '../../schema/load.js';
import { Failure, kindOf } from '../../tasks/failure.js';
import { readDefinitions, schemaForSlapd } from '../../tasks/slapd-schema.js';
import { localSettings } from '../connect-local.js';
import { withClient } from '../connect.js';
import { remoteUrl } from '../directory-url.js';
import { declare, type Options } from '../options.js';
import { print } from '../output.js';

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'schema',
      summary: 'print the schema that another server needs in order to mirror this one',
      flags: { '--for <program>': 'slapd' },
      examples: ['schema --for slapd > /etc/ldap/schema/vodir.schema'],
      run: schema,
    },
  ]);
}

async function schema(options: Options & { for?: string }): Promise<void> {
  if (options.for !== 'slapd') throw new Failure('invalid', 'give --for slapd');
  const definitions = await withClient(options, readDefinitions).catch((error: unknown) => {
    // With no directory at hand, the settings say what its schema would be.
    if (kindOf(error) !== 'unreachable' || remoteUrl(options) !== undefined) throw error;
    return loadSchema(localSettings(options).schemaFiles).subschemaValues();
  });
  print(schemaForSlapd(definitions));
}
