import { Past, requireReaderOfAll } from '../../directory/history/past.js';
import type { Filter } from '../../entries/requests.js';
import { checkAssertion } from '../../entries/search/assertion.js';
import { takeContextItems, type SearchContext } from '../../entries/search/context-items.js';
import { Cursor, weightOfPast, type Places } from '../../entries/search/cursor.js';
import { eachMatch, type Work } from '../../entries/search/pace.js';
import { PastSearch } from '../../entries/search/past-search.js';
import { planFilter } from '../../entries/search/plan.js';
import { Planning } from '../../entries/search/planning.js';
import { readOrderings, sortedPlaces, type Ordering } from '../../entries/search/sort.js';
import { Walk } from '../../entries/search/walk.js';
import type { Place } from '../../entries/tree/place.js';
import type { Address } from '../../entries/tree/tree.js';
import { DirectoryError } from '../../errors.js';
import type { Moment } from '../../model/records.js';
import type { Call, Outcome } from '../call.js';
import { RESULT_CODES, SIZE_LIMIT_EXCEEDED, SUCCESS } from '../result-codes.js';
import type { Progress } from '../search/paging.js';
import { perform } from '../search/perform.js';
import { pagingResponse, sortResponse } from '../wire/controls.js';
import { encodeMessage, type Result } from '../wire/encode.js';
import type { SearchRequest } from '../wire/requests.js';
import { synchronise } from './synchronise.js';

type SearchCall = Call<SearchRequest>;

export function search(call: SearchCall): Outcome | Promise<Outcome> {
  const { request, services, controls } = call;
  if (controls.sync) return synchronise(call, controls.sync);
  if (controls.paging?.cookie) {
    const progress = call.session.pagedSearches.resume(call, controls.paging.cookie);
    if (controls.paging.size === 0) return { ...SUCCESS, controls: [pagingResponse('')] };
    const goOn = (): Outcome | Promise<Outcome> => {
      progress.cursor.refresh();
      return perform(call, progress.cursor, deliver(call, progress));
    };
    // Another node may have erased an entity that a search of the past has loaded.
    return progress.cursor.past ? services.directory.settle().then(goOn) : goOn();
  }

  const address = services.tree.familiarAddress(request.base);
  const context = takeContextItems(services.tree, request.filter);
  if (address.start === 'contexts' && (context.scope || context.asOf !== undefined)) {
    throw new DirectoryError(
      'unwilling',
      'below o=contexts the base DN sets the context; to use voAttributesIn, ' +
        `voExactAttributesIn or voAsOf, search under ${services.tree.suffix}`,
    );
  }
  if (context.asOf !== undefined) return searchThePast(call, address, context, context.asOf);

  const cursor = new Cursor(services, call.session.caller, context);
  const base = locateBase(call, cursor, address);
  if (request.scope === 'base') {
    cursor.places = [base].values();
  } else {
    const planning = new Planning(cursor.view, base);
    const plan = planFilter(planning, context.filter);
    const { wishes } = planning;
    const walk = new Walk({
      plan,
      viewer: cursor,
      onLongWalk: () => wishes.request(cursor.view.access),
      betterPlan: () =>
        wishes.haveCome(cursor.view.image)
          ? planFilter(new Planning(cursor.view, base), context.filter)
          : undefined,
    });
    cursor.places = walk.from(base, request.scope);
  }
  return begin(call, cursor, (places) => places.values());
}

async function searchThePast(
  call: SearchCall,
  address: Address,
  context: SearchContext,
  moment: Moment,
): Promise<Outcome> {
  const { request, services, controls } = call;
  const { tree, directory, encoder } = services;
  const { caller } = call.session;
  requireReaderOfAll(directory.read(caller));
  call.hold(weightOfPast(directory.image.groupCount));
  const past = await Past.open(directory, moment);

  const { selection } = encoder.formatFor(request.attributes, request.typesOnly);
  const sortKeys = controls.sorting?.keys ?? [];
  const filters = sortKeys.map(({ attribute }): Filter => ({ kind: 'present', attribute }));
  filters.push(context.filter, controls.assertion ?? context.filter);
  const loader = new PastSearch(past, tree, { filters, selection });
  const cursor = new Cursor(services, caller, context, past);
  const plan = planFilter(new Planning(cursor.view), context.filter);
  const entityIds = request.scope === 'base' ? [] : await loader.entityIds(plan);
  await loader.loadBase(address);
  if (controls.assertion) await loader.load([cursor.view.locate(address).place]);

  cursor.refresh();
  const base = locateBase(call, cursor, address);
  const walk = new Walk({ plan, viewer: cursor, entityIds });
  cursor.places = loader.loading(walk.from(base, request.scope));
  return begin(call, cursor, (places) => loader.loading(places));
}

