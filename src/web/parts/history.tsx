/** Who changed what, the latest first. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { describeEvent } from '../../tasks/event-words.js';
import { latestEvents } from '../../tasks/log.js';
import { linkTo, type Query } from '../links.js';
import type { Visit } from '../page.js';
import { momentOf } from '../words.js';
import { shownValue, Table, Text } from './bits.js';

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
    <Text>{describeEvent({ ...event, values: event.values?.map(shownValue) }, WORDING)}</Text>,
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

const WORDING = { entity: 'person', time: (iso: string) => momentOf(Date.parse(iso)) };
