/** Who may read or manage a group, or with the path `/` everything. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import {
  addGrants,
  grantsCovering,
  removeGrants,
  type Grant,
  type Right,
} from '../../tasks/grants.js';
import { changeGroup } from '../../tasks/groups.js';
import { byLabel } from '../../tasks/people.js';
import { manages, reads } from '../../tasks/standing.js';
import { blaming, sealed, type Fields } from '../fields.js';
import { notFound, type Page, type Visit } from '../page.js';
import { GroupLink, Section, Table, Text } from '../parts/bits.js';
import { Button, Field, Form } from '../parts/forms.js';
import { groupSheet, openGroup, type OpenGroup } from '../parts/group-frame.js';

const VERBS: Record<Right, string> = { reader: 'read', manager: 'manage' };

export const rights: Page = {
  path: '/group/rights',
  show: async (visit) => {
    if (isForEverything(visit)) {
      if (!reads(visit.standing, '/')) throw notFound();
      const body = (
        <>
          <h1>Rights on everything</h1>
          {await grantsOn(visit, '/')}
        </>
      );
      return { title: 'Rights on everything', section: '/groups', body };
    }
    const group = await openGroup(visit);
    const content = (
      <>
        {await grantsOn(visit, group.path)}
        <Closing group={group} />
      </>
    );
    return groupSheet(visit, group, { tab: 'Rights', content });
  },
  actions: {
    grant: {
      run: async (visit, form) => {
        const name = form.required('who');
        // A subject in slash form starts as a path does.
        const isGroup = name.startsWith('/') && !name.includes('=');
        const change = {
          path: await pathOf(visit),
          right: rightIn(form),
          who: isGroup ? [] : [name],
          membersOf: isGroup ? [name] : [],
        };
        const [grant] = await blaming('who', () => addGrants(visit.client, change));
        return {
          notice: `${grant?.name} may now ${VERBS[change.right]} ${placeName(change.path)}.`,
        };
      },
    },
    revoke: {
      ask: async (visit, form) => ({
        title: 'Take a right away?',
        body: (
          <p>
            <strong>
              <Text>{form.unsealed('name')}</Text>
            </strong>{' '}
            will lose the right to {VERBS[rightIn(form)]}{' '}
            <Text>{placeName(await pathOf(visit))}</Text>, at once.
          </p>
        ),
        button: 'Take it away',
      }),
      run: async (visit, form) => {
        const name = form.unsealed('name');
        const isGroup = form.text('kind') === 'group';
        await removeGrants(visit.client, {
          path: await pathOf(visit),
          right: rightIn(form),
          who: isGroup ? [] : [byLabel(name)],
          membersOf: isGroup ? [name] : [],
        });
        const isOwn = !isGroup && name === visit.standing.label;
        return { notice: `Took the right from ${name}.`, goTo: isOwn ? '/' : undefined };
      },
    },
    close: {
      run: async (visit, form) => {
        const closed = form.has('closed');
        await changeGroup(visit.client, (await openGroup(visit)).path, { closed });
        return { notice: closed ? 'The group is closed.' : 'The group is no longer closed.' };
      },
    },
  },
};

function isForEverything({ query }: Visit): boolean {
  return query.raw('path') === '/';
}

async function pathOf(visit: Visit): Promise<string> {
  return isForEverything(visit) ? '/' : (await openGroup(visit)).path;
}

function placeName(path: string): string {
  return path === '/' ? 'everything' : path;
}

function rightIn(form: Fields): Right {
  return form.text('right') === 'manager' ? 'manager' : 'reader';
}

async function grantsOn({ client, standing }: Visit, path: string): Promise<JSX.Element> {
  const isManaged = manages(standing, path);
  const grants = (await grantsCovering(client, path)).reverse();
  const rows = grants.map((grant) => [
    <Grantee {...grant} />,
    grant.right === 'manager' ? 'Manage' : 'Read',
    grant.group === path ? (
      'Here'
    ) : grant.group === '/' ? (
      'On everything'
    ) : (
      <GroupLink path={grant.group} standing={standing} />
    ),
    grant.group === path && (
      <div class="actions">
        <Button
          action="revoke"
          hidden={{ name: sealed(grant.name), kind: grant.kind, right: grant.right }}
          about={grant.name}
        >
          Take away
        </Button>
      </div>
    ),
  ]);
  return (
    <Section
      title="Readers and managers"
      lead="A reader sees the members and what holds for them. A manager can also change that. Both cover the subgroups."
    >
      <Table
        heads={['Who', 'May', 'Given', isManaged && '']}
        rows={rows}
        empty="Nobody has been given a right here. The administrator needs none."
      />
      {isManaged && (
        <Form action="grant" button="Give the right" opener="Give someone a right">
          <div class="pair">
            <Field
              name="who"
              label="Who"
              hint="A user name or an email address, or a group's path such as /Math-VO/Staff."
              isRequired
            />
            <Field
              name="right"
              label="May"
              choices={[
                ['reader', 'Read'],
                ['manager', 'Manage'],
              ]}
            />
          </div>
        </Form>
      )}
    </Section>
  );
}

function Grantee({ kind, name, right }: Grant): JSX.Element {
  if (kind === 'entity') return <Text>{name}</Text>;
  return (
    <>
      The {right === 'manager' && 'direct '}members of <Text>{name}</Text>
    </>
  );
}

function Closing({ group: { closed, isManaged } }: { group: OpenGroup }): JSX.Element {
  const lead = closed
    ? 'This group is closed: the managers of its subgroups can only choose among its members.'
    : 'The manager of any subgroup can let anyone into this group, by adding them there. Close it to keep that to its own managers.';
  return (
    <Section title="Who lets people in" lead={lead}>
      {isManaged && (
        <Button action="close" hidden={{ closed: closed ? '' : 'yes' }}>
          {closed ? 'Stop keeping it closed' : 'Close this group'}
        </Button>
      )}
    </Section>
  );
}
