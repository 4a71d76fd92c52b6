/** A group's policy, for its managers: the text, who has yet to accept it, and by when. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Rules } from '../../directory/enrolment/overview.js';
import { setPolicyDeadline } from '../../tasks/enrolment.js';
import { findPeople } from '../../tasks/people.js';
import { blaming } from '../fields.js';
import { linkTo } from '../links.js';
import { notOffered, type Action, type Page, type Visit } from '../page.js';
import { Empty, Section, Table } from '../parts/bits.js';
import { Field, Form } from '../parts/forms.js';
import { groupSheet, openGroup } from '../parts/group-frame.js';
import { Emails, pageAskedFor, Pager, Who } from '../parts/people.js';
import { Prose } from '../parts/policies.js';
import { count, dateOf, dateValue, momentOf } from '../words.js';

const deadline: Action = {
  ask: async (visit, form) => {
    const time = form.futureDate('deadline', visit.now);
    const query = { group: (await openGroup(visit)).path, unaccepted: true, limit: 1 };
    const those = count(
      (await findPeople(visit.client, query)).total,
      'member has',
      'members have',
    );
    const fate =
      time === undefined ? 'They will stay.' : `Unless they do, they leave on ${momentOf(time)}.`;
    const body = <p>{`${those} not accepted the policy. ${fate}`}</p>;
    return { title: 'Change the deadline?', body, button: 'Change it' };
  },
  run: async (visit, form) => {
    const time = form.futureDate('deadline', visit.now) ?? Infinity;
    await setPolicyDeadline(visit.client, (await openGroup(visit)).path, time);
    return { notice: 'Saved.' };
  },
};

export const groupPolicy: Page = {
  path: '/group/policy',
  show: async (visit) => {
    const group = await openGroup(visit);
    if (!group.isManaged) throw notOffered('a manager of this group');
    const rules = await visit.client.ask('rules', { group: group.path });
    const content = (
      <>
        <Wording {...rules} />
        {rules.policies.length > 0 && (await acceptances(visit, group.path, rules))}
      </>
    );
    return groupSheet(visit, group, { tab: 'Policy', content });
  },
  actions: {
    publish: {
      run: async (visit, form) => {
        const { path: group } = await openGroup(visit);
        const policy = { group, text: form.required('text'), url: form.optional('url') };
        const isUrlAtFault = policy.url !== undefined && !/^https?:\/\/\S+$/.test(policy.url);
        const { version } = await blaming(isUrlAtFault ? 'url' : 'text', () =>
          visit.client.ask('publishPolicy', policy),
        );
        return { notice: `Published version ${version}. Every member is asked to accept it.` };
      },
    },
    deadline,
  },
};

function Wording({ policies }: Rules): JSX.Element {
  const latest = policies.at(-1);
  return (
    <Section
      title="Policy"
      lead={latest && `Version ${latest.version}, of ${dateOf(latest.published)}`}
    >
      {latest ? (
        <Prose>{latest.text}</Prose>
      ) : (
        <Empty>There is none. Write the rules that members must accept.</Empty>
      )}
      <Form
        action="publish"
        button="Publish it"
        opener={latest ? 'Write a new version' : 'Write one'}
        isOpen={!latest}
      >
        <Field
          type="lines"
          name="text"
          label="Text"
          hint="Plain text. Every member is asked to accept it, and any deadline is lifted."
          value={latest?.text}
          isRequired
        />
        <Field
          name="url"
          label="Where it is published"
          hint="If it is: a URL for this version alone."
        />
      </Form>
    </Section>
  );
}

async function acceptances(visit: Visit, path: string, rules: Rules): Promise<JSX.Element> {
  const isAll = visit.query.has('all');
  const query = { ...pageAskedFor(visit.query), group: path, unaccepted: !isAll };
  const page = await findPeople(visit.client, query);
  const rows = page.people.map((person) => {
    const { version, time } = person.accepted ?? {};
    const when = time === undefined ? '' : `, on ${momentOf(time)}`;
    return [
      <Who {...person} />,
      <Emails {...person} />,
      version ? `Version ${version}${when}` : 'None',
    ];
  });
  const due =
    rules.deadline !== undefined && rules.deadline > visit.now ? rules.deadline : undefined;
  return (
    <Section
      title={isAll ? 'Who has accepted what' : 'Who has not accepted'}
      lead={due && `Those who have not accepted by ${momentOf(due)} leave the group.`}
    >
      <Form action="deadline" button="Save" opener={due ? 'Change the deadline' : 'Set a deadline'}>
        <Field
          type="date"
          name="deadline"
          label="Deadline"
          hint="As that day begins, in UTC. Leave it empty for none."
          value={dateValue(due)}
        />
      </Form>
      <Table heads={['Person', 'Email', 'Has accepted']} rows={rows} empty="Nobody." />
      <Pager page={page} path={groupPolicy.path} query={{ path, all: visit.query.text('all') }} />
      <a href={linkTo(groupPolicy.path, { path, all: isAll ? '' : 'yes' })}>
        {isAll ? 'Show only those who have not accepted' : 'Show every member'}
      </a>
    </Section>
  );
}
