/** Making and dropping papers, and the rules by which other changes close them. */
import { randomBytes } from 'node:crypto';
import type { Draft } from './draft.js';
import { allIdentitiesOf } from './identities.js';
import type { Image } from './image.js';
import { isEnrolled } from './membership.js';
import type { Entity, Group } from './nodes.js';
import type { Delivery, Letter, Paper, PaperKind, PaperRecord, Request } from './papers.js';
import { ownEndOf } from './policies.js';
import { DAY, paperKey, type Id, type Moment } from './records.js';
import type { Steps } from './steps.js';

export const LIFETIMES: Record<PaperKind, Moment> = {
  invitation: 14 * DAY,
  application: DAY,
  reset: DAY / 24,
  request: 60 * DAY,
  letter: 14 * DAY,
};

type Fresh<Record> = Record extends unknown ? Omit<Record, 'rev' | 'created' | 'expires'> : never;

/** Returns its key. All but a request are mailed. */
export function addPaper(draft: Draft, group: Id, fields: Fresh<PaperRecord>): string {
  const key = paperKey(group, randomBytes(8).toString('hex'));
  const mail = fields.kind === 'request' ? undefined : newDelivery(draft.moment);
  const expires = draft.moment + LIFETIMES[fields.kind];
  draft.putPaper(key, { ...fields, created: draft.moment, expires, mail });
  return key;
}

export function newDelivery(due: Moment): Delivery {
  return { due, attempts: 0 };
}

export function patchPaper(draft: Draft, paper: Paper, patch: Partial<PaperRecord>): void {
  draft.putPaper(paper.key, { ...paper.record, ...patch });
}

export function dropPaper(draft: Draft, { key }: Paper): void {
  draft.putPaper(key, undefined);
}

export type LetterFields = Omit<Fresh<Letter>, 'kind' | 'entity' | 'address'>;

/** Nothing, for an entity with no address. */
export function writeTo(draft: Draft, entity: Entity, group: Id, fields: LetterFields): void {
  if (addressOf(entity) === undefined) return;
  addPaper(draft, group, { kind: 'letter', entity: entity.id, ...fields });
}

/** An address with options may be a former one, so mail goes to the first without. */
export function addressOf(entity: Entity): string | undefined {
  return entity.record.emails?.[0];
}

export function papersOf({ papers }: Image, entity: Entity): Paper[] {
  const { emails = [] } = allIdentitiesOf(entity.record);
  const byAddress = emails.flatMap((address) => papers.toAddress(address));
  return [...new Set([...papers.ofEntity(entity.id), ...byAddress])];
}

/** For an entity that is being deleted. Its invitations rested on its rights. */
export function dropPapersOf(draft: Draft, entity: Entity): void {
  const { image } = draft;
  const invitations = [...image.papers.ofKind('invitation')];
  const sent = invitations.filter(({ record }) => record.inviter === entity.id);
  for (const paper of [...papersOf(image, entity), ...sent]) dropPaper(draft, paper);
}

export function* dropPapersIn(draft: Draft, group: Group): Steps {
  for (const paper of draft.image.papers.inGroup(group.id)) {
    dropPaper(draft, paper);
    yield;
  }
}

/** Closes what this change has answered. `moved` are the groups that it has given a new parent. */
export function closeAnswered(draft: Draft, entity: Entity, moved: readonly Group[]): void {
  const joined = entity.links.flatMap(({ group, record }) => {
    const isNew =
      record.membershipChanged === draft.moment || moved.some((top) => group.isWithin(top));
    return record.direct && isNew ? group : [];
  });
  for (const paper of papersOf(draft.image, entity)) {
    const { record } = paper;
    const group = draft.image.group(paper.group) as Group;
    if (record.kind === 'letter' || record.kind === 'reset' || !isEnrolled(entity, group)) continue;
    const isAnswered =
      record.kind === 'request' && record.ends !== undefined
        ? isRenewed(entity, group, record)
        : joined.some((each) => each.isWithin(group));
    if (isAnswered) dropPaper(draft, paper);
  }
}

function isRenewed(entity: Entity, group: Group, { ends = 0 }: Request): boolean {
  return (ownEndOf(entity.linkTo(group)?.record) ?? Infinity) > ends;
}
