/** `vodir attr`: attributes as they are assigned. `vodir attrs` says what they add up to. */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import { PERMISSIVE, type Client, type Modification } from '../../tasks/client.js';
import { Failure, isResult, RESULT } from '../../tasks/failure.js';
import {
  assignedIn,
  attributesOf,
  describeValue,
  jsonAttributes,
  ORIGIN_ATTRIBUTES,
  splitNamedValue,
  type NamedValue,
} from '../../tasks/attribute-values.js';
import { withClient } from '../connect.js';
import { isSuspended, labelOf, nameEntity, readEntity } from '../../tasks/find-entities.js';
import { pathOf, rdn, requireGroup } from '../../tasks/find-groups.js';
import { declareFamily, JSON_FLAG, type Options } from '../options.js';
import { note, print, show } from '../output.js';

interface HolderOptions extends Options {
  readonly entity?: string;
  readonly group?: string;
}

/** The entry that holds the attributes. */
interface Holder {
  readonly dn: string;
  readonly description: string;
  /** Such an entry exists only while it holds something. */
  readonly isAssignment: boolean;
}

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
      run: (options: HolderOptions, values: string[]) => assign(options, values, []),
    },
    {
      usage: 'set <name[=value]...>',
      summary: 'replace the values of the named attributes',
      flags: HOLDER_FLAGS,
      examples: ['attr set --entity Eve xlogin=eve'],
      run: (options: HolderOptions, values: string[]) => {
        const names = new Set(values.map((text) => splitNamedValue(text).name));
        return assign(options, values, [['delete', 'voAttribute', [...names]]]);
      },
    },
    {
      usage: 'list',
      aliases: ['ls'],
      summary: 'list what is assigned there',
      flags: { ...HOLDER_FLAGS, ...JSON_FLAG },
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

async function holderFor(client: Client, options: HolderOptions): Promise<Holder> {
  const group = options.group === undefined ? undefined : await requireGroup(client, options.group);
  const entity =
    options.entity === undefined ? undefined : await nameEntity(client, options.entity);
  if (group && entity) {
    const dn = `${rdn('voHolder', entity.label)},${group.dn}`;
    return { dn, description: `${entity.label} in ${pathOf(group)}`, isAssignment: true };
  }
  if (entity)
    return { dn: entity.dn, description: `${entity.label} globally`, isAssignment: false };
  if (group)
    return { dn: group.dn, description: `the members of ${pathOf(group)}`, isAssignment: false };
  throw new Failure('invalid', 'say whose attributes with --entity, --group or both');
}

function assign(options: HolderOptions, values: string[], first: Modification[]): Promise<void> {
  return withClient(options, async (client) => {
    const { dn, description, isAssignment } = await holderFor(client, options);
    try {
      await client.modify(dn, [...first, ['add', 'voAttribute', values]], [PERMISSIVE]);
    } catch (error) {
      if (!isAssignment || !isResult(error, RESULT.noSuchObject)) throw error;
      const voAttribute = [...new Set(values)];
      await client.write({ dn, add: { objectClass: ['voAssignment'], voAttribute } });
    }
    print([`Assigned ${values.join(', ')} to ${description}`]);
  });
}

function remove(options: HolderOptions, values: string[]): Promise<void> {
  return withClient(options, async (client) => {
    const { dn, description, isAssignment } = await holderFor(client, options);
    try {
      await client.modify(dn, [['delete', 'voAttribute', values]]);
    } catch (error) {
      if (isAssignment && isResult(error, RESULT.noSuchObject)) {
        throw new Failure('notFound', `nothing is scoped to ${description}`);
      }
      // Those were its last values, so the entry goes with them.
      if (!isAssignment || !isResult(error, RESULT.classViolation)) throw error;
      await client.send((ldap) => ldap.del(dn));
    }
    print([`Removed ${values.join(', ')} from ${description}`]);
  });
}

async function list(options: HolderOptions): Promise<void> {
  const values = await withClient(options, async (client) => {
    const { entity, group } = options;
    if (entity !== undefined && group === undefined) return globalAttributes(client, entity);
    return assignedIn(await client.read((await holderFor(client, options)).dn, ['voAttribute']));
  });
  show(options, jsonAttributes(values), () => values.map(describeValue));
}

async function globalAttributes(client: Client, who: string): Promise<NamedValue[]> {
  const entry = await readEntity(client, who, { attributes: ORIGIN_ATTRIBUTES });
  if (isSuspended(entry))
    note(`${quote(labelOf(entry))} is suspended, so its attributes are hidden`);
  return attributesOf(entry);
}
