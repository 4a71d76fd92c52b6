/** What the lists of people have in common: their query, their pages and their download. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { isoTime } from '../../schema/time.js';
import type { Client } from '../../tasks/client.js';
import { allPeople, type PeoplePage, type PeopleQuery, type Person } from '../../tasks/people.js';
import { csvLine } from '../../transfer/formats/csv-writer.js';
import type { Fields } from '../fields.js';
import { linkTo, type Query } from '../links.js';
import { figure } from '../words.js';
import { Badge, PersonLink, Text } from './bits.js';

const PEOPLE_IN_PAGE = 50;
const LONGEST_SEARCH = 200;

export function pageAskedFor(query: Fields): PeopleQuery {
  return {
    text: query.optional('q')?.slice(0, LONGEST_SEARCH),
    after: query.raw('after') || undefined,
    before: query.raw('before') || undefined,
    limit: PEOPLE_IN_PAGE,
  };
}

export function Who({ label, name, suspended, isReadable }: Person): JSX.Element {
  return (
    <span class="who">
      {isReadable ? <PersonLink label={label} /> : <Text>{label}</Text>}
      {name !== undefined && name !== label && (
        <small>
          <Text>{name}</Text>
        </small>
      )}
      {suspended && <Badge tone="bad">Suspended</Badge>}
    </span>
  );
}

export function Emails({ emails }: Person): JSX.Element {
  return <Text>{emails.join(', ')}</Text>;
}

interface PagerProps {
  readonly page: PeoplePage;
  readonly path: string;
  /** What chooses the people. */
  readonly query: Query;
  readonly csvPath?: string;
}

export function Pager({ page, path, query, csvPath }: PagerProps): JSX.Element {
  const { people, total, skipped } = page;
  if (total === 0) return <></>;
  const last = skipped + people.length;
  const [before, after] = [people[0]?.label, people.at(-1)?.label];
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted">
        {people.length > 0 && `${figure(skipped + 1)}–${figure(last)} of `}
        {figure(total)}
      </span>
      {csvPath && <a href={linkTo(csvPath, query)}>Download for a spreadsheet</a>}
      <span class="turn">
        {skipped > 0 && <a href={linkTo(path, { ...query, before })}>← Previous</a>}
        {last < total && <a href={linkTo(path, { ...query, after })}>Next →</a>}
      </span>
    </nav>
  );
}

export async function* peopleAsCsv(
  client: Client,
  query: Parameters<typeof allPeople>[1],
): AsyncIterable<string> {
  const ofGroup = query.group === undefined ? [] : ['group', 'direct', 'until', 'login'];
  yield csvLine(['label', 'name', 'email', 'suspended', ...ofGroup]);
  for await (const people of allPeople(client, query)) yield people.map(lineFor).join('');
}

function lineFor({ label, name = '', emails, suspended, membership }: Person): string {
  const cells = [label, name, emails.join('; '), suspended ? 'yes' : 'no'];
  if (membership === undefined) return csvLine(cells);
  const { group, direct, ends, account } = membership;
  const until = ends === undefined ? '' : isoTime(ends);
  return csvLine([...cells, group, direct ? 'yes' : 'no', until, account?.xlogin ?? '']);
}
