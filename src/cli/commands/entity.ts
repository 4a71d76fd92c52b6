/** `vodir entity` */
import type { Command } from 'commander';
import { UUID_PREFIX } from '../../directory/history/holders.js';
import { quote } from '../../errors.js';
import { equal, type Client, type Update } from '../../tasks/client.js';
import { attributesOf, describeValue, jsonAttributes, ORIGIN_ATTRIBUTES } from '../../tasks/attribute-values.js';
import { withClient } from '../connect.js';
import {
  describeIdentity,
  identitiesOf,
  isSuspended,
  labelOf,
  nameEntity,
  readEntity,
  readName,
} from '../../tasks/find-entities.js';
import { rdn, requireGroup, sortedBy } from '../../tasks/find-groups.js';
import { declareFamily, JSON_FLAG, YES_FLAG, type Options } from '../options.js';
import { fields, print, show, styled, table } from '../output.js';
import { confirm } from '../prompts.js';
import { IDENTITY_FLAGS, identityValues, type IdentityOptions } from './identity.js';

interface AddOptions extends IdentityOptions {
  readonly attr?: string[];
  readonly group?: string[];
}

export function register(program: Command): void {
  declareFamily(program, { name: 'entity', summary: 'manage people and services' }, [
    {
      usage: 'add <label> [identity...]',
      aliases: ['create'],
      summary: 'add an entity, with its email addresses and DNs',
      flags: {
        ...IDENTITY_FLAGS,
        '--attr <name=value...>': 'a global attribute',
        '--group <path...>': 'a group to join',
      },
      examples: [
        'entity add Amy amy@example.org --group /Math-VO/Staff',
        'entity add Eve --certificate eve.pem --attr xlogin=eve',
      ],
      run: add,
    },
    {
      usage: 'list',
      aliases: ['ls'],
      summary: 'list the entities',
      flags: { '--suspended': 'only the suspended ones', ...JSON_FLAG },
      examples: ['entity list --suspended'],
      run: list,
    },
    {
      usage: 'show <who>',
      summary: 'show one entity, named by its label or any identity',
      flags: JSON_FLAG,
      examples: ['entity show eve@example.org', 'entity show "/C=EU/O=Example Grid/CN=Tom"'],
      run: showOne,
    },
    {
      usage: 'rename <who> <label>',
      aliases: ['mv'],
      summary: 'give an entity another label',
      examples: ['entity rename Ben2 Benedict'],
      run: rename,
    },
    {
      usage: 'delete <who>',
      aliases: ['rm', 'remove'],
      summary: 'delete an entity; history keeps it',
      flags: YES_FLAG,
      examples: ['entity delete Tom'],
      run: remove,
    },
    {
      usage: 'suspend <who>',
      summary: "stop all of an entity's access at once",
      examples: ['entity suspend eve@example.org'],
      run: (options: Options, who: string) => setSuspended(options, who, true),
    },
    {
      usage: 'resume <who>',
      aliases: ['unsuspend'],
      summary: 'lift a suspension',
      examples: ['entity resume Eve'],
      run: (options: Options, who: string) => setSuspended(options, who, false),
    },
    {
      usage: 'erase <who>',
      summary: 'delete an entity, or one deleted earlier, from history too',
      flags: YES_FLAG,
      examples: ['entity erase Tom'],
      run: erase,
    },
  ]);
}

async function add(options: AddOptions, label: string, identities: string[]): Promise<void> {
  const { attr = [], group: paths = [] } = options;
  const add = {
    objectClass: ['voEntity'],
    ...identityValues(options, identities),
    voAttribute: attr,
  };
  const work = async (client: Client): Promise<void> => {
    const dn = `${rdn('uid', label)},${client.people}`;
    const groups = new Set<string>();
    for (const path of paths) groups.add((await requireGroup(client, path)).dn);
    const joins = [...groups].map((group): Update => ({
      dn: group,
      modify: [['add', 'member', [dn]]],
    }));
    await client.writeAll([{ dn, add }, ...joins]);
    print([`Added the entity ${label}`]);
  };
  await withClient(options, work, { creates: paths.length === 0 });
}

async function list(options: Options & { suspended?: boolean }): Promise<void> {
  const entries = await withClient(options, (client) =>
    client.search({
      base: client.people,
      scope: 'one',
      filters: options.suspended ? [equal('voSuspended', 'TRUE')] : [],
      attributes: ['uid', 'mail', 'voSuspended'],
    }),
  );
  const entities = sortedBy(entries, labelOf).map((entry) => ({
    label: labelOf(entry),
    emails: entry.values('mail'),
    suspended: isSuspended(entry),
  }));
  show(options, entities, () =>
    table(
      entities.map(({ label, emails, suspended }) => [
        label,
        emails.join(', '),
        styled('red', suspended ? 'suspended' : ''),
      ]),
    ),
  );
}

async function showOne(options: Options, who: string): Promise<void> {
  const reading = { attributes: [...ORIGIN_ATTRIBUTES, 'entryUUID', 'voSuspended'] };
  const entry = await withClient(options, (client) => readEntity(client, who, reading));
  const entity = {
    label: labelOf(entry),
    dn: entry.dn,
    uuid: entry.first('entryUUID'),
    suspended: isSuspended(entry),
    identities: identitiesOf(entry),
    groups: entry.values('isMemberOf'),
    attributes: jsonAttributes(attributesOf(entry)),
  };
  show(options, entity, () =>
    fields({
      label: [entity.label],
      uuid: entry.values('entryUUID'),
      suspended: entity.suspended ? ['yes, so no groups or attributes hold'] : [],
      identity: entity.identities.map(describeIdentity),
      group: entity.groups,
      attribute: attributesOf(entry).map(describeValue),
    }),
  );
}

function rename(options: Options, who: string, label: string): Promise<void> {
  return withClient(options, async (client) => {
    const entity = await nameEntity(client, who);
    await client.send((ldap) => ldap.modifyDN(entity.dn, rdn('uid', label)));
    print([`Renamed ${entity.label} to ${label}`]);
  });
}

function remove(options: Options, who: string): Promise<void> {
  return withClient(options, async (client) => {
    const { label, dn } = await nameEntity(client, who);
    const consequence = `This deletes ${quote(label)} with its identities, memberships and rights.`;
    // A script need not say --yes: history keeps what goes.
    if (process.stdin.isTTY) await confirm(consequence, options);
    await client.send((ldap) => ldap.del(dn));
    print([`Deleted ${label}`]);
  });
}

function setSuspended(options: Options, who: string, suspended: boolean): Promise<void> {
  return withClient(options, async (client) => {
    const { label, dn } = await nameEntity(client, who);
    await client.modify(dn, [['replace', 'voSuspended', suspended ? ['TRUE'] : []]]);
    print([`${suspended ? 'Suspended' : 'Resumed'} ${label}`]);
  });
}

function erase(options: Options, who: string): Promise<void> {
  return withClient(options, async (client) => {
    const person = await client.ask('erase', { name: readName(who), dryRun: true });
    const what = `the ${person.wasDeleted ? 'deleted ' : ''}entity ${quote(person.label)}`;
    await confirm(`This erases ${what} and all of its history, for good.`, options);
    // By UUID, in case the name has passed to someone else while we asked.
    await client.ask('erase', { name: UUID_PREFIX + person.uuid });
    print([`Erased ${person.label}. Backups made earlier still hold the data.`]);
  });
}
