/** Who is asking, and for which audience they may have an assertion. */
import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { Access, Caller } from '../directory/access.js';
import {
  ADMIN_CLAIM,
  claimByLabel,
  claimByLabelOrEmail,
  type Claim,
} from '../directory/sign-in/authenticator.js';
import type { Authenticator } from '../directory/sign-in/authenticator.js';
import { claimFor } from '../entries/tree/bind-names.js';
import type { Tree } from '../entries/tree/tree.js';
import { quote } from '../errors.js';
import { parseIdentity } from '../model/identities.js';
import type { Entity } from '../model/nodes.js';
import { effectiveSources, resolve } from '../model/resolution.js';
import type { Vocabulary } from '../model/vocabulary.js';
import { unlessInvalid } from '../schema/rules.js';
import { valueFromBytes } from '../schema/value.js';
import type { TlsContext } from '../tls/context.js';
import { Fault, Refusal } from './failures.js';
import { NAME_FORMATS } from './names.js';

/** The global attribute that lists a requester's entity IDs. No manager of a group can write one. */
const ENTITY_IDS = NAME_FORMATS.entity;

export interface SignIn {
  readonly authenticator: Authenticator;
  readonly tls: TlsContext | undefined;
  readonly tree: Tree;
}

export async function authenticate(services: SignIn, request: IncomingMessage): Promise<Caller> {
  const source = request.socket.remoteAddress ?? 'unknown';
  const caller = await callerOf(services, request, source);
  const method = request.headers.authorization === undefined ? 'certificate' : 'password';
  services.authenticator.signIns.record('a SAML requester signed in', { caller, source, method });
  return caller;
}

/** A password that is sent decides, right or wrong. Only without one does a certificate count. */
async function callerOf(
  services: SignIn,
  request: IncomingMessage,
  source: string,
): Promise<Caller> {
  const { authenticator, tls, tree } = services;
  const { headers, socket } = request;
  if (headers.authorization === undefined) {
    const certificate = tls?.clientCertificate(socket as TLSSocket);
    if (certificate !== undefined) return authenticator.byCertificate(certificate);
    throw new Fault('sign in with HTTP Basic, or with a client certificate that is trusted', 401);
  }
  const { name, password } = basicCredentials(headers.authorization);
  const claim = claimOf(tree, name);
  if (claim === ADMIN_CLAIM) {
    throw new Fault('the administrator is no entity; sign in as one that is a voReader', 401);
  }
  return authenticator.byPassword(claim, password, source);
}

/** The requester may have been suspended or deleted since it was authenticated. */
export function requesterOf({ self }: Access): Entity {
  if (self !== undefined) return self;
  throw new Fault('the requester can no longer sign in', 401);
}

/** Clients look for their own `Issuer` as the audience, so it is that, if it is the requester's. */
export function audienceFor(
  access: Access,
  issuer: string | undefined,
  vocabulary: Vocabulary,
): string {
  const requester = requesterOf(access);
  const ownUrn = `urn:uuid:${requester.record.uuid}`;
  if (issuer === undefined || issuer === ownUrn) return ownUrn;
  const globals = resolve(effectiveSources(requester, undefined, vocabulary.schema), vocabulary);
  if (globals.get(ENTITY_IDS)?.includes(issuer)) return issuer;
  const identity = parseIdentity(issuer);
  if (identity && access.image.entityByKey(identity) === requester) return issuer;
  throw new Refusal(
    ['Requester', 'RequestDenied'],
    `the Issuer ${quote(issuer)} is not a name of ${quote(requester.label)}, who signed in; ` +
      `if it should be, add it to that entity as voAttribute: ${ENTITY_IDS}=<entity ID>`,
  );
}

function basicCredentials(header: string): { name: string; password: string } {
  const encoded = /^Basic +([A-Za-z0-9+/]+={0,2})$/i.exec(header)?.[1] ?? '';
  const bytes = Buffer.from(encoded, 'base64');
  const colon = bytes.indexOf(':');
  if (colon < 1 || colon === bytes.length - 1) {
    throw new Fault('the Authorization header must be Basic, with a name and a password', 401);
  }
  return {
    name: bytes.toString('utf8', 0, colon),
    password: valueFromBytes(bytes.subarray(colon + 1)),
  };
}

function claimOf(tree: Tree, name: string): Claim {
  if (!name.includes('=')) return claimByLabelOrEmail(name);
  return unlessInvalid(() => claimFor(tree, name)) ?? claimByLabel(name);
}
