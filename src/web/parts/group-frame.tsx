/** What a group's pages have around them: its place in the tree, and their tabs. */
import type { Child } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import { findGroup, listSubgroups, type GroupFacts } from '../../tasks/groups.js';
import { cleanPath, lineageOf, parentOf } from '../../tasks/paths.js';
import { manages, reads, readsHistory, type Standing } from '../../tasks/standing.js';
import { groupLink } from '../links.js';
import { notFound, type Sheet, type Visit } from '../page.js';
import { groupName } from '../words.js';
import { Badge, Text } from './bits.js';
import { Tabs, type Tab } from './tabs.js';

const SIBLINGS_SHOWN = 40;

export interface OpenGroup extends GroupFacts {
  readonly isManaged: boolean;
}

/** The group that the page's address names. */
export async function openGroup({ client, standing, query }: Visit): Promise<OpenGroup> {
  const path = query.has('path') ? cleanPath(query.raw('path')) : '/';
  const group = path === '/' ? undefined : await findGroup(client, path);
  if (group === undefined) throw notFound();
  return { ...group, isManaged: manages(standing, group.path) };
}

function tabsOf(standing: Standing, { path, isManaged, siteIds }: OpenGroup): Tab[] {
  const tabs: [isOffered: boolean, name: string | undefined, text: string][] = [
    [true, undefined, 'Members'],
    [isManaged, 'joining', 'Joining'],
    [isManaged, 'policy', 'Policy'],
    [true, 'attributes', 'Attributes'],
    [true, 'rights', 'Rights'],
    [siteIds !== null, 'accounts', 'Accounts'],
    [readsHistory(standing, path), 'history', 'History'],
    [isManaged, 'connect', 'Connect an application'],
    [isManaged, 'settings', 'Settings'],
  ];
  return tabs.flatMap(([isOffered, name, text]) =>
    isOffered ? { link: groupLink(path, name), text } : [],
  );
}

/** `tab` is the words on the page's own tab. */
export async function groupSheet(
  visit: Visit,
  group: OpenGroup,
  { tab, content }: { tab: string; content: Child },
): Promise<Sheet> {
  const { standing } = visit;
  const { path, descriptions } = group;
  const levels = await levelsAround(visit, path);
  const body = (
    <div class="split">
      <div class="sheet">
        <nav class="crumbs" aria-label="Above this group">
          <a href="/groups">Groups</a>
          {lineageOf(parentOf(path)).map((above) => (
            <Name path={above} standing={standing} />
          ))}
        </nav>
        <h1>
          <Text>{groupName(path)}</Text> {group.siteIds !== null && <Badge>Site</Badge>}{' '}
          {group.closed && <Badge>Closed</Badge>}
        </h1>
        {descriptions.map((description) => (
          <p class="lead">
            <Text>{description}</Text>
          </p>
        ))}
        <Tabs label="This group" tabs={tabsOf(standing, group)} current={tab} />
        {content}
      </div>
      <nav class="tree" aria-label="Groups nearby">
        <Level levels={levels} parent="/" current={path} standing={standing} />
        {group.isManaged && (
          <p>
            <a href={groupLink(path, 'settings')}>+ Add a subgroup</a>
          </p>
        )}
      </nav>
    </div>
  );
  return { title: `${tab} · ${groupName(path)}`, section: '/groups', body };
}

/** The subgroups of each group on the way down, by its path. */
type Levels = ReadonlyMap<string, { readonly paths: string[]; readonly isCut: boolean }>;

async function levelsAround({ client }: Visit, path: string): Promise<Levels> {
  const lineage = ['/', ...lineageOf(path)];
  const levels = lineage.map(async (parent, depth) => {
    const found = await listSubgroups(client, parent, SIBLINGS_SHOWN + 1);
    const paths = found.slice(0, SIBLINGS_SHOWN).map((group) => group.path);
    const next = lineage[depth + 1];
    if (next !== undefined && !paths.includes(next)) paths.push(next);
    return [parent, { paths, isCut: found.length > SIBLINGS_SHOWN }] as const;
  });
  return new Map(await Promise.all(levels));
}

interface LevelProps {
  readonly levels: Levels;
  readonly parent: string;
  readonly current: string;
  readonly standing: Standing;
}

function Level(props: LevelProps): JSX.Element {
  const { levels, parent, current, standing } = props;
  const level = levels.get(parent);
  if (level === undefined || level.paths.length === 0) return <></>;
  return (
    <ul>
      {level.paths.map((path) => (
        <li>
          <Name path={path} standing={standing} isCurrent={path === current} />
          <Level {...props} parent={path} />
        </li>
      ))}
      {level.isCut && <li class="muted">There are more; find them by name.</li>}
    </ul>
  );
}

function Name(props: { path: string; standing: Standing; isCurrent?: boolean }): JSX.Element {
  const { path, standing, isCurrent } = props;
  const name = <Text>{groupName(path)}</Text>;
  if (!reads(standing, path)) return <span>{name}</span>;
  return (
    <a href={groupLink(path)} aria-current={isCurrent ? 'true' : undefined}>
      {name}
    </a>
  );
}
