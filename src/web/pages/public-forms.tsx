/** The pages that a stranger can ask for mail on. Each answers alike whatever the address. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { blaming } from '../fields.js';
import { linkTo } from '../links.js';
import { notFound, type Page, type Sheet, type Visit } from '../page.js';
import { Text } from '../parts/bits.js';
import { Field, Form } from '../parts/forms.js';
import { loneSheet } from '../parts/lone.js';
import { acceptedIn, PolicyFields } from '../parts/policies.js';
import { requestSent, Why } from './link.js';

export const join: Page = {
  path: '/join',
  isPublic: true,
  show: async (visit) => {
    const { client, standing, query } = visit;
    const doorway = await client.ask('doorway', { uuid: query.text('group') });
    const { group, description, policies, isMember, isAsked } = doorway;
    if (isAsked && !isMember) return requestSent();
    const ownForm = (
      <Form action="ask" button="Send my request">
        <Why />
        <PolicyFields policies={policies} />
      </Form>
    );
    const content = (
      <>
        {description && (
          <p class="lead">
            <Text>{description}</Text>
          </p>
        )}
        {isMember && <p>You are a member already.</p>}
        {!isMember && (standing.label === undefined ? <Stranger {...visit} /> : ownForm)}
      </>
    );
    return loneSheet(`Ask to join ${group.slice(1)}`, content);
  },
  actions: {
    apply: {
      run: async ({ client, query }, form) => {
        const request = { uuid: query.text('group'), address: form.required('address') };
        await blaming('address', () => client.ask('apply', request));
        return lookInMailbox(
          'We are sending a link to that address. Open it to go on with your request.',
        );
      },
    },
    ask: {
      run: async ({ client, query }, form) => {
        const plea = { reason: form.required('reason'), accepted: acceptedIn(form) };
        await client.ask('ask', { uuid: query.text('group'), ...plea });
        return {};
      },
    },
  },
};

function Stranger({ standing, query }: Visit): JSX.Element {
  const next = linkTo(join.path, { group: query.text('group') });
  return (
    <>
      {standing.mail !== 'off' && <AddressForm action="apply" />}
      <p class="or">
        If you have an account here, <a href={linkTo('/sign-in', { next })}>sign in</a>.
        {standing.mail === 'off' && ' If not, ask a manager of the group for an invitation.'}
      </p>
    </>
  );
}

export const forgot: Page = {
  path: '/forgot',
  isPublic: true,
  show: ({ standing }) => {
    if (!standing.allowsReset) throw notFound();
    return loneSheet('Forgot your password?', <AddressForm action="send" />);
  },
  actions: {
    send: {
      run: async ({ client }, form) => {
        const address = form.required('address');
        await blaming('address', () => client.ask('forgotPassword', { address }));
        return lookInMailbox(
          'If that address has an account with a password, we are sending it a link.',
        );
      },
    },
  },
};

function AddressForm({ action }: { action: string }): JSX.Element {
  return (
    <Form action={action} button="Send me a link">
      <Field name="address" label="Your email address" autocomplete="email" isRequired />
    </Form>
  );
}

function lookInMailbox(words: string): Sheet {
  return loneSheet('Look in your mailbox', <p>{words}</p>);
}
