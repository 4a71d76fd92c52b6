/** `vodir serve`: runs until it is told to stop. */
import { messageOf, printable } from '../errors.js';
import type { PrepareConsole } from '../service/console-front.js';
import { createLog } from '../service/log.js';
import { startService, type Service } from '../service/service.js';
import type { Settings } from '../service/settings-schema.js';
import { readSettings } from '../service/settings.js';
import { tuneCollector } from '../service/tuning.js';
import { shellWord } from '../text.js';

export interface ServeOptions {
  readonly data?: string;
  readonly store?: string;
  readonly listen?: string[];
  readonly suffix?: string;
  readonly config?: string;
  readonly demo?: boolean;
}

/** How long the log gets to be read after a stop. */
const LAST_WORDS_MS = 500;

export async function serve({ config, demo, ...flags }: ServeOptions): Promise<void> {
  const settings = readSettings({ flags, environment: process.env, file: config });
  // Everything that the server writes is for its owner alone.
  process.umask(0o077);
  const log = await createLog(settings.log);
  const stopSignal = new Promise<string>((resolve) => {
    process.on('SIGTERM', resolve).on('SIGINT', resolve);
  });
  let isLoading = true;
  void stopSignal.then((signal) => {
    if (!isLoading) return;
    // Nothing has been accepted yet, and a large directory would take a while to load.
    log.info({ signal }, 'stopped while loading');
    process.exit(0);
  });
  // Unhandled, a SIGHUP would end a server that is still loading. A failed start is reported below.
  process.on('SIGHUP', () => void starting.then(reloadTls, () => undefined));
  const onLoaded = (): void => {
    isLoading = false;
    // Not sooner: while the directory loads, a collection finds next to nothing.
    tuneCollector();
  };
  const starting = startService(settings, { log, demo, onLoaded, prepareConsole });
  const service = await starting;

  const { entityCount, groupCount } = service.services.directory.replica.image;
  log.info({ entities: entityCount, groups: groupCount }, 'ready');
  process.stdout.write(
    `${greeting(service, settings, demo === true)
      .map(printable)
      .join('\n')}\n`,
  );

  log.info({ signal: await stopSignal }, 'stopping');
  await service.stop();
  log.info('stopped');
  // Binds that wait for their turn, or a log that nobody reads, would keep the process alive.
  setTimeout(() => process.exit(), LAST_WORDS_MS).unref();
}

/** Loaded only if it is on. */
const prepareConsole: PrepareConsole = async (settings, tls) =>
  new (await import('../web/console.js')).Console(settings, tls);

function reloadTls({ services: { tls, log } }: Service): void {
  try {
    tls?.reload();
    log.info(tls ? 'reloaded the TLS files' : 'there are no TLS files to reload');
  } catch (error) {
    log.error({ reason: messageOf(error) }, 'kept the TLS files in use, as the new ones are wrong');
  }
}

function greeting(service: Service, settings: Settings, demo: boolean): string[] {
  const { suffix, adminDn } = service.services.tree;
  const lines = [`vodir is serving ${suffix} on ${service.urls.join(' and ')}`];
  if (service.webUrl !== undefined) lines.push(`Console: ${service.webUrl} (sign in as admin)`);
  if (service.samlUrl !== undefined) lines.push(`SAML attribute authority: ${service.samlUrl}`);
  if (service.monitorUrl !== undefined) lines.push(`Monitoring: ${service.monitorUrl}`);
  if (service.generatedPassword !== undefined) {
    lines.push('', `Administrator: ${adminDn}`, `Password: ${service.generatedPassword}`);
    lines.push('This is the only time that it is shown. VODIR_ADMIN_PASSWORD overrides it.');
  }
  if (!demo) return lines;
  if (!service.loadedDemo)
    lines.push('', 'The directory holds data, so the example was not loaded.');
  const url = service.urls.find((each) => each.startsWith('ldap:')) ?? service.urls[0] ?? '';
  const command = [
    `ldapsearch -x -LLL -H ${shellWord(url.replace('//0.0.0.0:', '//127.0.0.1:'))}`,
    `-D ${shellWord(adminDn)} ${passwordOption(service, settings)} -b ${shellWord(suffix)}`,
    "'(&(voIdentity=eve@example.org)(voAttributesIn=/Math-VO))' voAttribute isMemberOf",
  ];
  return [...lines, '', 'Ask what holds for Eve in /Math-VO:', '', `  ${command.join(' ')}`, ''];
}

/** A password that the operator chose is referred to, and never printed. */
function passwordOption({ generatedPassword }: Service, settings: Settings): string {
  if (generatedPassword !== undefined) return `-w ${generatedPassword}`;
  if (settings.adminPassword !== undefined) return '-w "$VODIR_ADMIN_PASSWORD"';
  const file = settings.adminPasswordFile;
  return file === undefined ? '-W' : `-w "$(tr -d '\\r\\n' < ${shellWord(file)})"`;
}
