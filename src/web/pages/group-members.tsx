import type { JSX } from 'hono/jsx/jsx-runtime';
import { messageOf, quote } from '../../errors.js';
import type { Client } from '../../tasks/client.js';
import { isResult, RESULT } from '../../tasks/failure.js';
import { addMembers, setEndOf } from '../../tasks/members.js';
import {
  byLabel,
  findPeople,
  listMemberships,
  readPastedNames,
  unknownAmong,
  type PeoplePage,
  type PeopleQuery,
} from '../../tasks/people.js';
import { blaming, isSlip, Mistake, sealed, type Fields } from '../fields.js';
import { groupLink, holdsLink, linkTo, type Query } from '../links.js';
import type { Done, Page, Visit } from '../page.js';
import { Ends, Section, Table, Text } from '../parts/bits.js';
import { Button, EndsOn, Field, Form } from '../parts/forms.js';
import { groupSheet, openGroup, type OpenGroup } from '../parts/group-frame.js';
import { How, removeMember } from '../parts/memberships.js';
import { Emails, pageAskedFor, Pager, peopleAsCsv, Who } from '../parts/people.js';
import { count, dateValue, groupName, momentOf, sentence } from '../words.js';

const UNKNOWN_NAMED = 10;
const NOBODY: PeoplePage = { people: [], total: 0, skipped: 0 };

export const members: Page = {
  path: '/group',
  show: async (visit) => {
    const { client, query } = visit;
    const group = await openGroup(visit);
    const asked = { ...pageAskedFor(query), ...choiceOf(query, group) };
    const { page, fault } = await findOrExplain(client, asked);
    const isNarrowed = Boolean(asked.text ?? asked.with ?? asked.direct);
    const choice = {
      path: group.path,
      q: asked.text,
      with: asked.with,
      direct: query.text('direct'),
    };
    const content = (
      <>
        {group.isManaged && query.has('change') && (await changeOfEnd(visit, group))}
        <div class="card">
          {group.isManaged && <AddMembers isOpen={page.total === 0 && !isNarrowed} />}
          {(page.total > 0 || isNarrowed) && <Narrowing choice={choice} fault={fault} />}
          <Table
            heads={['Person', 'Email', 'Member', 'Ends on', '']}
            rows={rowsOf(visit, group, page)}
            empty={isNarrowed ? 'No member matches.' : 'This group has no members yet.'}
          />
          <Pager page={page} path="/group" query={choice} csvPath="/group/members.csv" />
        </div>
      </>
    );
    return groupSheet(visit, group, { tab: 'Members', content });
  },
  actions: { add: { run: add }, end: { run: setEnd }, remove: removeMember },
};

export const membersCsv: Page = {
  path: '/group/members.csv',
  show: async (visit) => {
    const group = await openGroup(visit);
    const asked = { text: pageAskedFor(visit.query).text, ...choiceOf(visit.query, group) };
    return {
      filename: `${groupName(group.path)}-members.csv`,
      csv: peopleAsCsv(visit.client, asked),
    };
  },
};

function choiceOf(
  query: Fields,
  { path }: OpenGroup,
): Pick<PeopleQuery, 'group' | 'with' | 'direct'> {
  return { group: path, with: query.optional('with'), direct: query.has('direct') || undefined };
}

/** An attribute's name that is wrong is told at its field. */
async function findOrExplain(
  client: Client,
  query: PeopleQuery,
): Promise<{ page: PeoplePage; fault?: string }> {
  try {
    return { page: await findPeople(client, query) };
  } catch (error) {
    if (query.with === undefined || !isSlip(error)) throw error;
    return { page: NOBODY, fault: sentence(messageOf(error)) };
  }
}

function AddMembers({ isOpen }: { isOpen: boolean }): JSX.Element {
  return (
    <Form action="add" button="Add them" opener="Add members" isOpen={isOpen}>
      <Field
        type="lines"
        name="who"
        label="Who"
        hint="People who are already here: a user name or a certificate's subject on each line, or any list of email addresses."
        isRequired
      />
      <EndsOn hint="If it is empty, new members stay for good, and others keep their end." />
    </Form>
  );
}

