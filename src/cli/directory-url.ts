/** Whether a command means a server at a URL. `service/locate.ts` decides among the rest. */
import { Failure } from '../tasks/failure.js';
import type { ConnectionOptions } from './options.js';

/** A flag beats a variable, so `--data` works in a shell that has VODIR_URL set. */
export function remoteUrl(options: ConnectionOptions): string | undefined {
  const firstOf = (names: (keyof ConnectionOptions)[]): string | undefined =>
    names.find((name) => options[name] !== undefined);
  const local = firstOf(['data', 'store', 'config', 'suffix']);
  if (local !== undefined && options.url !== undefined) {
    throw new Failure(
      'invalid',
      `--${local} is for a directory on this machine; leave out it or --url`,
    );
  }
  const { VODIR_URL, VODIR_STORE } = process.env;
  if (VODIR_URL && VODIR_STORE && local === undefined && options.url === undefined) {
    throw new Failure(
      'invalid',
      'VODIR_URL and VODIR_STORE each name a directory; unset one, or choose with --url or --store',
    );
  }
  const url = options.url ?? (local === undefined ? VODIR_URL || undefined : undefined);
  if (url !== undefined || !firstOf(['bind', 'passwordFile', 'ca', 'cert', 'key'])) return url;
  throw new Failure(
    'invalid',
    'the options for signing in need --url; without it, a command acts as the administrator',
  );
}
