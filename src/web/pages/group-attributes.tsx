import type { JSX } from 'hono/jsx/jsx-runtime';
import { listScoped, type Scoped } from '../../tasks/assigned-attributes.js';
import { nameEntity } from '../../tasks/find-entities.js';
import { changeGroup } from '../../tasks/groups.js';
import { blaming, sealed } from '../fields.js';
import { holdsLink } from '../links.js';
import type { Page } from '../page.js';
import {
  AttributeFields,
  COMMON_NAMES,
  giveAttribute,
  removeValue,
  ValueList,
} from '../parts/attributes.js';
import { Empty, Section, Table, Text } from '../parts/bits.js';
import { Button, Field, Form } from '../parts/forms.js';
import { groupSheet, openGroup, type OpenGroup } from '../parts/group-frame.js';

const HOLDERS_SHOWN = 50;

export const attributes: Page = {
  path: '/group/attributes',
  show: async (visit) => {
    const group = await openGroup(visit);
    const { path, isManaged } = group;
    const scoped = await listScoped(visit.client, { path, limit: HOLDERS_SHOWN });
    const lead = (
      <>
        They hold here and rise to the groups above, but never reach a subgroup.{' '}
        <a href={holdsLink(undefined, path)}>See what holds for someone</a>.
      </>
    );
    const content = (
      <>
        <Section title="For every member" lead={lead}>
          {group.attributes.length === 0 && <Empty>None yet. A role is a usual first one.</Empty>}
          <ValueList values={group.attributes} group={path} isEditable={isManaged} />
          {isManaged && (
            <Form action="give" button="Give it" opener="Give every member an attribute">
              <AttributeFields />
            </Form>
          )}
        </Section>
        <ForOnePerson group={group} scoped={scoped} />
        <Seals group={group} />
      </>
    );
    return groupSheet(visit, group, { tab: 'Attributes', content });
  },
  actions: {
    give: {
      run: async (visit, form) =>
        giveAttribute(visit.client, { group: (await openGroup(visit)).path }, form),
    },
    scope: {
      run: async (visit, form) => {
        const { path: group } = await openGroup(visit);
        const entity = form.required('who');
        await blaming('who', () => nameEntity(visit.client, entity));
        return giveAttribute(visit.client, { group, entity }, form);
      },
    },
    remove: removeValue,
    seal: {
      run: async (visit, form) => {
        const { path } = await openGroup(visit);
        const seal = [form.required('attribute')];
        await blaming('attribute', () => changeGroup(visit.client, path, { seal }));
        return { notice: 'Sealed.' };
      },
    },
    unseal: {
      ask: (_, form) => ({
        title: 'Lift a seal?',
        body: (
          <p>
            What the subgroups give of <SealName name={form.unsealed('attribute')} /> will hold in
            this group too, at once.
          </p>
        ),
        button: 'Lift the seal',
      }),
      run: async (visit, form) => {
        const { path } = await openGroup(visit);
        await changeGroup(visit.client, path, { unseal: [form.unsealed('attribute')] });
        return { notice: 'Lifted the seal.' };
      },
    },
  },
};

function ForOnePerson({ group, scoped }: { group: OpenGroup; scoped: Scoped[] }): JSX.Element {
  const { path, isManaged } = group;
  const rows = scoped.map(({ label, attributes: values }) => [
    <Text>{label}</Text>,
    <ValueList values={values} label={label} group={path} isEditable={isManaged} />,
  ]);
  return (
    <Section title="For one person" lead="These hold only while that person is a member.">
      <Table
        heads={['Person', 'Attributes']}
        rows={rows}
        empty="Nobody has any of their own here."
      />
      {scoped.length === HOLDERS_SHOWN && (
        <p class="muted">These are the first {HOLDERS_SHOWN}. Each person's page has theirs.</p>
      )}
      {isManaged && (
        <Form action="scope" button="Give it" opener="Give one person an attribute">
          <Field name="who" label="User name or email address" isRequired />
          <AttributeFields />
        </Form>
      )}
    </Section>
  );
}

function SealName({ name }: { name: string }): JSX.Element {
  return name === '*' ? <>every attribute</> : <Text>{name}</Text>;
}

function Seals({ group }: { group: OpenGroup }): JSX.Element {
  return (
    <Section
      title="Seals"
      lead="A seal keeps what is given in subgroups from rising into this group. Use one before you let others manage a subgroup."
    >
      {group.sealed.length === 0 && <Empty>Nothing is sealed, so every value rises.</Empty>}
      <ul class="values">
        {group.sealed.map((name) => (
          <li>
            <SealName name={name} />
            {group.isManaged && (
              <Button action="unseal" hidden={{ attribute: sealed(name) }} about={name}>
                Lift
              </Button>
            )}
          </li>
        ))}
      </ul>
      {group.isManaged && (
        <Form action="seal" button="Seal it" opener="Seal an attribute">
          <Field
            name="attribute"
            label="Attribute"
            hint="Write * for every attribute."
            suggestions={['*', ...COMMON_NAMES]}
            isRequired
          />
        </Form>
      )}
    </Section>
  );
}
