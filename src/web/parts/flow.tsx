/** The picture of what holds: each value at its source, and its way up to the answer. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { ACCOUNT_PARTS, SEALED_URNS } from '../../model/account-attributes.js';
import type { NamedValue } from '../../tasks/attribute-values.js';
import type { Answer } from '../../tasks/effective-attributes.js';
import { lineageOf, parentOf } from '../../tasks/paths.js';
import type { Membership } from '../../tasks/people.js';
import { groupName, momentOf, shortName } from '../words.js';
import { Badge, shownValue, Text, Value } from './bits.js';
import { layOut, type Row } from './flow-rows.js';

const DEEPEST_INDENT = 6;
const KEPT_BY_SITES = [...ACCOUNT_PARTS, ...Object.keys(SEALED_URNS)];

interface Props {
  readonly answer: Answer;
  /** Empty for a day in the past. */
  readonly memberships: readonly Membership[];
  /** That day. */
  readonly when: string | undefined;
  /** To the same question about another group. */
  readonly linkFor: (path: string) => string;
}

export function Flow(props: Props): JSX.Element {
  const { answer, when, linkFor } = props;
  const { entity, group, groups, attributes } = answer;
  const rows = layOut(answer);
  const above = lineageOf(parentOf(group ?? '/')).filter((path) => groups.includes(path));
  const others = groups.filter(
    (path) => parentOf(path) === '/' && !lineageOf(group ?? '/').includes(path),
  );
  return (
    <section class="flow">
      <div class="verdict">
        <h2>
          For <Text>{entity}</Text>{' '}
          {group === null ? (
            'everywhere'
          ) : (
            <>
              in <Text>{group}</Text>
            </>
          )}
          {when && ` on ${when}`}
        </h2>
        <Caveat answer={answer} />
        <Result attributes={attributes} />
      </div>
      <ol class="rows" aria-label="Where each value comes from">
        {rows.map((row) => (
          <li
            class={`${row.value ? 'given' : 'source'} depth${Math.min(row.depth, DEEPEST_INDENT)}`}
          >
            <span class="tracks" aria-hidden="true">
              {row.cells.map(({ mark, isGrey }) => (
                <i class={isGrey ? `${mark} grey` : mark} />
              ))}
            </span>
            <div class="what">
              {row.value ? <Given row={row} {...props} /> : <Source row={row} {...props} />}
            </div>
          </li>
        ))}
      </ol>
      {above.length + others.length > 0 && (
        <p class="elsewhere">
          Nothing comes down or across from{' '}
          {[...above, ...others].map((path, index) => (
            <>
              {index > 0 && ', '}
              <a href={linkFor(path)}>
                <Text>{path}</Text>
              </a>
            </>
          ))}
          .
        </p>
      )}
    </section>
  );
}

function Caveat({ answer: { suspended, member } }: { answer: Answer }): JSX.Element {
  if (suspended) return <p>They are suspended, so nothing holds.</p>;
  if (member === false)
    return <p>They are not a member, so only what they have everywhere holds.</p>;
  return <></>;
}

function Result({ attributes }: { attributes: readonly NamedValue[] }): JSX.Element {
  const names = [...new Set(attributes.map(({ name }) => name))];
  if (names.length === 0) return <p>No attributes.</p>;
  return (
    <ul>
      {names.map((name) => {
        const values = attributes.flatMap((each) =>
          each.name === name && each.value !== undefined ? shownValue(each.value) : [],
        );
        return (
          <li title={name}>
            <Text>{shortName(name)}</Text>
            {values.map((value) => (
              <strong>
                <Text>{value}</Text>
              </strong>
            ))}
          </li>
        );
      })}
    </ul>
  );
}

function Source({ row, answer, memberships, linkFor }: Props & { row: Row }): JSX.Element {
  const { group, depth } = row;
  if (group === null) {
    return (
      <>
        <strong>
          <Text>{answer.entity}</Text>
        </strong>
        <small>what they have everywhere</small>
      </>
    );
  }
  const { direct, ends, account } = memberships.find((each) => each.group === group) ?? {};
  const name = (
    <strong>
      <Text>{groupName(group)}</Text>
    </strong>
  );
  return (
    <>
      {depth === 0 ? name : <a href={linkFor(group)}>{name}</a>}
      {direct !== undefined && (
        <small>{direct ? 'a direct member' : 'a member through a subgroup'}</small>
      )}
      {direct && ends !== undefined && <small>until {momentOf(ends)}</small>}
      {account && <Badge>Site</Badge>}
      {answer.stopped.some((each) => each.by === group && !isKeptBySite(each, memberships)) && (
        <Badge tone="warn">Sealed</Badge>
      )}
    </>
  );
}

/** A site stops these by itself, with no seal that a manager could lift. */
function isKeptBySite(
  { name, by }: { name: string; by: string },
  all: Props['memberships'],
): boolean {
  const isSite = all.some(({ group, account }) => group === by && account !== undefined);
  return isSite && KEPT_BY_SITES.includes(shortName(name));
}

function Given(props: Props & { row: Extract<Row, { fate: unknown }> }): JSX.Element {
  const { row, memberships } = props;
  const { entity } = props.answer;
  const { value, fate } = row;
  const audience = {
    scoped: (
      <>
        for <Text>{entity}</Text> alone
      </>
    ),
    group: 'for every member',
  }[value.kind];
  return (
    <>
      <span class={fate.kind === 'holds' ? 'chip' : 'chip void'}>
        <Value name={value.name} value={value.value} />
      </span>
      {audience && <small>{audience}</small>}
      {fate.kind === 'stopped' && (
        <small class="reason">
          {isKeptBySite({ ...value, by: fate.by }, memberships)
            ? 'Accounts stop at the edge of '
            : 'Stopped by the seal on '}
          <Text>{groupName(fate.by)}</Text>
        </small>
      )}
      {fate.kind === 'overridden' && (
        <small class="reason">
          Overridden: there can be only one
          {fate.by?.value !== undefined && (
            <>
              , and <Text>{shownValue(fate.by.value)}</Text> comes first
            </>
          )}
        </small>
      )}
    </>
  );
}
