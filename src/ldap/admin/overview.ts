/** What a manager wants to see at a glance, and plain LDAP would have to read whole groups for. */
import { z } from 'zod';
import { readableGroup } from '../../directory/access.js';
import { requireAuthenticated } from '../../directory/directory.js';
import { countLinks, endingsBy, membershipsOf } from '../../entries/overview/memberships.js';
import { findPeople } from '../../entries/overview/people.js';
import { Showcase, type Office } from '../../mail/post.js';
import type { Group } from '../../model/nodes.js';
import { momentOf } from '../../model/records.js';
import { fullNameOf } from '../../model/search-text.js';
import { inTurns, type Steps } from '../../model/steps.js';
import type { Call } from '../call.js';
import { nameSchema } from './names.js';
import { operation } from './operation.js';

const MOST_IN_PAGE = 2000;
const BYTES_PER_CANDIDATE = 5;
const BYTES_PER_PERSON = 1000;

const limit = z.int().min(1).max(MOST_IN_PAGE);

/** Who the caller is, and what it may do. The path `/` stands for the whole directory. */
export const standing = operation({ right: 'anyone' }, z.strictObject({}), (_, call) => {
  const { access, tree } = call.view();
  const { self } = access;
  const pathsOf = (groups: readonly Group[]): string[] => [
    ...new Set(groups.map(({ path }) => path || '/')),
  ];
  const { directory, office } = call.services;
  const { selfService } = directory;
  return {
    isSignedIn: access.isAuthenticated,
    label: self?.label,
    name: self && fullNameOf(self),
    hasPassword: self?.record.passwords !== undefined,
    manages: pathsOf(access.managed),
    reads: pathsOf(access.readable),
    readsHistory: pathsOf(access.isAuthenticated ? access.overHistory.readable : []),
    selfService: self ? selfService.urns.map((urn) => tree.vocabulary.displayName(urn)) : [],
    mail: kindOfPost(office),
    allowsReset: office.allowsReset,
  };
});

function kindOfPost({ post }: Office): 'on' | 'demo' | 'off' {
  if (post === undefined) return 'off';
  return post instanceof Showcase ? 'demo' : 'on';
}

export const people = operation(
  { right: requireAuthenticated },
  z.strictObject({
    text: z.string().max(200).optional(),
    group: nameSchema.optional(),
    direct: z.boolean().optional(),
    with: nameSchema.optional(),
    unaccepted: z.boolean().optional(),
    after: nameSchema.optional(),
    before: nameSchema.optional(),
    limit,
  }),
  (query, call) => {
    const { image, access } = call.view();
    if (access.readable.length > 0) {
      call.hold(BYTES_PER_CANDIDATE * image.entityIdLimit + BYTES_PER_PERSON * query.limit);
    }
    return inCallersTurns(
      call,
      findPeople(() => call.view(), query),
    );
  },
);

export const memberships = operation(
  { right: requireAuthenticated },
  z.strictObject({ name: nameSchema }),
  ({ name }, call) => membershipsOf(call.view().access, name),
);

export const endings = operation(
  { right: requireAuthenticated },
  z.strictObject({ by: z.number(), limit: z.int().min(1).max(100) }),
  ({ by, limit }, call) => {
    if (!call.view().access.managesAny) return { endings: [], total: 0 };
    const steps = endingsBy(() => call.view().access, { by: momentOf(by), limit });
    return inCallersTurns(call, steps);
  },
);

export const contents = operation(
  { right: requireAuthenticated },
  z.strictObject({ group: nameSchema }),
  ({ group }, call) => countLinks(readableGroup(call.view().access, group)),
);

/** However many of these a caller has under way, together they get that caller's share of time. */
function inCallersTurns<T>({ connection }: Call, steps: Steps<T>): Promise<T> {
  return inTurns(steps, () => {
    connection.spend();
    return connection.transport.breathe();
  });
}
