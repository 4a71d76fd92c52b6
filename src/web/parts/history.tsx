/** Who changed what, the latest first. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { LogEvent } from '../../directory/history/disclosure.js';
import { describeEvent } from '../../tasks/event-words.js';
import { latestEvents } from '../../tasks/log.js';
import { linkTo, type Query } from '../links.js';
import type { Visit } from '../page.js';
import { momentOf } from '../words.js';
import { shownValue, Table, Text } from './bits.js';

const WORDING = { entity: 'person', time: (iso: string) => momentOf(Date.parse(iso)) };

/** A group's properties, by their LDAP names. */
const PROPERTIES = new Map([
  ['voSealedAttribute', 'seal'],
  ['voClosed', 'closed'],
  ['voTakesRequests', 'takes requests'],
  ['voPolicyDeadline', 'deadline of the policy'],
  ['voPosixRange', 'numbers'],
  ['voPosixHome', 'home'],
]);

/** `query` names the page that it is on. */
export async function historyOf(
  visit: Visit,
  subject: { entity: string } | { group: string },
  page: { path: string; query: Query },
): Promise<JSX.Element> {
  const [, change, skip] = /^(\d{1,16})-(\d{1,7})$/.exec(visit.query.text('from')) ?? [];
  const from = change === undefined ? undefined : { change: Number(change), skip: Number(skip) };
  const { events, next } = await latestEvents(visit.client, { ...subject, from });
  const rows = events.map((event) => [
    <time datetime={event.time}>{momentOf(Date.parse(event.time))}</time>,
    <Text>
      {describeEvent(
        { ...event, values: event.values?.map((text) => plainValue(event, text)) },
        WORDING,
      )}
    </Text>,
  ]);
  const empty = next === undefined ? 'Nothing has happened.' : 'Nothing happened in these days.';
  return (
    <div class="card">
      <Table heads={['When', 'What']} rows={rows} empty={empty} />
      {next && (
        <p>
          <a href={linkTo(page.path, { ...page.query, from: `${next.change}-${next.skip}` })}>
            Earlier →
          </a>
        </p>
      )}
    </div>
  );
}

function plainValue({ action }: LogEvent, text: string): string {
  const isProperty = action.startsWith('property-');
  return shownValue(text.replace(/^\w+/, (name) => (isProperty && PROPERTIES.get(name)) || name));
}
