/**
 * The two things that a stranger can have mailed: a link to ask to join, and one to reset a password.
 * The answer and its timing are the same whatever the address, and nothing but the address is kept.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { DirectoryError } from '../../errors.js';
import type { Draft } from '../../model/draft.js';
import { addPaper } from '../../model/edit-papers.js';
import { momentOf, ROOT_ID, SERVER_ID } from '../../model/records.js';
import { foldCase } from '../../schema/prepare.js';
import type { Directory } from '../directory.js';
import { sourceOf } from '../sign-in/source.js';
import { checkMailbox, holderOf } from './links.js';
import { groupTakingRequests } from './requests.js';

const HOUR_MS = 3_600_000;
const MOST_FROM_SOURCE_IN_HOUR = 30;
const MOST_SOURCES = 50_000;
/** Of each kind. One lives for a day, or for an hour if it is a reset. */
const MOST_OPEN_FOR_ADDRESS = 3;
const MOST_OPEN = 5000;
const SHORTEST_PAUSE = momentOf(60_000);
const ANSWER_AFTER_MS = 200;

export class PublicForms {
  private readonly directory: Directory;
  /** For this hour, and for this node alone. */
  private readonly countsBySource = new Map<string, number>();
  private hour = 0;

  constructor(directory: Directory) {
    this.directory = directory;
  }

  apply({ uuid, address }: { uuid: string; address: string }, source: string): Promise<void> {
    groupTakingRequests(this.directory.image, uuid);
    return this.submit({ address, source }, (draft) => {
      const group = groupTakingRequests(draft.image, uuid);
      if (hasRoom(draft, 'application', address)) {
        addPaper(draft, group.id, { kind: 'application', address });
      }
    });
  }

  forget(typed: string, source: string): Promise<void> {
    return this.submit({ address: typed, source }, (draft) => {
      const entity = holderOf(draft.image, typed);
      if (entity === undefined || entity.suspended || !entity.record.passwords) return;
      // As it is stored, since a look-alike may match it and be another mailbox.
      const address = entity.record.emails?.find((each) => foldCase(each) === foldCase(typed));
      if (address === undefined || !hasRoom(draft, 'reset', address)) return;
      addPaper(draft, ROOT_ID, { kind: 'reset', entity: entity.id, address });
    });
  }

  private async submit(
    { address, source }: { address: string; source: string },
    work: (draft: Draft) => void,
  ): Promise<void> {
    checkMailbox(address);
    this.count(sourceOf(source));
    // Only some addresses cause a write, so neither its time nor its failure may show.
    this.directory.queue.submit(SERVER_ID, work).catch(() => undefined);
    await sleep(ANSWER_AFTER_MS);
  }

  private count(source: string): void {
    const { countsBySource } = this;
    const hour = Math.floor(this.directory.now() / HOUR_MS);
    if (hour !== this.hour) countsBySource.clear();
    this.hour = hour;
    const count = (countsBySource.get(source) ?? 0) + 1;
    if (count > MOST_FROM_SOURCE_IN_HOUR || countsBySource.size >= MOST_SOURCES) {
      throw new DirectoryError('busy', 'too many forms have come from here; try again in an hour');
    }
    countsBySource.set(source, count);
  }
}

function hasRoom(
  { image, moment }: Draft,
  kind: 'application' | 'reset',
  address: string,
): boolean {
  const open = image.papers
    .toAddress(address)
    .filter(({ record }) => record.kind === kind && record.expires > moment);
  const isTooSoon = open.some(({ record }) => record.created > moment - SHORTEST_PAUSE);
  return (
    !isTooSoon && open.length < MOST_OPEN_FOR_ADDRESS && image.papers.ofKind(kind).size < MOST_OPEN
  );
}
