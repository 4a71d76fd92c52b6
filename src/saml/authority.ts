/** The SAML attribute authority over HTTP: GET gives an endpoint's metadata, and POST asks it. */
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import type { Directory } from '../directory/directory.js';
import { View } from '../entries/tree/view.js';
import { DirectoryError, type ErrorCode } from '../errors.js';
import { answer } from './answer.js';
import { endpointAt, type Endpoint, type Site } from './endpoint.js';
import { Fault } from './failures.js';
import { metadata } from './messages.js';
import { authenticate, requesterOf, type SignIn } from './requester.js';
import type { Signer } from './signer.js';
import { unwrap, wrap, wrapFault } from './soap.js';
import { document } from './xml-writer.js';

export interface AuthorityOptions {
  readonly services: SignIn & { readonly directory: Directory; readonly log: Logger };
  /** Asked each time: the port is known only once listening, and keys are reloaded. */
  readonly site: () => Site;
  readonly signer: () => Signer;
  readonly assertionSeconds: number;
  readonly bodyBytes: number;
  /** Told of every result, for metrics. */
  readonly onResult?: (result: string, milliseconds: number) => void;
}

interface Reply {
  readonly httpStatus: number;
  readonly body: string;
  readonly headers?: OutgoingHttpHeaders;
  /** One of a fixed few words, for logs and metrics. */
  readonly result: string;
}

const HTTP_STATUSES: Partial<Record<ErrorCode, number>> = {
  'invalid-credentials': 401,
  busy: 503,
  unavailable: 503,
};

const HEADERS_BY_STATUS: Readonly<Record<number, OutgoingHttpHeaders>> = {
  401: { 'WWW-Authenticate': 'Basic realm="vodir", charset="UTF-8"' },
  405: { Allow: 'GET, HEAD, POST' },
  503: { 'Retry-After': '5' },
};

export class Authority {
  private readonly options: AuthorityOptions;

  constructor(options: AuthorityOptions) {
    this.options = options;
  }

  /** Never rejects: whatever goes wrong becomes a SOAP fault. */
  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const startedAt = performance.now();
    const source = request.socket.remoteAddress;
    const reply = await this.route(request).catch((error: unknown) => this.failure(error));
    const { httpStatus, body, result } = reply;
    response.writeHead(httpStatus, {
      'Content-Type': 'text/xml; charset=utf-8',
      'Content-Length': Buffer.byteLength(body),
      'Cache-Control': 'no-cache, no-store',
      Pragma: 'no-cache',
      ...HEADERS_BY_STATUS[httpStatus],
      ...reply.headers,
    });
    response.end(body);
    const { log } = this.options.services;
    const isFailedSignIn = httpStatus === 401 && request.headers.authorization !== undefined;
    if (isFailedSignIn) log.info({ source }, 'a SAML requester failed to sign in');
    else log.debug({ source, result }, 'answered a SAML request');
    this.options.onResult?.(result, performance.now() - startedAt);
  }

  private async route(request: IncomingMessage): Promise<Reply> {
    const { site, signer } = this.options;
    const endpoint = endpointAt(site(), request.url ?? '');
    if (request.method === 'POST') return this.query(request, endpoint);
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      throw new Fault('POST a query, or GET the metadata', 405);
    }
    const body = document(metadata(endpoint, signer()));
    const headers = { 'Content-Type': 'application/samlmetadata+xml' };
    return { httpStatus: 200, body, headers, result: 'metadata' };
  }

  private async query(request: IncomingMessage, endpoint: Endpoint): Promise<Reply> {
    const { services, signer, assertionSeconds, bodyBytes } = this.options;
    const { directory, tree } = services;
    const body = await readBody(request, bodyBytes);
    const caller = await authenticate(services, request);
    // Rights are read after the last wait, and a stranger's XML is never parsed.
    const view = new View(tree, directory.read(caller));
    requesterOf(view.access);
    const { status, response } = answer(unwrap(body), {
      view,
      endpoint,
      signer: signer(),
      now: directory.clock.wall(),
      lifetime: assertionSeconds * 1000,
    });
    return { httpStatus: 200, body: wrap(response), result: status[1] ?? status[0] };
  }

  private failure(error: unknown): Reply {
    let fault = faultFor(error);
    if (fault === undefined) {
      this.options.services.log.error({ err: error }, 'a SAML request failed');
      fault = new Fault("an internal error occurred; see the server's log", 500, 'Server');
    }
    const { httpStatus, code } = fault;
    const result = httpStatus === 500 ? `fault${code}` : `http${httpStatus}`;
    return { httpStatus, body: wrapFault(fault), result };
  }
}

function faultFor(error: unknown): Fault | undefined {
  if (error instanceof Fault) return error;
  if (!(error instanceof DirectoryError)) return undefined;
  const httpStatus = HTTP_STATUSES[error.code];
  return new Fault(error.message, httpStatus, httpStatus === 503 ? 'Server' : 'Client');
}

/** Past the limit it rejects at once. The rest is thrown away, so that the fault can be delivered. */
function readBody(request: IncomingMessage, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const refuse = (): void => {
      request.off('data', keep).resume();
      reject(new Fault(`the body is over ${limit} bytes (the setting saml.bodyBytes)`, 413));
    };
    const keep = (chunk: Buffer): void => {
      size += chunk.length;
      if (size > limit) refuse();
      else chunks.push(chunk);
    };
    request.on('data', keep).once('end', () => resolve(Buffer.concat(chunks)));
    request.once('error', () => reject(new Fault('the body was cut short', 400)));
    if (Number(request.headers['content-length']) > limit) refuse();
  });
}
