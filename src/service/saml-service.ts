/** Starts the SAML attribute authority. Imported only when it is configured, as XML is slow to load. */
import { messageOf, SetupError } from '../errors.js';
import { Authority, type AuthorityOptions } from '../saml/authority.js';
import { Signer, type SigningFiles } from '../saml/signer.js';
import type { TlsContext } from '../tls/context.js';
import { HttpListener } from '../tls/http-listener.js';
import { EVERY_ADDRESS, listenOn, parseListenUrl, type ListenUrl } from './listen-urls.js';
import type { Settings } from './settings-schema.js';

export class SamlService {
  private readonly settings: Settings['saml'];
  private readonly address: ListenUrl;
  private readonly tls: TlsContext;
  private readonly files: SigningFiles;
  private signer: Signer;
  private listener: HttpListener | undefined;

  /** Checks the settings and the keys, so that a wrong one stops the start before the data is read. */
  constructor(listen: string, settings: Settings, tls: TlsContext | undefined) {
    this.settings = settings.saml;
    this.address = parseListenUrl('saml.listen', listen, { https: 443 });
    if (tls === undefined) {
      throw new SetupError('saml.listen needs the settings tls.certificate and tls.key');
    }
    if (EVERY_ADDRESS.includes(this.address.host) && this.settings.publicUrl === undefined) {
      throw new SetupError(
        'saml.listen is on every address, so set saml.publicUrl to the URL that clients use',
      );
    }
    this.tls = tls;
    this.files = signingFiles(settings);
    this.signer = new Signer(this.files);
  }

  get connectionCount(): number {
    return this.listener?.connectionCount ?? 0;
  }

  /** Resolves to the URL for global attributes, with the port that it got. */
  async listen(
    services: AuthorityOptions['services'],
    onResult: AuthorityOptions['onResult'],
  ): Promise<string> {
    const { settings, address, tls } = this;
    const { log } = services;
    let origin = '';
    const authority = new Authority({
      services,
      onResult,
      site: () => ({
        publicUrl: baseOf(settings.publicUrl ?? origin),
        entityId: settings.entityId,
      }),
      signer: () => this.signer,
      assertionSeconds: settings.assertionSeconds,
      bodyBytes: settings.bodyBytes,
    });
    const listener = new HttpListener({
      tls,
      log,
      limits: settings,
      onRequest: (request, response) => void authority.handle(request, response),
    });
    origin = await listenOn(address, () => listener.listen(address));
    this.listener = listener;
    tls.onReload(() => {
      try {
        this.signer = new Signer(this.files);
      } catch (error) {
        log.error(
          { reason: messageOf(error) },
          'kept the SAML signing key, as the new one is wrong',
        );
      }
    });
    return `${origin}/saml`;
  }

  async close(): Promise<void> {
    await this.listener?.close();
  }
}

function baseOf(url: string): string {
  return new URL(url).href.replace(/\/$/, '');
}

function signingFiles({ saml, tls }: Settings): SigningFiles {
  const own = { certificate: saml.signingCertificate, key: saml.signingKey };
  const { certificate, key } = (own.certificate ?? own.key) === undefined ? tls : own;
  if (certificate !== undefined && key !== undefined) return { certificate, key };
  throw new SetupError('set both of saml.signingCertificate and saml.signingKey, or neither');
}
