/** Small parts that many pages have. */
import type { Child } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import { printable } from '../../errors.js';
import { isBinary, valueToBytes } from '../../schema/value.js';
import type { NamedValue } from '../../tasks/attribute-values.js';
import { reads, type Standing } from '../../tasks/standing.js';
import { groupLink, personLink } from '../links.js';
import { count, daysFrom, momentOf, shortName } from '../words.js';

/** An end that is this near is marked. */
export const SOON_DAYS = 30;
const LONGEST_VALUE = 300;

/** A user's text, which can neither hide characters nor reorder what is around it. */
export function Text({ children }: { children: string }): JSX.Element {
  return <bdi>{printable(children)}</bdi>;
}

export function PersonLink({ label }: { label: string }): JSX.Element {
  return (
    <a href={personLink(label)}>
      <Text>{label}</Text>
    </a>
  );
}

/** A link only if the visitor may read the group. */
export function GroupLink({ path, standing }: { path: string; standing: Standing }): JSX.Element {
  if (!reads(standing, path)) return <Text>{path}</Text>;
  return (
    <a href={groupLink(path)}>
      <Text>{path}</Text>
    </a>
  );
}

export function Badge({ tone, children }: { tone?: 'warn' | 'bad'; children: Child }): JSX.Element {
  return <span class={tone ? `badge ${tone}` : 'badge'}>{children}</span>;
}

export function Ends({ time, now }: { time: number | undefined; now: number }): JSX.Element {
  if (time === undefined) return <span class="muted">No end</span>;
  if (time > daysFrom(now, SOON_DAYS)) return <>{momentOf(time)}</>;
  return <Badge tone="warn">{momentOf(time)}</Badge>;
}

export function shownValue(value: string): string {
  if (isBinary(value)) return `(${count(valueToBytes(value).length, 'byte')})`;
  const characters = [...value];
  return value.length > LONGEST_VALUE ? `${characters.slice(0, LONGEST_VALUE).join('')}…` : value;
}

/** "role = user", with the attribute's whole name beneath if `inFull`. */
export function Value({ name, value, inFull }: NamedValue & { inFull?: boolean }): JSX.Element {
  const short = shortName(name);
  return (
    <span class="value">
      <span title={printable(name)}>
        <Text>{short}</Text>
        {value !== undefined && (
          <>
            {' = '}
            <strong>
              <Text>{shownValue(value)}</Text>
            </strong>
          </>
        )}
      </span>
      {inFull && short !== name && (
        <small>
          <Text>{name}</Text>
        </small>
      )}
    </span>
  );
}

interface SectionProps {
  readonly title: Child;
  readonly lead?: Child;
  readonly children: Child;
}

export function Section({ title, lead, children }: SectionProps): JSX.Element {
  return (
    <section class="card">
      <h2>{title}</h2>
      {lead && <p class="lead">{lead}</p>}
      {children}
    </section>
  );
}

/** Says what to do first. */
export function Empty({ children }: { children: Child }): JSX.Element {
  return <p class="empty">{children}</p>;
}

interface TableProps {
  /** An empty one is for a column of buttons. */
  readonly heads: readonly (string | false)[];
  /** A cell under a head that is false is left out. */
  readonly rows: readonly (readonly Child[])[];
  readonly empty: Child;
}

/** On a phone each row becomes a block, and the style sheet repeats the heads in it. */
export function Table({ heads, rows, empty }: TableProps): JSX.Element {
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  return (
    <table>
      <thead>
        <tr>
          {heads.map(
            (head) =>
              head !== false && <th scope="col">{head || <span class="unseen">Actions</span>}</th>,
          )}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells) => (
          <tr>
            {heads.map(
              (head, column) => head !== false && <td data-head={head}>{cells[column]}</td>,
            )}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** Text to be copied. The script adds a button. */
export function Copyable({ children }: { children: string }): JSX.Element {
  return (
    <div class="copyable">
      <pre>{children}</pre>
    </div>
  );
}
