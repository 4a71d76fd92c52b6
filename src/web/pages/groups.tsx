/** The groups at the top: the collaborations, or the parts of them that the visitor reads. */
import { addGroups, findGroup, listSubgroups, type GroupSummary } from '../../tasks/groups.js';
import { namesIn, pathFrom } from '../../tasks/paths.js';
import { manages, reads } from '../../tasks/standing.js';
import { blaming, Mistake, type Fields } from '../fields.js';
import { groupLink } from '../links.js';
import type { Done, Page, Visit } from '../page.js';
import { GroupLink, Table, Text } from '../parts/bits.js';
import { deletedGroupsBelow, restore } from '../parts/deleted-groups.js';
import { Field, Form } from '../parts/forms.js';

const GROUPS_SHOWN = 500;

export const groups: Page = {
  path: '/groups',
  show: async (visit) => {
    const { standing } = visit;
    const tops = await topsOf(visit);
    const rows = tops.map(({ path, description }) => [
      <GroupLink path={path} standing={standing} />,
      <Text>{description ?? ''}</Text>,
    ]);
    const body = (
      <>
        <h1>Groups</h1>
        <p class="lead">
          Each collaboration is a group at the top, with its teams and sites below it.
        </p>
        <div class="card">
          {manages(standing, '/') && (
            <Form
              action="add"
              button="Add it"
              opener="Add a collaboration"
              isOpen={tops.length === 0}
            >
              <Field name="name" label="Name" placeholder="Math-VO" isRequired />
              <Field name="description" label="Description" />
            </Form>
          )}
          <Table
            heads={['Group', 'Description']}
            rows={rows}
            empty="There are no groups to show."
          />
          {tops.length === GROUPS_SHOWN && <p class="muted">There are more; find them by name.</p>}
        </div>
        {manages(standing, '/') && (await deletedGroupsBelow(visit, '/'))}
        {reads(standing, '/') && (
          <p>
            <a href={groupLink('/', 'rights')}>Who may read or manage everything</a>
          </p>
        )}
      </>
    );
    return { title: 'Groups', section: '/groups', body };
  },
  actions: { add: { run: (visit, form) => addSubgroup(visit, '/', form) }, restore },
};

async function topsOf({ client, standing }: Visit): Promise<GroupSummary[]> {
  if (reads(standing, '/')) return listSubgroups(client, '/', GROUPS_SHOWN);
  const paths = standing.reads.toSorted().slice(0, GROUPS_SHOWN);
  const found = await Promise.all(paths.map((path) => findGroup(client, path)));
  return found.filter((group) => group !== undefined);
}

export async function addSubgroup({ client }: Visit, parent: string, form: Fields): Promise<Done> {
  const name = form.required('name');
  if (name.includes('/')) throw new Mistake('name', 'a name cannot have a "/" in it');
  const path = pathFrom([...namesIn(parent), name]);
  const description = form.optional('description');
  await blaming('name', () => addGroups(client, [path], { description }));
  return { notice: `Added the group ${path}.`, goTo: groupLink(path) };
}
