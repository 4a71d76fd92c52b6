/** `vodir passwd` */
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { Failure } from '../../tasks/failure.js';
import {
  generatePassword,
  passwordOwner,
  removePassword,
  setPassword,
} from '../../tasks/passwords.js';
import { decodeText } from '../../text.js';
import { withClient } from '../connect.js';
import { declare, type Options } from '../options.js';
import { note, print } from '../output.js';
import { askPassword } from '../prompts.js';

interface PasswdOptions extends Options {
  readonly generate?: boolean;
  readonly remove?: boolean;
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'passwd [who]',
      summary: "set an entity's password, or your own, from a prompt or standard input",
      flags: {
        '--generate': 'make a password up, and print it',
        '--remove': 'leave the entity without a password',
      },
      examples: [
        'passwd Amy',
        'passwd Amy < password.txt',
        'passwd --url ldaps://vo.example.org --bind amy@example.org',
      ],
      run: passwd,
    },
  ]);
}

async function passwd(options: PasswdOptions, who: string | undefined): Promise<void> {
  const { generate, remove } = options;
  if (generate && remove) throw new Failure('invalid', 'give --generate or --remove, not both');
  let password = generate ? generatePassword() : undefined;
  // Before the store is locked: what writes to the pipe may be another vodir.
  if (!generate && !remove && !process.stdin.isTTY) password = await pipedPassword();
  await withClient(options, async (client) => {
    const owner = await passwordOwner(client, who);
    if (remove) await removePassword(client, owner);
    else await setPassword(client, owner, (password ??= await typedPassword(owner.label)));
    const done = `${remove ? 'Removed' : 'Changed'} the password of ${owner.label}`;
    if (generate) note(done);
    print([generate && password ? password : done]);
  });
}

async function pipedPassword(): Promise<string> {
  const text = decodeText(await buffer(process.stdin), { secret: true });
  const [password, ...rest] = text.split(/\r\n|\r|\n/);
  if (password && rest.every((line) => line.trim() === '')) return password;
  throw new Failure('invalid', 'standard input must hold the new password on one line');
}

async function typedPassword(label: string): Promise<string> {
  const otherwise = 'pipe it to standard input';
  const password = await askPassword(`New password for ${label}: `, otherwise);
  if (password === (await askPassword('Again: ', otherwise))) return password;
  throw new Failure('invalid', 'the two passwords differ; nothing was changed');
}
