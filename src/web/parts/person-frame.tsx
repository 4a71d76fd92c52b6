/** What a person's pages have around them. */
import type { Child } from 'hono/jsx';
import { showEntity, type EntityDetails } from '../../tasks/entities.js';
import { byLabel } from '../../tasks/people.js';
import { manages } from '../../tasks/standing.js';
import { linkTo } from '../links.js';
import type { Sheet, Visit } from '../page.js';
import { Badge, Text } from './bits.js';
import { Tabs } from './tabs.js';

/** The person that the page's address names. */
export function openPerson({ client, query }: Visit): Promise<EntityDetails> {
  return showEntity(client, byLabel(query.raw('name')));
}

/** `tab` is the words on the page's own tab. */
export function personSheet(
  { standing }: Visit,
  { label, suspended, attributes }: EntityDetails,
  { tab, content }: { tab: string; content: Child },
): Sheet {
  const offers: [isOffered: boolean, path: string, text: string][] = [
    [true, '/person', 'Overview'],
    [true, '/person/attributes', 'Attributes'],
    [standing.readsHistory.length > 0, '/person/history', 'History'],
    [manages(standing, '/'), '/person/settings', 'Settings'],
  ];
  const tabs = offers.flatMap(([isOffered, path, text]) =>
    isOffered ? { link: linkTo(path, { name: label }), text } : [],
  );
  const valueOf = (name: string): string | undefined =>
    attributes.find((attribute) => attribute.name === name)?.value;
  const name = valueOf('displayName') ?? valueOf('cn');
  const body = (
    <>
      <h1>
        <Text>{name ?? label}</Text> {suspended && <Badge tone="bad">Suspended</Badge>}
      </h1>
      {name !== undefined && (
        <p class="lead">
          User name: <Text>{label}</Text>
        </p>
      )}
      <Tabs label="This person" tabs={tabs} current={tab} />
      {suspended && (
        <p class="banner warn">
          While suspended, they cannot sign in, and none of their groups or attributes hold.
        </p>
      )}
      {content}
    </>
  );
  return { title: `${tab} · ${label}`, section: '/people', body };
}
