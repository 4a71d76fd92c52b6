/** Memberships, on a group's pages and on a person's. */
import type { Child } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import { removeMembers } from '../../tasks/members.js';
import { byLabel, type Membership } from '../../tasks/people.js';
import { holdsLink } from '../links.js';
import type { Action, Visit } from '../page.js';
import { groupName } from '../words.js';
import { Ends, GroupLink, Table, Text } from './bits.js';

const SUBGROUPS_NAMED = 3;

export function How({ direct, through }: Pick<Membership, 'direct' | 'through'>): JSX.Element {
  if (direct) return <>Directly</>;
  const names = through.slice(0, SUBGROUPS_NAMED).map(groupName);
  const more = through.length > SUBGROUPS_NAMED ? ', …' : '';
  return (
    <span class="muted">
      Through <Text>{names.join(', ') + more}</Text>
    </span>
  );
}

interface Props {
  readonly visit: Visit;
  readonly label: string;
  readonly memberships: readonly Membership[];
  readonly empty: Child;
  readonly buttonsFor?: (membership: Membership) => Child;
}

export function MembershipTable(props: Props): JSX.Element {
  const { visit, label, memberships, empty, buttonsFor } = props;
  const inTreeOrder = memberships.toSorted((a, b) => a.group.localeCompare(b.group, 'en'));
  const rows = inTreeOrder.map((membership) => [
    <GroupLink path={membership.group} standing={visit.standing} />,
    <How {...membership} />,
    <Ends time={membership.ends} now={visit.now} />,
    <div class="actions">
      <a href={holdsLink(label, membership.group)} aria-label={`What holds in ${membership.group}`}>
        What holds
      </a>
      {buttonsFor?.(membership)}
    </div>,
  ]);
  return <Table heads={['Group', 'Member', 'Ends on', '']} rows={rows} empty={empty} />;
}

/** Its form has the `label` and the `group`, both sealed. */
export const removeMember: Action = {
  ask: (_, form) => ({
    title: 'Remove a member?',
    body: (
      <p>
        <strong>
          <Text>{form.unsealed('label')}</Text>
        </strong>{' '}
        will leave{' '}
        <strong>
          <Text>{form.unsealed('group')}</Text>
        </strong>{' '}
        and all its subgroups, and at once lose the access that they give.
      </p>
    ),
    button: 'Remove',
  }),
  run: async ({ client }, form) => {
    const [label, path] = [form.unsealed('label'), form.unsealed('group')];
    await removeMembers(client, { path, who: [byLabel(label)] });
    return { notice: `Removed ${label} from ${path}.` };
  },
};
