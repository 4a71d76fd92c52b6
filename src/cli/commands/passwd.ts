/** `vodir passwd` */
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { BerWriter } from 'ldapts';
import type { Client } from '../../tasks/client.js';
import { Failure } from '../../tasks/failure.js';
import { decodeText } from '../../text.js';
import { withClient } from '../connect.js';
import { labelInDn, nameEntity, type Named } from '../../tasks/find-entities.js';
import { declare, type Options } from '../options.js';
import { note, print } from '../output.js';
import { askPassword } from '../prompts.js';

const MODIFY_PASSWORD = '1.3.6.1.4.1.4203.1.11.1';
const WHO_AM_I = '1.3.6.1.4.1.4203.1.11.3';
const USER_IDENTITY_TAG = 0x80;
const NEW_PASSWORD_TAG = 0x82;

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
  let password = generate ? randomBytes(12).toString('hex') : undefined;
  // Before the store is locked: what writes to the pipe may be another vodir.
  if (!generate && !remove && !process.stdin.isTTY) password = await pipedPassword();
  await withClient(options, async (client) => {
    const { label, dn } = await (who === undefined ? caller(client) : nameEntity(client, who));
    if (remove) await client.modify(dn, [['replace', 'userPassword', []]]);
    else await setPassword(client, dn, (password ??= await typedPassword(label)));
    const done = `${remove ? 'Removed' : 'Changed'} the password of ${label}`;
    if (generate) note(done);
    print([generate && password ? password : done]);
  });
}

async function caller(client: Client): Promise<Named> {
  const { value = '' } = await client.send((ldap) => ldap.exop(WHO_AM_I));
  const dn = value.replace(/^dn:/, '');
  if (dn.startsWith('uid=')) return { label: labelInDn(dn), dn };
  throw new Failure(
    'invalid',
    "name an entity; the administrator's password is the server's VODIR_ADMIN_PASSWORD",
  );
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

/** RFC 3062. Written to `userPassword`, one that looks like a hash would be taken for one. */
async function setPassword(client: Client, dn: string, password: string): Promise<void> {
  const request = new BerWriter();
  request.startSequence();
  request.writeString(dn, USER_IDENTITY_TAG);
  request.writeString(password, NEW_PASSWORD_TAG);
  request.endSequence();
  await client.send((ldap) => ldap.exop(MODIFY_PASSWORD, request.buffer));
}
