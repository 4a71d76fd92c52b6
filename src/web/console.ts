/** The console's listener: where it may listen, and how it starts and stops. */
import { getRequestListener } from '@hono/node-server';
import { SetupError } from '../errors.js';
import { prepareSearchTexts } from '../model/search-text.js';
import { inTurns } from '../model/steps.js';
import type { ConsoleFront, ConsoleGround } from '../service/console-front.js';
import { EVERY_ADDRESS, listenOn, parseListenUrl, type ListenUrl } from '../service/listen-urls.js';
import type { Settings } from '../service/settings-schema.js';
import type { TlsContext } from '../tls/context.js';
import { HttpListener } from '../tls/http-listener.js';
import { createApp } from './app.js';
import { Door, isLoopbackHost } from './door.js';

const DEMO_URL = 'http://127.0.0.1:8389';

export class Console implements ConsoleFront {
  private readonly settings: Settings['web'];
  private readonly address: ListenUrl;
  private readonly tls: TlsContext | undefined;
  private listener: HttpListener | undefined;
  private isClosed = false;

  constructor(settings: Settings['web'], tls: TlsContext | undefined) {
    this.settings = settings;
    const url = settings.listen ?? DEMO_URL;
    this.address = parseListenUrl('web.listen', url, { http: 80, https: 443 });
    this.tls = this.address.scheme === 'https' ? tls : undefined;
    const fault = this.faultInSettings();
    if (fault !== undefined) throw new SetupError(fault);
  }

  get connectionCount(): number {
    return this.listener?.connectionCount ?? 0;
  }

  async listen(ground: ConsoleGround): Promise<string> {
    const { settings, address, tls } = this;
    const door = new Door(settings, address);
    const app = createApp(ground, settings, door);
    const handle = getRequestListener(app.fetch, { overrideGlobalObjects: false });
    const listener = new HttpListener({
      tls,
      log: ground.services.log,
      limits: settings,
      isProxy: (source) => door.isProxy(source),
      onRequest: (request, response) => void handle(request, response),
    });
    door.listeningAt = await listenOn(address, () =>
      listener.listen(address).catch((error: NodeJS.ErrnoException) => {
        if (settings.listen !== undefined || error.code !== 'EADDRINUSE') throw error;
        return listener.listen({ ...address, port: 0 });
      }),
    );
    this.listener = listener;
    const { replica } = ground.services.directory;
    const steps = prepareSearchTexts(() => (this.isClosed ? undefined : replica.image));
    void replica.indexing.then(() => inTurns(steps));
    return door.url.origin;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.listener?.close();
  }

  private faultInSettings(): string | undefined {
    const { scheme, host } = this.address;
    const { publicUrl, proxies } = this.settings;
    const outside = publicUrl === undefined ? undefined : new URL(publicUrl);
    if (scheme === 'https' && this.tls === undefined) {
      return 'web.listen: https:// needs the settings tls.certificate and tls.key';
    }
    if (scheme === 'http' && !isLoopbackHost(host) && proxies.length === 0) {
      return (
        'web.listen: passwords would cross the network in the clear; use https://, or a loopback ' +
        'address, or name the proxy that ends TLS in web.proxies'
      );
    }
    if (proxies.length > 0 && outside?.protocol !== 'https:') {
      return 'web.proxies needs web.publicUrl, with the https:// address that people open';
    }
    if (EVERY_ADDRESS.includes(host) && outside === undefined) {
      return 'web.listen is on every address, so set web.publicUrl to the one that people open';
    }
    if (
      outside?.protocol === 'http:' &&
      (scheme === 'https' || !isLoopbackHost(outside.hostname))
    ) {
      return 'web.publicUrl must start with https://, unless the console is plain and on loopback';
    }
    if (outside?.protocol === 'https:' && scheme === 'http' && proxies.length === 0) {
      return 'web.publicUrl is https:// and web.listen is not, so name the proxy in web.proxies';
    }
    return undefined;
  }
}