function locateBase(call: SearchCall, cursor: Cursor, address: Address): Place {
  const { place, entry } = cursor.view.locate(address);
  if (place.kind === 'rootDse' && call.request.scope !== 'base') {
    const { suffix } = call.services.tree;
    throw new DirectoryError('not-found', `nothing is below the root DSE; search under ${suffix}`);
  }
  checkAssertion(entry, call.controls);
  cursor.base = place;
  cursor.isOneLevel = call.request.scope === 'one';
  return place;
}

/** `revisit` turns sorted places back into something that the cursor can walk. */
function begin(
  call: SearchCall,
  cursor: Cursor,
  revisit: (places: Place[]) => Places,
): Outcome | Promise<Outcome> {
  const progress: Progress = { cursor, sent: 0, sorted: 0, sortResult: undefined };
  const { sorting } = call.controls;
  if (sorting === undefined) return perform(call, cursor, deliver(call, progress));

  let orderings: Ordering[];
  try {
    orderings = readOrderings(call.services.tree, sorting.keys);
  } catch (error) {
    if (!(error instanceof DirectoryError)) throw error;
    progress.sortResult = sortResponse(RESULT_CODES[error.code]);
    if (!sorting.critical) return perform(call, cursor, deliver(call, progress));
    const code = RESULT_CODES['unsupported-control'];
    return { code, message: error.message, controls: [progress.sortResult] };
  }
  const sortThenDeliver = function* (): Work<Result> {
    const limit = call.services.limits.sortedEntries;
    const { places, isSorted } = yield* sortedPlaces(cursor, orderings, limit);
    progress.sorted = places.length;
    progress.sortResult = sortResponse(isSorted ? SUCCESS.code : RESULT_CODES['limit-exceeded']);
    if (!isSorted && sorting.critical) {
      const message = `at most ${limit} entries can be sorted (the setting limits.sortedEntries); narrow the filter`;
      return {
        code: RESULT_CODES['unsupported-control'],
        message,
        controls: [progress.sortResult],
      };
    }
    cursor.places = isSorted ? revisit(places) : chained(revisit(places), cursor.places);
    return yield* deliver(call, progress);
  };
  return perform(call, cursor, sortThenDeliver());
}

function* chained(...parts: Places[]): Places {
  for (const part of parts) yield* { [Symbol.iterator]: () => part };
}

/** Sends the matches, up to the end of the page or the size limit. */
function* deliver(call: SearchCall, progress: Progress): Work<Result> {
  const { request, controls, id } = call;
  const { encoder } = call.services;
  const { transport } = call.connection;
  const { cursor } = progress;
  const format = encoder.formatFor(request.attributes, request.typesOnly);
  const sizeLimit = request.sizeLimit || Infinity;
  const last = Math.min(sizeLimit, progress.sent + (controls.paging?.size ?? Infinity));

  const isComplete = yield* eachMatch(cursor, (entry) => {
    if (progress.sent >= last) return false;
    const obstacle = encoder.obstacleTo(entry, format);
    if (obstacle !== undefined) {
      cursor.putBack();
      return obstacle;
    }
    progress.sent++;
    const bytes = cursor.past
      ? encoder.encodeAfresh(entry, format.selection)
      : encoder.encode(entry, format, progress.sent);
    if (typeof bytes === 'string') return transport.send(encodeMessage(id, bytes)) || 'pause';
    return bytes.then((long) => {
      if (!call.isAbandoned) transport.send(encodeMessage(id, long));
    });
  });

  const isCutShort = !isComplete && progress.sent >= sizeLimit;
  const result = isCutShort ? SIZE_LIMIT_EXCEEDED : SUCCESS;
  if (controls.paging === undefined && progress.sortResult === undefined) return result;

  const responses = progress.sortResult ? [progress.sortResult] : [];
  if (controls.paging !== undefined) {
    const goesOn = !isComplete && !isCutShort && controls.paging.size > 0;
    responses.push(pagingResponse(goesOn ? suspend(call, progress) : ''));
  }
  return { ...result, controls: responses };
}

function suspend(call: SearchCall, progress: Progress): string {
  progress.cursor.putBack();
  call.hold(progress.cursor.weight);
  return call.session.pagedSearches.suspend(call, progress);
}
