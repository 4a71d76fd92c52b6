/** RFC 3909. Only a search can be cancelled: a write that has been accepted goes on. */
import type { Call } from '../call.js';
import { SUCCESS } from '../result-codes.js';
import { SEQUENCE } from '../wire/ber.js';
import { decodeInner } from '../wire/controls.js';
import type { Result } from '../wire/encode.js';
import type { ExtendedRequest } from '../wire/requests.js';

const CANCELLED: Result = { code: 118 };
const NO_SUCH_OPERATION: Result = { code: 119, message: 'no such request is under way' };
const TOO_LATE: Result = { code: 120 };
const CANNOT_CANCEL: Result = { code: 121, message: 'only a search can be cancelled' };

export function cancel({ request, connection }: Call<ExtendedRequest>): Result | Promise<Result> {
  const id = decodeInner(request.value, (outer) => outer.enter(SEQUENCE).integer());
  const target = connection.callWithId(id);
  if (target === undefined || target.isAbandoned) return NO_SUCH_OPERATION;
  if (target.request.kind !== 'search') return CANNOT_CANCEL;
  target.isAbandoned = true;
  return new Promise((resolve) => {
    target.onLateOutcome = (outcome) => {
      resolve(outcome === undefined ? SUCCESS : TOO_LATE);
      return outcome ?? CANCELLED;
    };
  });
}
