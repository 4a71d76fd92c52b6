/** Content synchronisation (RFC 4533): a search with the Sync Request control. */
import type { Subscription } from '../../directory/news.js';
import type { Cursor } from '../../entries/search/cursor.js';
import type { Work } from '../../entries/search/pace.js';
import { DirectoryError } from '../../errors.js';
import type { Call, Outcome } from '../call.js';
import { SIZE_LIMIT_EXCEEDED, SUCCESS } from '../result-codes.js';
import { perform } from '../search/perform.js';
import { Content } from '../sync/content.js';
import { cookieOf, csnOf, isVoid, readCookie, Stamper, type Stamp } from '../sync/cookie.js';
import { Copy } from '../sync/copy.js';
import type { SyncRequest } from '../wire/controls.js';
import type { SearchRequest } from '../wire/requests.js';
import { endOfPresentPhase, newCookie, syncDone } from '../wire/sync.js';

export async function synchronise(
  call: Call<SearchRequest>,
  request: SyncRequest,
): Promise<Outcome> {
  const { directory } = call.services;
  const content = new Content(call);
  const given = readCookie(request.cookie);
  // A consumer with a copy must learn that nothing is left of it, and an error would not say so.
  if (given === undefined || !call.view().access.isAuthenticated) content.newCursor();
  call.hold();
  const stamper = await Stamper.open(directory, given);
  const copy = new Copy(call, content);
  const subscription = request.persists
    ? directory.newsroom.subscribe(() => call.isAbandoned)
    : undefined;
  try {
    const consumer = new Consumer({ call, content, copy, stamper });
    const outcome = await consumer.refresh(given, request.persists);
    return subscription && outcome === SUCCESS ? await consumer.persist(subscription) : outcome;
  } finally {
    copy.release();
    if (subscription) directory.newsroom.unsubscribe(subscription);
  }
}

interface Parts {
  readonly call: Call<SearchRequest>;
  readonly content: Content;
  readonly copy: Copy;
  readonly stamper: Stamper;
}

class Consumer {
  private readonly parts: Parts;
  /** Of the copy, as far as it has been sent. */
  private shape: string;

  constructor(parts: Parts) {
    this.parts = parts;
    this.shape = parts.content.shape;
  }

  /** Resolves to plain `SUCCESS` only if the consumer is to persist. */
  async refresh(given: Stamp | undefined, persists: boolean): Promise<Outcome> {
    const { call, content, copy, stamper } = this.parts;
    const basis = given && (await stamper.basisOf(given, this.shape));
    if (call.isAbandoned) return undefined;
    const { replica, image } = call.services.directory;
    const isSameShape = content.shape === this.shape;
    const isAsThen =
      isSameShape && basis === replica.head.moment && image.expiries.lapsed.size === 0;
    if (given && isAsThen && !persists)
      return { ...SUCCESS, controls: [syncDone(cookieOf(given), 'delete')] };
    const since = isSameShape && !content.matchesUnseen ? basis : undefined;
    // slapd keeps its cookie in the base entry, and fails on a new one while it has no such entry.
    const voidCookie = (): void => {
      if (given && !isVoid(given)) this.sendVoidCookie();
    };
    if (since === undefined) voidCookie();
    let stamp = this.begin();
    const refresh = { since, dated: given?.time, persists };
    const outcome = await this.withBase(function* (cursor) {
      return (yield* copy.refresh(cursor, refresh)) ? SUCCESS : SIZE_LIMIT_EXCEEDED;
    }, call.request.timeLimit).catch((error: unknown) => {
      // A base that goes in the middle leaves a copy that is neither whole nor empty.
      if (!isLostBase(error) || copy.hasBegun) throw error;
      voidCookie();
      stamp = stamper.nextVoid();
      return SUCCESS;
    });
    if (outcome !== SUCCESS) return outcome;
    if (content.shape !== this.shape) stamp = stamper.nextVoid();
    if (!persists) return { ...SUCCESS, controls: [syncDone(cookieOf(stamp), 'present')] };
    copy.send(endOfPresentPhase(cookieOf(stamp)));
    return SUCCESS;
  }

  async persist(subscription: Subscription): Promise<Outcome> {
    const { call, copy } = this.parts;
    try {
      this.parts.content.newCursor();
      for (;;) {
        call.connection.transport.flush();
        await subscription.wait();
        // A consumer that does not read waits here, and its news shrink to "look at everything".
        await call.connection.transport.breathe();
        if (call.isAbandoned || (await this.update(subscription)) === undefined) return undefined;
      }
    } catch (error) {
      if (!isLostBase(error)) throw error;
      this.sendVoidCookie();
      for (const wait of copy.empty()) {
        await (wait ?? call.connection.transport.breathe());
        if (call.isAbandoned) return undefined;
      }
      throw error;
    }
  }

  private async update(subscription: Subscription): Promise<Outcome> {
    const { call, content, copy, stamper } = this.parts;
    const startedAt = performance.now();
    const news = subscription.take();
    const hasOtherRights = content.shape !== this.shape;
    if (hasOtherRights) this.sendVoidCookie();
    const stamp = this.begin();
    const { changes } = copy;
    const places = news.isEverything || hasOtherRights ? undefined : content.placesIn(news);
    const updating = this.withBase(function* (cursor) {
      yield* copy.update(cursor, places);
      return SUCCESS;
    }, 0);
    call.connection.spend(performance.now() - startedAt);
    const outcome = await updating;
    if (outcome === undefined || (copy.changes === changes && !hasOtherRights)) return outcome;
    copy.send(newCookie(cookieOf(content.shape === this.shape ? stamp : stamper.nextVoid())));
    return outcome;
  }

  /** If the consumer is cut off before the next cookie, its next refresh is a full one. */
  private sendVoidCookie(): void {
    const { copy, stamper } = this.parts;
    copy.send(newCookie(cookieOf(stamper.nextVoid())));
  }

  /** The stamp comes before the entries, so it claims no more than they hold. */
  private begin(): Stamp {
    const { content, copy, stamper } = this.parts;
    this.shape = content.shape;
    const stamp = stamper.next(this.shape);
    copy.csn = csnOf(stamp);
    return stamp;
  }

  private async withBase(
    work: (cursor: Cursor) => Work<Outcome>,
    timeLimit: number,
  ): Promise<Outcome> {
    const { call, content } = this.parts;
    const cursor = content.newCursor();
    const outcome = await perform(call, cursor, work(cursor), timeLimit);
    call.hold();
    return outcome;
  }
}

function isLostBase(error: unknown): boolean {
  return error instanceof DirectoryError && error.code === 'not-found';
}
