/** `vodir attr`: attributes as they are assigned. `vodir attrs` says what they add up to. */
import type { Command } from 'commander';
import {
  addAttributes,
  listAttributes,
  removeAttributes,
  setAttributes,
  type Whose,
} from '../../tasks/assigned-attributes.js';
import { cellsOf, describeValue, jsonAttributes } from '../../tasks/attribute-values.js';
import { withClient } from '../connect.js';
import { declareFamily, LIST_FLAGS, type Options } from '../options.js';
import { print, printCsv, show } from '../output.js';

type HolderOptions = Options & Whose;

const HOLDER_FLAGS = {
  '-e, --entity <who>': "alone: the entity's global attributes",
  '-g, --group <path>': 'alone: those of all its members; with --entity: scoped to it there',
};

export function register(program: Command): void {
  const summary = 'assign attributes: globally, to a group, or to an entity in a group';
  declareFamily(program, { name: 'attr', summary }, [
    {
      usage: 'add <name[=value]...>',
      aliases: ['create'],
      summary: 'add values; a name is a URN or an LDAP attribute',
      flags: HOLDER_FLAGS,
      examples: [
        'attr add --group /Math-VO urn:unicore:attrType:role=user',
        'attr add --entity Chris --group /Math-VO/Scientists loginShell=/bin/zsh',
      ],
      run: add,
    },
    {
      usage: 'set <name[=value]...>',
      summary: 'replace the values of the named attributes',
      flags: HOLDER_FLAGS,
      examples: ['attr set --entity Eve xlogin=eve'],
      run: set,
    },
    {
      usage: 'list',
      aliases: ['ls'],
      summary: 'list what is assigned there',
      flags: { ...HOLDER_FLAGS, ...LIST_FLAGS },
      examples: ['attr list --entity Ben --group /Math-VO/Scientists'],
      run: list,
    },
    {
      usage: 'remove <name[=value]...>',
      aliases: ['rm', 'unset', 'delete'],
      summary: 'remove values; a bare name removes the attribute',
      flags: HOLDER_FLAGS,
      examples: ['attr remove --group /Math-VO/Staff urn:example:staff'],
      run: remove,
    },
  ]);
}

async function add(options: HolderOptions, values: string[]): Promise<void> {
  const holder = await withClient(options, (client) => addAttributes(client, options, values));
  print([`Assigned ${values.join(', ')} to ${holder.description}`]);
}

async function set(options: HolderOptions, values: string[]): Promise<void> {
  const holder = await withClient(options, (client) => setAttributes(client, options, values));
  print([`Assigned ${values.join(', ')} to ${holder.description}`]);
}

async function remove(options: HolderOptions, values: string[]): Promise<void> {
  const holder = await withClient(options, (client) => removeAttributes(client, options, values));
  print([`Removed ${values.join(', ')} from ${holder.description}`]);
}

async function list(options: HolderOptions): Promise<void> {
  const values = await withClient(options, (client) => listAttributes(client, options));
  if (options.csv) return printCsv([['name', 'value'], ...values.map(cellsOf)]);
  show(options, jsonAttributes(values), () => values.map(describeValue));
}
