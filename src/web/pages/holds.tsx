/** What holds here? For a person, a group and a date. `parts/flow.tsx` draws the answer. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { messageOf } from '../../errors.js';
import { effectiveAttributes, type Answer } from '../../tasks/effective-attributes.js';
import { kindOf } from '../../tasks/failure.js';
import { cleanPath } from '../../tasks/paths.js';
import { byLabel, listMemberships, type Membership } from '../../tasks/people.js';
import { blaming, Mistake } from '../fields.js';
import { holdsLink } from '../links.js';
import type { Page, Visit } from '../page.js';
import { Flow } from '../parts/flow.js';
import { dateOf, sentence } from '../words.js';

const END_OF_DAY_MS = 86_399_999;

interface Finding {
  readonly answer: Answer;
  readonly memberships: readonly Membership[];
  readonly day: number | undefined;
}

export const holds: Page = {
  path: '/holds',
  show: async (visit) => {
    const outcome = await find(visit).catch((error: unknown) => {
      if (error instanceof Mistake) return error;
      throw error;
    });
    const mistake = outcome instanceof Mistake ? outcome : undefined;
    const finding = outcome instanceof Mistake ? undefined : outcome;
    const body = (
      <>
        <h1>What holds here?</h1>
        <p class="lead">
          Attributes rise from a person's subgroups as far as a seal, and never come down.
        </p>
        <Asking visit={visit} finding={finding} mistake={mistake} />
        {finding ? (
          <Flow
            answer={finding.answer}
            memberships={finding.memberships}
            when={finding.day === undefined ? undefined : dateOf(finding.day)}
            linkFor={(path) => holdsLink(finding.answer.entity, path, visit.query.optional('date'))}
          />
        ) : (
          !mistake && (
            <p class="empty card">Name a person, to see what they have and where it comes from.</p>
          )
        )}
      </>
    );
    return { title: 'What holds here?', section: '/holds', body, status: mistake && 422 };
  },
};

async function find({ client, standing, query, now }: Visit): Promise<Finding | undefined> {
  const typed = query.optional('person') ?? standing.label;
  if (typed === undefined) return undefined;
  const day = query.date('date');
  if (day !== undefined && day > now) throw new Mistake('date', 'that day has not come yet');
  const at = day === undefined || day + END_OF_DAY_MS >= now ? undefined : day + END_OF_DAY_MS;

  // Links name people by label, and a label may look like another's address.
  const global = await effectiveAttributes(client, { who: byLabel(typed), at })
    .catch(() => effectiveAttributes(client, { who: typed, at }))
    .catch((error: unknown) => {
      const kind = kindOf(error);
      if (kind === 'notFound')
        throw new Mistake('person', 'nobody that you can see has that name or address');
      throw at !== undefined && kind === 'invalid' ? new Mistake('date', messageOf(error)) : error;
    });
  const who = byLabel(global.entity);
  const path = query.optional('group') ?? global.groups[0];
  const answer = await blaming('group', async () => {
    if (path === undefined) return global;
    return effectiveAttributes(client, { who, path: cleanPath(path), at }).catch(
      (error: unknown) => {
        if (kindOf(error) !== 'notFound') throw error;
        throw new Mistake('group', 'there is no such group, or you may not ask about it');
      },
    );
  });
  const memberships = at === undefined ? await listMemberships(client, who) : [];
  return { answer, memberships, day: at === undefined ? undefined : day };
}

interface AskingProps {
  readonly visit: Visit;
  readonly finding: Finding | undefined;
  readonly mistake: Mistake | undefined;
}

function Asking({ visit: { query, standing }, finding, mistake }: AskingProps): JSX.Element {
  const { entity, group, groups = [] } = finding?.answer ?? {};
  const field = (
    name: string,
    label: string,
    input: JSX.IntrinsicElements['input'],
  ): JSX.Element => {
    const message = mistake?.field === name ? sentence(mistake.message) : undefined;
    return (
      <div class="field">
        <label for={name}>{label}</label>
        <input
          id={name}
          name={name}
          value={query.text(name)}
          autocapitalize="off"
          aria-invalid={message ? 'true' : undefined}
          aria-describedby={message && `${name}-message`}
          {...input}
        />
        {message && (
          <p class="message" id={`${name}-message`}>
            {message}
          </p>
        )}
      </div>
    );
  };
  return (
    <form class="asking" action="/holds">
      {standing.reads.length > 0 &&
        field('person', 'Person', {
          value: entity ?? query.text('person'),
          placeholder: 'User name or address',
        })}
      {field('group', 'In the group', {
        value: group ?? query.text('group'),
        list: 'groups',
        placeholder: '/Math-VO',
      })}
      <datalist id="groups">
        {groups.map((path) => (
          <option value={path} />
        ))}
      </datalist>
      {standing.readsHistory.includes('/') &&
        field('date', 'At the end of the day', { type: 'date' })}
      <button class="primary">Show</button>
    </form>
  );
}
