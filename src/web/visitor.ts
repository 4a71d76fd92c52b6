/** Who is behind a request: the cookie of a sign-in, and how one begins and ends. */
import { TLSSocket } from 'node:tls';
import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import { ANONYMOUS, type Caller } from '../directory/access.js';
import {
  ADMIN_CLAIM,
  claimByLabelOrEmail,
  type Claim,
} from '../directory/sign-in/authenticator.js';
import type { Credit, SignIns } from '../directory/sign-in/sign-ins.js';
import { DirectoryError, messageOf } from '../errors.js';
import type { Services } from '../ldap/call.js';
import { foldCase } from '../schema/prepare.js';
import type { Door } from './door.js';

export type Exchange = Context<{ Bindings: HttpBindings }>;

const LONGEST_NOTICE = 400;

interface Options {
  readonly services: Pick<Services, 'authenticator' | 'directory' | 'tls' | 'log'>;
  readonly signIns: SignIns;
  readonly door: Door;
}

export class Visitor {
  readonly source: string;
  private readonly exchange: Exchange;
  private readonly options: Options;

  constructor(exchange: Exchange, options: Options) {
    this.exchange = exchange;
    this.options = options;
    this.source = options.door.sourceOf(exchange.env.incoming);
  }

  async caller(): Promise<Caller> {
    const ticket = this.cookie('sign-in');
    if (ticket === undefined) return ANONYMOUS;
    const shown = (): Credit | undefined => {
      try {
        return this.holderOfCertificate();
      } catch (error) {
        if (error instanceof DirectoryError && error.code === 'invalid-credentials') return;
        throw error;
      }
    };
    return (await this.options.signIns.callerOf(ticket, shown)) ?? ANONYMOUS;
  }

  async byPassword(name: string, password: string): Promise<void> {
    const { authenticator, directory } = this.options.services;
    const claim = claimByTypedName(name);
    try {
      const caller = await authenticator.byPassword(claim, password, this.source);
      await this.begin({ caller }, 'password');
    } catch (error) {
      // A name that is nobody's may be a password typed into the wrong field.
      const isKnown = claim.find(directory.image) !== undefined;
      this.logFailure({ account: isKnown ? claim.account : 'unknown' });
      throw error;
    }
  }

  async byCertificate(): Promise<void> {
    try {
      await this.begin(this.holderOfCertificate(), 'certificate');
    } catch (error) {
      this.logFailure({ reason: messageOf(error) });
      throw error;
    }
  }

  async end(): Promise<void> {
    const ticket = this.cookie('sign-in');
    if (ticket !== undefined) await this.options.signIns.end(ticket);
    this.setCookie('sign-in', undefined);
  }

  leaveNotice(text: string): void {
    const characters = [...text.toWellFormed()];
    const shortened =
      characters.length > LONGEST_NOTICE
        ? [...characters.slice(0, LONGEST_NOTICE), '…']
        : characters;
    this.setCookie('notice', Buffer.from(shortened.join('')).toString('base64url'));
  }

  takeNotice(): string | undefined {
    const notice = this.cookie('notice');
    if (notice === undefined) return undefined;
    this.setCookie('notice', undefined);
    return Buffer.from(notice, 'base64url').toString();
  }

  private async begin(credit: Credit, method: 'password' | 'certificate'): Promise<void> {
    const { services, signIns } = this.options;
    const former = this.cookie('sign-in');
    this.setCookie('sign-in', await signIns.begin(credit));
    if (former !== undefined) await signIns.end(former);
    const signIn = { caller: credit.caller, source: this.source, method };
    services.authenticator.signIns.record('a sign-in to the console succeeded', signIn);
  }

  private holderOfCertificate(): Credit {
    const { tls, authenticator } = this.options.services;
    const { socket } = this.exchange.env.incoming;
    // A proxy's certificate is its own, and not that of whoever it speaks for.
    const isDirect = !this.options.door.isProxy(socket.remoteAddress ?? '');
    const isShown = isDirect && socket instanceof TLSSocket;
    const certificate = isShown ? tls?.clientCertificate(socket) : undefined;
    if (certificate) return { caller: authenticator.byCertificate(certificate), certificate };
    throw new DirectoryError(
      'invalid-credentials',
      'your browser showed no certificate that is from a trusted CA, in date and not revoked',
    );
  }

  private logFailure(details: Record<string, string>): void {
    const record = { source: this.source, ...details };
    this.options.services.log.info(record, 'a sign-in to the console failed');
  }

  private cookie(purpose: string): string | undefined {
    return getCookie(this.exchange, this.cookieName(purpose));
  }

  private setCookie(purpose: string, value: string | undefined): void {
    const name = this.cookieName(purpose);
    // Lax, so that a link in a mail finds its reader signed in.
    const options = {
      httpOnly: true,
      sameSite: 'Lax',
      secure: this.options.door.isSecure,
    } as const;
    if (value === undefined) deleteCookie(this.exchange, name, options);
    else setCookie(this.exchange, name, value, options);
  }

  /** The prefix keeps other hosts of the domain from setting it. Cookies take no notice of ports. */
  private cookieName(purpose: string): string {
    const { isSecure, url } = this.options.door;
    return `${isSecure ? '__Host-' : ''}vodir${url.port}-${purpose}`;
  }
}

/** As for the command line's `--bind`. */
function claimByTypedName(name: string): Claim {
  return foldCase(name) === 'admin' ? ADMIN_CLAIM : claimByLabelOrEmail(name);
}
