/** `vodir find` */
import type { Command } from 'commander';
import { quote } from '../../errors.js';
import type { Client } from '../../tasks/client.js';
import { Failure } from '../../tasks/failure.js';
import { searchGroups } from '../../tasks/groups.js';
import { allPeople } from '../../tasks/people.js';
import { withClient } from '../connect.js';
import { declare, LIST_FLAGS, type Options } from '../options.js';
import { showList, styled, table } from '../output.js';

interface Found {
  readonly kind: 'entity' | 'group';
  /** A label or a path. */
  readonly id: string;
  /** A person's name, or a group's description. */
  readonly name: string | null;
  readonly emails: readonly string[];
  readonly suspended: boolean;
}

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'find <text...>',
      summary: 'find people and groups by part of a name, an address or a subject',
      flags: LIST_FLAGS,
      examples: ['find ben', 'find example.org --csv'],
      run: find,
    },
  ]);
}

async function find(options: Options, words: string[]): Promise<void> {
  const text = words.join(' ').trim();
  if (text === '' || text.length > 200)
    throw new Failure('invalid', 'give 1 to 200 characters to look for');
  const found = await withClient(options, (client) => search(client, text));
  if (found.length === 0 && !options.json && !options.csv) {
    throw new Failure('notFound', `nothing that you may read has ${quote(text)} in it`);
  }
  showList(options, found, ['kind', 'id', 'name', 'emails', 'suspended'], () =>
    table(
      found.map(({ id, name, emails, suspended }) => [
        id,
        name ?? '',
        styled('dim', emails.join(', ')),
        styled('red', suspended ? 'suspended' : ''),
      ]),
    ),
  );
}

async function search(client: Client, text: string): Promise<Found[]> {
  const found: Found[] = [];
  for await (const people of allPeople(client, { text })) {
    for (const { label, name = null, emails, suspended } of people) {
      found.push({ kind: 'entity', id: label, name, emails, suspended });
    }
  }
  for (const { path, description } of await searchGroups(client, text)) {
    found.push({ kind: 'group', id: path, name: description, emails: [], suspended: false });
  }
  return found;
}
