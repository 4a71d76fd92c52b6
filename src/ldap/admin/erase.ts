/** Erases a person from the directory, its history and the store's files. */
import { z } from 'zod';
import type { Directory } from '../../directory/directory.js';
import {
  formerHolders,
  noSuchEntity,
  presentHolder,
  UUID_PREFIX,
} from '../../directory/history/holders.js';
import { PAST_PREFIX } from '../../directory/layout.js';
import { DirectoryError, quote } from '../../errors.js';
import { parseEntity } from '../../model/nodes.js';
import { entityKey, type Id } from '../../model/records.js';
import { withPrefix } from '../../store/store.js';
import { requireManagerOfAll } from '../admission.js';
import { nameSchema } from './names.js';
import { operation } from './operation.js';

interface Person {
  readonly id: Id;
  readonly label: string;
  readonly uuid: string;
}

export const erase = operation(
  { right: requireManagerOfAll('erase an entity') },
  z.strictObject({ name: nameSchema, dryRun: z.boolean().default(false) }),
  async ({ name, dryRun }, call) => {
    const { directory } = call.services;
    const { access } = call.view();
    const present = presentHolder(access, name);
    const { id, label, uuid } = present
      ? { ...present.record, id: present.id }
      : await deletedHolder(directory, name);
    if (!dryRun) {
      await directory.write(call.session.caller, (writer) => writer.eraseEntity(id));
      await purgeFiles(directory);
    }
    return { label, uuid, wasDeleted: present === undefined };
  },
);

/** A living entity is never erased by a name that it no longer has. */
async function deletedHolder(directory: Directory, name: string): Promise<Person> {
  const people: Person[] = [];
  for (const id of await formerHolders(directory.store, name)) {
    if (directory.image.entity(id) !== undefined) continue;
    let last: string | undefined;
    for await (const rows of directory.store.scan(withPrefix(`${PAST_PREFIX}${entityKey(id)}/`))) {
      last = rows.at(-1)?.[1] ?? last;
    }
    if (last !== undefined) people.push({ ...parseEntity(last), id });
  }
  const [first, second] = people;
  if (first === undefined) throw noSuchEntity(name);
  // A UUID comes back when a deleted person is imported again. Those go one at a time.
  if (second === undefined || people.every(({ uuid }) => uuid === first.uuid)) return first;
  const choices = people.map(({ uuid, label }) => `${UUID_PREFIX}${uuid} for ${quote(label)}`);
  throw new DirectoryError(
    'unwilling',
    `several deleted entities have been ${quote(name)}; write ${choices.join(', or ')}`,
  );
}

/**
 * LevelDB can move a value and its deletion into one file that it then sees no reason to rewrite.
 * A later write to both ends of the key range overlaps every file, and gives it that reason.
 */
async function purgeFiles({ store, queue }: Directory): Promise<void> {
  const ends = ['!', '}'].map((key) => ({ key, value: undefined }));
  await store.purge();
  await queue.exclusively(() => store.write(() => Promise.resolve(ends)));
  await store.purge();
}
