import type { JSX } from 'hono/jsx/jsx-runtime';
import { listSubgroups } from '../../tasks/groups.js';
import { byLabel, listEndings, listMemberships, type Ending } from '../../tasks/people.js';
import { manages } from '../../tasks/standing.js';
import { groupLink, linkTo } from '../links.js';
import type { Page, Visit } from '../page.js';
import {
  Empty,
  Ends,
  GroupLink,
  PersonLink,
  Section,
  SOON_DAYS,
  Table,
  Text,
} from '../parts/bits.js';
import { MembershipTable } from '../parts/memberships.js';
import { count, daysFrom, groupName } from '../words.js';
import { dutyItems } from './duties.js';
import { RequestTable } from './group-joining.js';

const ENDINGS_SHOWN = 10;
const REQUESTS_SHOWN = 10;
const GROUPS_SHOWN = 24;

export const home: Page = {
  path: '/',
  show: async (visit) => {
    const { client, standing, now } = visit;
    const { label } = standing;
    const [memberships, due, tops, waiting] = await Promise.all([
      label === undefined ? [] : listMemberships(client, byLabel(label)),
      listEndings(client, { by: daysFrom(now, SOON_DAYS), limit: ENDINGS_SHOWN }),
      topsOf(visit),
      waitingFor(visit),
    ]);
    const body = (
      <>
        <h1>
          Hello, <Text>{standing.name ?? label ?? 'administrator'}</Text>
        </h1>
        {waiting}
        {standing.reads.length > 0 && <Tops visit={visit} paths={tops} />}
        {standing.manages.length > 0 && <EndingSoon visit={visit} {...due} />}
        {label !== undefined && (
          <Section title="My groups">
            <MembershipTable
              visit={visit}
              label={label}
              memberships={memberships}
              empty="You are in no group yet. Ask a manager of your collaboration to add you."
            />
          </Section>
        )}
      </>
    );
    return { title: 'Home', section: '/', body };
  },
};

async function waitingFor({ client, standing, now }: Visit): Promise<JSX.Element> {
  const isManager = standing.manages.length > 0;
  const [duties, requests, mail] = await Promise.all([
    client.ask('duties', {}),
    isManager ? client.ask('requests', { limit: REQUESTS_SHOWN }) : { items: [], total: 0 },
    isManager ? client.ask('queuedMail', { limit: 0 }) : { failed: 0 },
  ]);
  const items = dutyItems(duties, now);
  if (mail.failed > 0)
    items.push(<a href="/mail">{count(mail.failed, 'message')} could not be delivered</a>);
  if (items.length + requests.total === 0) return <></>;
  return (
    <Section title="Waiting for you">
      {items.length > 0 && (
        <ul class="values">
          {items.map((item) => (
            <li>{item}</li>
          ))}
        </ul>
      )}
      {requests.total > 0 && <RequestTable requests={requests.items} now={now} />}
      {requests.total > REQUESTS_SHOWN && (
        <p class="muted">These are the first of {count(requests.total, 'request')}.</p>
      )}
    </Section>
  );
}

async function topsOf({ client, standing }: Visit): Promise<string[]> {
  const own = [...new Set([...standing.manages, ...standing.reads])].filter((path) => path !== '/');
  const all = standing.reads.includes('/') ? await listSubgroups(client, '/', GROUPS_SHOWN) : [];
  return [...new Set([...own, ...all.map(({ path }) => path)])].slice(0, GROUPS_SHOWN);
}

function Tops({ visit: { standing }, paths }: { visit: Visit; paths: string[] }): JSX.Element {
  const title = standing.manages.length > 0 ? 'Groups that you look after' : 'Groups that you read';
  return (
    <Section title={title}>
      {paths.length === 0 && (
        <Empty>
          There are no groups yet.{' '}
          {manages(standing, '/') && (
            <>
              Start by <a href="/groups">adding your collaboration</a>, or{' '}
              <a href="/import">import a list of people</a>.
            </>
          )}
        </Empty>
      )}
      <ul class="tiles">
        {paths.map((path) => (
          <li>
            <a href={groupLink(path)}>
              <strong>
                <Text>{groupName(path)}</Text>
              </strong>
              <small>
                {manages(standing, path) ? 'You manage ' : 'You read '}
                <Text>{path}</Text>
              </small>
            </a>
          </li>
        ))}
      </ul>
      {paths.length === GROUPS_SHOWN && <a href="/groups">All groups</a>}
    </Section>
  );
}

function EndingSoon(props: { visit: Visit; endings: Ending[]; total: number }): JSX.Element {
  const { visit, endings, total } = props;
  const rows = endings.map(({ label, name, group, ends }) => [
    <>
      <PersonLink label={label} />{' '}
      {name && (
        <small>
          <Text>{name}</Text>
        </small>
      )}
    </>,
    <GroupLink path={group} standing={visit.standing} />,
    <Ends time={ends} now={visit.now} />,
    <div class="actions">
      <a href={linkTo('/group', { path: group, change: label })} aria-label={`Extend ${label}`}>
        Extend
      </a>
    </div>,
  ]);
  return (
    <Section title="Ending soon">
      <Table
        heads={['Person', 'Group', 'Ends on', '']}
        rows={rows}
        empty={`No membership of your groups ends in the next ${SOON_DAYS} days.`}
      />
      {total > endings.length && (
        <p class="muted">
          These are the first of {count(total, 'membership')} that end within {SOON_DAYS} days.
        </p>
      )}
    </Section>
  );
}
