import { listScoped } from '../../tasks/assigned-attributes.js';
import { byLabel } from '../../tasks/people.js';
import { manages } from '../../tasks/standing.js';
import { holdsLink } from '../links.js';
import type { Page } from '../page.js';
import { AttributeFields, giveAttribute, removeValue, ValueList } from '../parts/attributes.js';
import { Empty, GroupLink, Section, Table } from '../parts/bits.js';
import { Form } from '../parts/forms.js';
import { openPerson, personSheet } from '../parts/person-frame.js';

export const personAttributes: Page = {
  path: '/person/attributes',
  show: async (visit) => {
    const { client, standing } = visit;
    const details = await openPerson(visit);
    const { label, attributes, suspended } = details;
    const managesAll = manages(standing, '/');
    const rows = (await listScoped(client, { label })).map(({ group, attributes: values }) => [
      <GroupLink path={group} standing={standing} />,
      <ValueList
        values={values}
        label={label}
        group={group}
        isEditable={manages(standing, group)}
      />,
    ]);
    const lead = (
      <>
        Groups add their own. <a href={holdsLink(label)}>See what it all comes to</a>.
      </>
    );
    const content = (
      <>
        <Section title="Everywhere" lead={lead}>
          {attributes.length === 0 && (
            <Empty>{suspended ? 'Hidden while they are suspended.' : 'None.'}</Empty>
          )}
          <ValueList values={attributes} label={label} isEditable={managesAll} />
          {managesAll && (
            <Form action="give" button="Give it" opener="Give an attribute that holds everywhere">
              <AttributeFields />
            </Form>
          )}
        </Section>
        {standing.reads.length > 0 && (
          <Section title="In one group">
            <Table
              heads={['Group', 'Attributes']}
              rows={rows}
              empty="None. They are given on a group's page, under Attributes."
            />
          </Section>
        )}
      </>
    );
    return personSheet(visit, details, { tab: 'Attributes', content });
  },
  actions: {
    give: {
      run: async (visit, form) =>
        giveAttribute(visit.client, { entity: byLabel((await openPerson(visit)).label) }, form),
    },
    remove: removeValue,
  },
};
