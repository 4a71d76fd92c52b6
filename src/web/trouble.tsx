/** The pages for a request that could not be served. */
import type { Logger } from 'pino';
import { DirectoryError, messageOf } from '../errors.js';
import { kindOf } from '../tasks/failure.js';
import { Mistake } from './fields.js';
import type { Sheet } from './page.js';
import { loneSheet } from './parts/lone.js';
import { sentence } from './words.js';

type Status = NonNullable<Sheet['status']>;

/** Of the request itself, before any task has seen it. */
export class Refusal extends Error {
  readonly status: Status;

  constructor(status: Status, message: string) {
    super(message);
    this.status = status;
  }
}

export function troubleSheet(error: unknown, log: Logger): Sheet {
  const message = sentence(messageOf(error));
  if (error instanceof Refusal) return sheet(error.status, 'That did not work', message);
  const isBusy = error instanceof DirectoryError && error.code === 'busy';
  const kind = error instanceof Mistake ? 'invalid' : kindOf(error);
  if (isBusy || kind === 'unreachable') return sheet(503, 'Try again soon', message);
  if (kind === 'denied') return sheet(403, 'You may not do this', message);
  if (kind === 'notFound') {
    // It repeats nothing of the request, so a hidden thing reads exactly as a missing one does.
    return sheet(404, 'Not found', 'There is no such page, or it is not yours to see.');
  }
  if (kind !== undefined) return sheet(400, 'That did not work', message);
  log.error({ err: error }, 'a page of the console failed');
  return sheet(500, 'Something went wrong', "The fault is the server's, and is in its log.");
}

function sheet(status: Status, title: string, message: string): Sheet {
  const content = (
    <>
      <p>{message}</p>
      <p>
        <a href="/">Go to the home page</a>
      </p>
    </>
  );
  return { ...loneSheet(title, content), status };
}
