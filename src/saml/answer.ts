/** From a query to its signed response. Nothing here waits, so it all rests on one state of the data. */
import type { Element } from '@xmldom/xmldom';
import type { View } from '../entries/tree/view.js';
import { quote } from '../errors.js';
import { isAddressedTo, type Endpoint } from './endpoint.js';
import { Refusal, type Status } from './failures.js';
import { assertion, response, type Occasion, type Outcome } from './messages.js';
import { idOf, readQuery, type Query } from './query.js';
import { findContext, findSubject, release } from './release.js';
import { audienceFor } from './requester.js';
import type { Signer } from './signer.js';
import type { Markup } from './xml-writer.js';

export interface Asking {
  /** The directory as the requester sees it. */
  readonly view: View;
  readonly endpoint: Endpoint;
  readonly signer: Signer;
  /** These two are in milliseconds. */
  readonly now: number;
  readonly lifetime: number;
}

export function answer(message: Element, asking: Asking): { status: Status; response: Markup } {
  const { signer, endpoint, now } = asking;
  const occasion = { signer, now, issuer: endpoint.entityId, queryId: idOf(message) };
  let outcome: Outcome;
  try {
    outcome = decide(readQuery(message), asking, occasion);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    outcome = { status: error.status, message: error.message };
  }
  return { status: outcome.status, response: response(occasion, outcome) };
}

function decide(query: Query, asking: Asking, occasion: Occasion): Outcome {
  const { view, endpoint, now, lifetime } = asking;
  const { destination, subject } = query;
  if (destination !== undefined && !isAddressedTo(endpoint, destination)) {
    throw new Refusal(
      ['Requester', 'RequestDenied'],
      `the Destination is ${quote(destination)}, but this is ${quote(endpoint.url)}; ` +
        'use that URL, or mend the setting saml.publicUrl',
    );
  }
  const audience = audienceFor(view.access, query.issuer, view.tree.vocabulary);
  const entry = findSubject(view, findContext(view, endpoint.names), subject);
  const attributes = release(entry, query.wanted);
  // With nothing to state, SAML core (section 3.3.4) asks for success without an assertion.
  if (attributes.length === 0) return { status: ['Success'] };
  const statement = { subject, audience, attributes, expires: now + lifetime };
  return { status: ['Success'], assertion: assertion(occasion, statement) };
}
