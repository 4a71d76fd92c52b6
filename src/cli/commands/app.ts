/** `vodir app` */
import type { Command } from 'commander';
import { addApplication } from '../../tasks/applications.js';
import { withClient } from '../connect.js';
import { declareFamily, JSON_FLAG, type Options } from '../options.js';
import { fields, note, show } from '../output.js';

export function register(program: Command): void {
  declareFamily(program, { name: 'app', summary: 'connect applications' }, [
    {
      usage: 'add <group> <name>',
      aliases: ['create'],
      summary: 'make an account that reads one group, and show its password once',
      flags: JSON_FLAG,
      examples: ['app add /Math-VO wiki'],
      run: add,
    },
  ]);
}

async function add(options: Options, path: string, name: string): Promise<void> {
  const application = await withClient(options, (client) => addApplication(client, path, name));
  const { label, bindDn, password, baseDn } = application;
  show(options, application, () =>
    fields({ label: [label], 'bind DN': [bindDn], password: [password], 'base DN': [baseDn] }),
  );
  note('this is the only time that the password is shown');
}
