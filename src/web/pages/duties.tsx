/** What a member is asked to do: accept a policy, and ask for more time. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Duties } from '../../directory/enrolment/overview.js';
import { blaming } from '../fields.js';
import { linkTo } from '../links.js';
import type { Page, Sheet } from '../page.js';
import { SOON_DAYS, Text } from '../parts/bits.js';
import { Form } from '../parts/forms.js';
import { loneSheet } from '../parts/lone.js';
import { acceptedIn, PolicyFields } from '../parts/policies.js';
import { daysFrom, momentOf } from '../words.js';
import { Why } from './link.js';

export const policy: Page = {
  path: '/policy',
  show: async ({ client, query }) => {
    const { policies } = await client.ask('duties', {});
    const due = policies.find(({ group }) => group === query.raw('path'));
    if (due === undefined) return nothingToDo('You have no policy to accept there.');
    return loneSheet(
      'Please accept this policy',
      <Form action="accept" button="Accept">
        {due.deadline && <p>Otherwise your membership ends on {momentOf(due.deadline)}.</p>}
        <PolicyFields policies={[due]} />
      </Form>,
    );
  },
  actions: {
    accept: {
      run: async ({ client, query }, form) => {
        const [uri = ''] = acceptedIn(form);
        await client.ask('acceptPolicy', { group: query.raw('path'), uri });
        return { notice: 'Thank you. You have accepted the policy.', goTo: '/' };
      },
    },
  },
};

export const renew: Page = {
  path: '/renew',
  show: async ({ client, query }) => {
    const { endings } = await client.ask('duties', {});
    const ending = endings.find(({ group }) => group === query.raw('path'));
    if (ending === undefined) return nothingToDo('You have no membership to renew there.');
    return loneSheet(
      `Ask to stay in ${ending.group.slice(1)}`,
      <Form action="ask" button="Send my request">
        <p>
          Your membership ends on {momentOf(ending.ends)}.
          {ending.isAsked && ' You have asked already; this replaces what you wrote.'}
        </p>
        <Why label="Why, and for how long?" />
      </Form>,
    );
  },
  actions: {
    ask: {
      run: async ({ client, query }, form) => {
        const request = { group: query.raw('path'), reason: form.required('reason') };
        await blaming('reason', () => client.ask('ask', request));
        return { notice: 'Your request is sent.', goTo: '/' };
      },
    },
  },
};

/** A link in a mail may be opened again, or by someone else. */
function nothingToDo(words: string): Sheet {
  return { ...loneSheet('Nothing to do', <p>{words}</p>), status: 404 };
}

/** For the home page. */
export function dutyItems({ policies, endings }: Duties, now: number): JSX.Element[] {
  const soon = endings.filter(({ ends, isAsked }) => isAsked || ends <= daysFrom(now, SOON_DAYS));
  return [
    ...policies.map(({ group, deadline }) => (
      <span>
        <a href={linkTo(policy.path, { path: group })}>
          Accept the policy of <Text>{group}</Text>
        </a>
        {deadline && ` before ${momentOf(deadline)}`}
      </span>
    )),
    ...soon.map(({ group, ends, isAsked }) => (
      <span>
        Your membership of <Text>{group}</Text> ends on {momentOf(ends)}.{' '}
        {isAsked ? (
          'You have asked to stay.'
        ) : (
          <a href={linkTo(renew.path, { path: group })}>Ask to stay</a>
        )}
      </span>
    )),
  ];
}
