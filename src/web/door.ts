/** Where a request comes from, and whether it may come in at all. */
import type { IncomingMessage } from 'node:http';
import { BlockList, isIP, isIPv6 } from 'node:net';
import type { ListenUrl } from '../service/listen-urls.js';
import type { Settings } from '../service/settings-schema.js';

export function isLoopbackHost(host: string): boolean {
  return /^(localhost|127\.\d+\.\d+\.\d+|\[?::1\]?)$/i.test(host);
}

export class Door {
  /** With the port that the listener got. */
  listeningAt = '';
  private readonly publicUrl: string | undefined;
  private readonly proxies = new BlockList();
  /** It speaks plain HTTP to a proxy, and so must speak to nobody else. */
  private readonly isForProxiesOnly: boolean;

  constructor({ publicUrl, proxies }: Settings['web'], { scheme }: ListenUrl) {
    this.publicUrl = publicUrl;
    for (const address of proxies) this.proxies.addAddress(address, familyOf(address));
    this.isForProxiesOnly = scheme === 'http' && proxies.length > 0;
  }

  /** What links start with. */
  get url(): URL {
    return new URL(this.publicUrl ?? this.listeningAt);
  }

  get isSecure(): boolean {
    return this.url.protocol === 'https:';
  }

  isProxy(address: string): boolean {
    return isIP(address) !== 0 && this.proxies.check(address, familyOf(address));
  }

  /** The client's address. Each proxy adds its peer's to the end; what comes before, anyone can write. */
  sourceOf({ socket, headers }: IncomingMessage): string {
    const forwarded = String(headers['x-forwarded-for'] ?? '').split(',');
    let source = socket.remoteAddress ?? 'unknown';
    while (this.isProxy(source)) {
      const next = forwarded.pop()?.trim() ?? '';
      if (isIP(next) === 0) break;
      source = next;
    }
    return source;
  }

  /** Any other name may be a stranger's, which points here so that its pages count as ours. */
  isAddressedToUs({ socket, headers }: IncomingMessage): boolean {
    if (this.isProxy(socket.remoteAddress ?? '')) return true;
    const asked = this.asked(headers.host);
    if (this.isForProxiesOnly || asked === undefined) return false;
    return asked.hostname === this.url.hostname || isLoopbackHost(asked.hostname);
  }

  /** Browsers say where a form was, and a page cannot make them lie. */
  isFromOurPage({ headers }: IncomingMessage): boolean {
    const site = headers['sec-fetch-site'];
    if (site !== undefined && site !== 'same-origin') return false;
    const { origin } = headers;
    if (origin === undefined) return site !== undefined;
    return origin === this.url.origin || origin === this.asked(headers.host)?.origin;
  }

  private asked(host = ''): URL | undefined {
    const url = `${this.url.protocol}//${host}`;
    return URL.canParse(url) ? new URL(url) : undefined;
  }
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv6(address) ? 'ipv6' : 'ipv4';
}
