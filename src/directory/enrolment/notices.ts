/** Queues the notices of memberships that are about to end. A link remembers the last that it got. */
import type { Draft } from '../../model/draft.js';
import { LIFETIMES, newDelivery, patchPaper, writeTo } from '../../model/edit-papers.js';
import type { Image } from '../../model/image.js';
import { isExpiring } from '../../model/membership.js';
import type { Entity, Group, Link } from '../../model/nodes.js';
import { DAY, ROOT_ID, type Moment } from '../../model/records.js';
import { managersToTell } from './managers.js';

/** So many days before the end, the nearest first. */
const NOTICE_DAYS = [1, 7, 30];
export const FIRST_NOTICE = 30 * DAY;
const NOTICES_IN_CHANGE = 200;

/** An end that another one above it comes before, or with, is not worth a word. */
export function isEndingSoon(link: Link, now: Moment): boolean {
  const { entity, group, record } = link;
  const { expires = Infinity } = record;
  if (expires > now + FIRST_NOTICE || entity.suspended || !isExpiring(link)) return false;
  const above = group.lineage.slice(0, -1);
  return above.every((each) => (entity.linkTo(each)?.record.expires ?? Infinity) > expires);
}

/** The first few. One that is overdue is skipped if a later one is due too. */
export function noticesDue(image: Image, now: Moment): { link: Link; days: number }[] {
  const due: { link: Link; days: number }[] = [];
  for (const link of image.expiries.toCome) {
    const { expires = Infinity, reminded } = link.record;
    const days = NOTICE_DAYS.find((each) => expires <= now + each * DAY);
    if (days === undefined || (reminded?.ends === expires && reminded.days <= days)) continue;
    if (isEndingSoon(link, now) && due.push({ link, days }) === NOTICES_IN_CHANGE) break;
  }
  return due;
}

export function queueNotices(draft: Draft): void {
  const groups = new Set<Group>();
  for (const { link, days } of noticesDue(draft.image, draft.moment)) {
    const { entity, group, record } = link;
    const ends = record.expires as Moment;
    draft.patchLink(entity, group, { reminded: { ends, days } });
    writeTo(draft, entity, group.id, { topic: 'ending', ends });
    groups.add(group);
  }
  const managers = [...groups].flatMap((group) => managersToTell(draft.image, group));
  for (const manager of new Set(managers)) queueDigest(draft, manager);
}

/** A digest that has gone stays for a day, and the next one waits for that. */
function queueDigest(draft: Draft, manager: Entity): void {
  const last = draft.image.papers
    .ofEntity(manager.id)
    .find(({ record }) => record.kind === 'letter' && record.topic === 'digest');
  if (last === undefined) return writeTo(draft, manager, ROOT_ID, { topic: 'digest' });
  if (last.record.mail !== undefined) return;
  const due = Math.max(draft.moment, last.record.expires);
  patchPaper(draft, last, { mail: newDelivery(due), expires: due + LIFETIMES.letter });
}
