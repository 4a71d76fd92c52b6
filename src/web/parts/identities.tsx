/** The addresses and certificates that a person is known by. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Identity } from '../../tasks/identities.js';
import { sealed } from '../fields.js';
import { dateOf, daysFrom } from '../words.js';
import { Badge, SOON_DAYS, Table, Text } from './bits.js';
import { Button } from './forms.js';

const KINDS = { email: 'Email', dn: 'Subject', certificate: 'Certificate' };

interface Props {
  readonly identities: readonly Identity[];
  readonly now: number;
  /** The page must then have the action `forget`. */
  readonly isEditable?: boolean;
}

export function IdentityTable({ identities, now, isEditable = false }: Props): JSX.Element {
  const rows = identities.map((identity) => [
    KINDS[identity.kind],
    identity.kind === 'certificate' ? (
      <Certificate {...identity} now={now} />
    ) : (
      <Text>{identity.value}</Text>
    ),
    <div class="actions">
      <Button
        action="forget"
        hidden={{ kind: identity.kind, value: sealed(identity.value) }}
        about={identity.value}
      >
        Remove
      </Button>
    </div>,
  ]);
  const empty = 'No email address or certificate yet.';
  return <Table heads={['Kind', 'Known as', isEditable && '']} rows={rows} empty={empty} />;
}

function Certificate(
  props: Extract<Identity, { kind: 'certificate' }> & { now: number },
): JSX.Element {
  return (
    <span class="value">
      <span>
        <Text>{props.subject}</Text>{' '}
        <Validity
          from={Date.parse(props.validFrom)}
          until={Date.parse(props.validUntil)}
          now={props.now}
        />
      </span>
      <small>{props.value}</small>
    </span>
  );
}

function Validity({ from, until, now }: Record<'from' | 'until' | 'now', number>): JSX.Element {
  if (until < now) return <Badge tone="bad">Expired on {dateOf(until)}</Badge>;
  if (from > now) return <Badge tone="warn">Valid from {dateOf(from)}</Badge>;
  const tone = until < daysFrom(now, SOON_DAYS) ? 'warn' : undefined;
  return <Badge tone={tone}>Valid until {dateOf(until)}</Badge>;
}
