/** How mail has fared. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { MailState } from '../../directory/enrolment/overview.js';
import { manages, type Standing } from '../../tasks/standing.js';
import { Badge, Text } from './bits.js';

export function MailBadge({ mail, failure = '' }: MailState): JSX.Element {
  if (mail === 'sent' || mail === 'queued') return <>{mail === 'sent' ? 'Sent' : 'Waiting'}</>;
  return (
    <span class="who">
      {mail === 'refused' ? (
        <Badge tone="bad">Refused</Badge>
      ) : (
        <Badge tone="warn">Trying again</Badge>
      )}
      <small>
        <Text>{failure}</Text>
      </small>
    </span>
  );
}

export function NoMail({ standing }: { standing: Standing }): JSX.Element {
  if (standing.mail === 'on') return <></>;
  const reader = manages(standing, '/') ? (
    <a href="/mail">Read its mail here.</a>
  ) : (
    'The administrator can read its mail.'
  );
  return (
    <p class="banner warn">
      {standing.mail === 'demo' ? (
        <>The demo sends nothing. {reader}</>
      ) : (
        "This server has no mail, so a manager of everything has to take each invitation's link and pass it on."
      )}
    </p>
  );
}
