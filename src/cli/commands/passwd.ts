/** `vodir passwd` */
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { messageOf } from '../../errors.js';
import { Failure, isResult, RESULT } from '../../tasks/failure.js';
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
  readonly old?: boolean;
}

interface Passwords {
  readonly old?: string;
  readonly fresh?: string;
}

const PIPE_IT = 'pipe it to standard input';

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'passwd [who]',
      summary: "set an entity's password, or your own, from a prompt or standard input",
      flags: {
        '--generate': 'make a password up, and print it',
        '--old': 'give the old password first, as you must after signing in with --cert',
        '--remove': 'leave the entity without a password',
      },
      examples: [
        'passwd Amy',
        'passwd Amy < password.txt',
        'passwd --url ldaps://vo.example.org --bind amy@example.org',
        'passwd --url ldaps://vo.example.org --cert usercert.pem --key userkey.pem --old',
      ],
      run: passwd,
    },
  ]);
}

async function passwd(options: PasswdOptions, who: string | undefined): Promise<void> {
  if (!options.remove) return change(options, who);
  if (options.generate) throw new Failure('invalid', 'give --generate or --remove, not both');
  if (options.old) throw new Failure('invalid', '--remove takes no old password; leave out --old');
  await withClient(options, async (client) => {
    const owner = await passwordOwner(client, who);
    await removePassword(client, owner);
    print([`Removed the password of ${owner.label}`]);
  });
}

async function change(options: PasswdOptions, who: string | undefined): Promise<void> {
  const generated = options.generate ? generatePassword() : undefined;
  // Before the store is locked: what writes to the pipe may be another vodir.
  const piped = process.stdin.isTTY ? {} : await pipedPasswords(options);
  await withClient(options, async (client) => {
    const owner = await passwordOwner(client, who);
    const old = options.old ? (piped.old ?? (await typedOldPassword(owner.label))) : undefined;
    const password = generated ?? piped.fresh ?? (await typedPassword(owner.label));
    await setPassword(client, owner, password, old).catch((error: unknown) => {
      throw options.cert === undefined || options.old ? error : withAdviceOnOld(error);
    });
    const done = `Changed the password of ${owner.label}`;
    if (generated) note(done);
    print([generated ?? done]);
  });
}

function withAdviceOnOld(error: unknown): unknown {
  if (!isResult(error, RESULT.insufficientAccess)) return error;
  return new Failure('denied', `${messageOf(error)}. To change one that you have, add --old`);
}

/** A line for each that is needed: the old one, then the new. */
async function pipedPasswords({ old, generate }: PasswdOptions): Promise<Passwords> {
  const needed = [...(old ? ['old'] : []), ...(generate ? [] : ['new'])];
  if (needed.length === 0) return {};
  const lines = decodeText(await buffer(process.stdin), { secret: true }).split(/\r\n|\r|\n/);
  const given = lines.splice(0, needed.length).filter((line) => line !== '');
  if (given.length < needed.length || lines.some((line) => line.trim() !== '')) {
    const expected = needed.map((which) => `the ${which} password on one line`).join(', then ');
    throw new Failure('invalid', `standard input must hold ${expected}`);
  }
  return old ? { old: given[0], fresh: given[1] } : { fresh: given[0] };
}

function typedOldPassword(label: string): Promise<string> {
  return askPassword(`Old password for ${label}: `, PIPE_IT);
}

async function typedPassword(label: string): Promise<string> {
  const password = await askPassword(`New password for ${label}: `, PIPE_IT);
  if (password === (await askPassword('Again: ', PIPE_IT))) return password;
  throw new Failure('invalid', 'the two passwords differ; nothing was changed');
}
