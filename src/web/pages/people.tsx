/** Everyone that the visitor may read, and the search for people and groups. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { addEntity } from '../../tasks/entities.js';
import { searchGroups } from '../../tasks/groups.js';
import { identityValues } from '../../tasks/identities.js';
import { findPeople, type PeoplePage } from '../../tasks/people.js';
import { isAlreadyThere } from '../../tasks/races.js';
import { manages } from '../../tasks/standing.js';
import { blaming, Mistake } from '../fields.js';
import { personLink } from '../links.js';
import type { Page } from '../page.js';
import { GroupLink, Section, Table, Text } from '../parts/bits.js';
import { Field, Form } from '../parts/forms.js';
import { Emails, pageAskedFor, Pager, peopleAsCsv, Who } from '../parts/people.js';

const GROUPS_SHOWN = 20;

export const people: Page = {
  path: '/people',
  show: async ({ client, standing, query }) => {
    const page = await findPeople(client, { ...pageAskedFor(query), text: undefined });
    const body = (
      <>
        <h1>People</h1>
        <div class="card">
          {manages(standing, '/') && (
            <Form
              action="add"
              button="Add the person"
              opener="Add a person"
              isOpen={page.total === 0}
            >
              <Field
                name="label"
                label="User name"
                hint="Short and unique, such as amy."
                isRequired
              />
              <Field name="name" label="Full name" />
              <Field name="identity" label="Email address, or a certificate's subject" />
            </Form>
          )}
          <PeopleTable page={page} empty="Nobody is here yet. Add a person, or import a list." />
          <Pager page={page} path="/people" query={{}} csvPath="/people.csv" />
        </div>
      </>
    );
    return { title: 'People', section: '/people', body };
  },
  actions: {
    add: {
      run: async ({ client }, form) => {
        const label = form.required('label');
        const texts = form.lines('identity');
        const identities = await blaming('identity', () => identityValues({ texts }));
        const attributes = form.lines('name').map((name) => `cn=${name}`);
        await blaming('identity', () =>
          addEntity(client, { label, identities, attributes }).catch((error: Error) => {
            throw isAlreadyThere(error) ? new Mistake('label', error.message) : error;
          }),
        );
        return { notice: `Added ${label}. Now put them in a group.`, goTo: personLink(label) };
      },
    },
  },
};

export const peopleCsv: Page = {
  path: '/people.csv',
  show: ({ client, query }) => ({
    filename: 'people.csv',
    csv: peopleAsCsv(client, { text: pageAskedFor(query).text }),
  }),
};

export const search: Page = {
  path: '/search',
  show: async ({ client, standing, query }) => {
    const asked = pageAskedFor(query);
    const { text } = asked;
    if (text === undefined) return { goTo: '/people' };
    const [page, groups] = await Promise.all([
      findPeople(client, asked),
      searchGroups(client, text, GROUPS_SHOWN),
    ]);
    const groupRows = groups.map(({ path, description }) => [
      <GroupLink path={path} standing={standing} />,
      <Text>{description ?? ''}</Text>,
    ]);
    const body = (
      <>
        <h1>
          Results for “<Text>{text}</Text>”
        </h1>
        {groups.length > 0 && (
          <Section title="Groups">
            <Table heads={['Group', 'Description']} rows={groupRows} empty="" />
            {groups.length === GROUPS_SHOWN && <p class="muted">There may be more; type more.</p>}
          </Section>
        )}
        <Section title="People">
          <PeopleTable
            page={page}
            empty="Nobody was found. Try part of a name, an address or a certificate's subject."
          />
          <Pager page={page} path="/search" query={{ q: text }} csvPath="/people.csv" />
        </Section>
      </>
    );
    return { title: 'Search', body };
  },
};

function PeopleTable({ page, empty }: { page: PeoplePage; empty: string }): JSX.Element {
  const rows = page.people.map((person) => [<Who {...person} />, <Emails {...person} />]);
  return <Table heads={['Person', 'Email']} rows={rows} empty={empty} />;
}
