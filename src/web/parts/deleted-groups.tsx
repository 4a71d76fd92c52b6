/** The groups that were deleted from below one, and bringing them back. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { listDeletedGroups, restoreGroup } from '../../tasks/mending.js';
import { namesIn, pathFrom } from '../../tasks/paths.js';
import { sealed } from '../fields.js';
import { groupLink } from '../links.js';
import type { Action, Visit } from '../page.js';
import { count, momentOf, sentence } from '../words.js';
import { Section, Table, Text } from './bits.js';
import { Button } from './forms.js';

/** The page needs `restore` among its actions. */
export async function deletedGroupsBelow({ client }: Visit, parent: string): Promise<JSX.Element> {
  const deleted = await listDeletedGroups(client, parent);
  const latest = deleted.filter(
    ({ name }, index) => deleted.findIndex((each) => each.name === name) === index,
  );
  if (latest.length === 0) return <></>;
  const rows = latest.map(({ name, deleted }) => [
    <Text>{name}</Text>,
    momentOf(deleted),
    <div class="actions">
      <Button
        action="restore"
        hidden={{ group: sealed(pathFrom([...namesIn(parent), name])) }}
        about={name}
      >
        Restore
      </Button>
    </div>,
  ]);
  return (
    <Section
      title="Deleted groups"
      lead="One comes back with its subgroups, members, attributes and rights."
    >
      <Table heads={['Group', 'Deleted', '']} rows={rows} empty="" />
    </Section>
  );
}

export const restore: Action = {
  run: async ({ client }, form) => {
    const { path, memberships, remarks } = await restoreGroup(client, form.unsealed('group'));
    const notice = [
      `Restored ${path} with ${count(memberships, 'membership')}.`,
      ...remarks.map(sentence),
    ];
    return { notice: notice.join(' '), goTo: groupLink(path) };
  },
};
