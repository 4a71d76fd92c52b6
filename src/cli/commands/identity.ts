/** `vodir identity` */
import type { Command } from 'commander';
import {
  addIdentities,
  describeIdentity,
  isFingerprint,
  listIdentities,
  removeIdentities,
} from '../../tasks/identities.js';
import { withClient } from '../connect.js';
import { IDENTITY_FLAGS, readIdentities, type IdentityOptions } from '../identity-flags.js';
import { declareFamily, LIST_FLAGS, type Options } from '../options.js';
import { plural, print, showList, styled, table } from '../output.js';

export function register(program: Command): void {
  const summary = "manage an entity's email addresses, DNs and certificates";
  declareFamily(program, { name: 'identity', summary }, [
    {
      usage: 'add <who> [identity...]',
      aliases: ['create'],
      summary: 'give an entity more identities',
      flags: IDENTITY_FLAGS,
      examples: [
        'identity add Tom tom@example.org "/C=EU/O=Example Grid/CN=Thomas"',
        'identity add Eve --certificate eve.pem',
      ],
      run: add,
    },
    {
      usage: 'list <who>',
      aliases: ['ls'],
      summary: "list an entity's identities",
      flags: LIST_FLAGS,
      examples: ['identity list Eve'],
      run: list,
    },
    {
      usage: 'remove <who> [identity...]',
      aliases: ['rm', 'delete'],
      summary: 'take identities away; a certificate also goes by its sha256: fingerprint',
      flags: IDENTITY_FLAGS,
      examples: ['identity remove Tom tom@example.org'],
      run: remove,
    },
  ]);
}

async function add(options: IdentityOptions, who: string, typed: string[]): Promise<void> {
  const values = readIdentities(options, typed);
  const { label, count } = await withClient(options, (client) =>
    addIdentities(client, who, values),
  );
  print([`Gave ${label} ${plural(count, 'identity', 'identities')}`]);
}

async function list(options: Options, who: string): Promise<void> {
  const identities = await withClient(options, (client) => listIdentities(client, who));
  showList(options, identities, ['kind', 'value', 'subject', 'validFrom', 'validUntil'], () =>
    table(identities.map((each) => [styled('dim', each.kind), describeIdentity(each)])),
  );
}

async function remove(options: IdentityOptions, who: string, typed: string[]): Promise<void> {
  const fingerprints = typed.filter(isFingerprint);
  const others = typed.filter((text) => !isFingerprint(text));
  const values = readIdentities(options, others);
  const { label, count } = await withClient(options, (client) =>
    removeIdentities(client, who, { values, fingerprints }),
  );
  print([`Took ${plural(count, 'identity', 'identities')} from ${label}`]);
}