function Narrowing({ choice, fault }: { choice: Query; fault: string | undefined }): JSX.Element {
  return (
    <form class="narrowing" role="search" aria-label="Members" action="/group">
      <input type="hidden" name="path" value={choice.path} />
      <input
        type="search"
        name="q"
        value={choice.q}
        placeholder="Name or address"
        aria-label="Name or address"
      />
      <input
        type="search"
        name="with"
        value={choice.with}
        placeholder="Has an attribute, as in unicoreRole=user"
        aria-label="Has an attribute"
        aria-invalid={fault ? 'true' : undefined}
        aria-describedby={fault && 'with-message'}
      />
      <label>
        <input type="checkbox" name="direct" checked={!!choice.direct} /> Direct only
      </label>
      <button>Show</button>
      {fault && (
        <p class="message" id="with-message">
          {fault}
        </p>
      )}
    </form>
  );
}

function rowsOf({ now }: Visit, { path, isManaged }: OpenGroup, page: PeoplePage): JSX.Element[][] {
  return page.people.map((person) => {
    const { label, membership } = person;
    return [
      <Who {...person} />,
      <Emails {...person} />,
      membership ? <How {...membership} /> : <></>,
      <Ends time={membership?.ends} now={now} />,
      <div class="actions">
        {person.isReadable && (
          <a href={holdsLink(label, path)} aria-label={`What holds for ${label}`}>
            What holds
          </a>
        )}
        {isManaged && (
          <>
            <a href={linkTo('/group', { path, change: label })} aria-label={`Set end for ${label}`}>
              Set end
            </a>
            <Button
              action="remove"
              hidden={{ label: sealed(label), group: sealed(path) }}
              about={label}
            >
              Remove
            </Button>
          </>
        )}
      </div>,
    ];
  });
}

async function changeOfEnd({ client, query }: Visit, { path }: OpenGroup): Promise<JSX.Element> {
  const label = query.raw('change');
  const memberships = await listMemberships(client, byLabel(label)).catch((error: unknown) => {
    // A suspended member cannot be read.
    if (isResult(error, RESULT.noSuchObject)) return [];
    throw error;
  });
  const value = dateValue(memberships.find(({ group }) => group === path)?.ends);
  return (
    <Section
      title={
        <>
          When does <Text>{label}</Text> leave?
        </>
      }
    >
      <Form action="end" button="Save" besides={<a href={groupLink(path)}>Cancel</a>}>
        <EndsOn hint="Leave it empty for no end." value={value} />
      </Form>
    </Section>
  );
}

async function add(visit: Visit, form: Fields): Promise<Done> {
  const { client, now } = visit;
  const { path } = await openGroup(visit);
  const who = await blaming('who', () => readPastedNames(form.required('who')));
  const ends = form.futureDate('ends', now);
  const added = await blaming('who', () =>
    addMembers(client, { path, who, ends }).catch(async (error: unknown) => {
      const isUnknown = isResult(error, RESULT.noSuchObject);
      const unknown = isUnknown ? await unknownAmong(client, who, UNKNOWN_NAMED) : [];
      if (unknown.length === 0) throw error;
      const names = unknown.map(quote).join(', ') + (unknown.length === UNKNOWN_NAMED ? ', …' : '');
      throw new Mistake(
        'who',
        `nobody was added, because these are not here yet: ${names}. Give a user name or an address, not a full name, and invite newcomers under “Joining”`,
      );
    }),
  );
  const [only, another] = added;
  const subject =
    only && !another
      ? `${only.label} is a member`
      : `${count(added.length, 'person', 'people')} are members`;
  return { notice: `${subject} of ${path}.`, goTo: groupLink(path) };
}

async function setEnd(visit: Visit, form: Fields): Promise<Done> {
  const { client, now, query } = visit;
  const { path } = await openGroup(visit);
  const label = query.raw('change');
  const ends = form.futureDate('ends', now) ?? Infinity;
  await blaming('ends', () => setEndOf(client, { path, who: byLabel(label), ends }));
  return { notice: await describeEnd(client, { label, path, ends }), goTo: groupLink(path) };
}

/** An end that was set in a group above or below may come first. */
async function describeEnd(
  client: Client,
  { label, path, ends }: { label: string; path: string; ends: number },
): Promise<string> {
  const memberships = await listMemberships(client, byLabel(label)).catch(() => []);
  const real = memberships.find(({ group }) => group === path)?.ends ?? ends;
  if (real < ends) {
    return `Saved, but ${label} still leaves on ${momentOf(real)}, by an end that is set in another group.`;
  }
  return `${label} ${ends < Infinity ? `leaves on ${momentOf(ends)}` : 'has no end'} in ${path}.`;
}
