/** Recovers a damaged data folder into a new one. The damaged one is only read, and not locked. */
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { recover, type Account } from '../directory/salvage/recover.js';
import { checkSuffix } from '../entries/tree/tree.js';
import { quote } from '../errors.js';
import { ENTITY_PREFIX, GROUP_PREFIX, momentOf } from '../model/records.js';
import { FACT_PREFIX } from '../directory/layout.js';
import { loadSchema } from '../schema/load.js';
import { holdsStore, storeFolder } from '../service/data-folder.js';
import { fillStore } from '../service/fill-store.js';
import { isServed, locate, locateNamed } from '../service/locate.js';
import { requireSameSuffix } from '../service/same-suffix.js';
import { DEFAULT_SUFFIX, type Settings } from '../service/settings-schema.js';
import { readRemains } from '../store/level/remains.js';
import { EXPORT_FIRST } from '../store/store.js';
import { Failure } from './failure.js';

export interface Salvage extends Account {
  readonly entities: number;
  /** Not counting the root. */
  readonly groups: number;
}

export async function salvage(settings: Settings, into: string): Promise<Salvage> {
  await requireSalvageable(settings, into);
  const suffix = checkSuffix(loadSchema(settings.schemaFiles), settings.suffix ?? DEFAULT_SUFFIX);
  const { rows, account } = await fillStore(locateNamed({ data: into }), async () => {
    const remains = await readRemains(storeFolder(settings.data));
    const recovery = await recover(remains, { suffix, now: momentOf(Date.now()) });
    requireSameSuffix(recovery.suffix, settings);
    return recovery;
  });
  const countOf = (prefix: string): number =>
    [...rows.keys()].filter((key) => key.startsWith(FACT_PREFIX + prefix)).length;
  return { entities: countOf(ENTITY_PREFIX), groups: countOf(GROUP_PREFIX) - 1, ...account };
}

/** Whether the new directory is known to be the old one, history and all. */
export function isWhole(account: Account): boolean {
  const { laterChanges, historyLostUntil, assumedSuffix } = account;
  // The loss of any fact costs the history too.
  return laterChanges === 'none' && historyLostUntil === undefined && assumedSuffix === undefined;
}

async function requireSalvageable(settings: Settings, into: string): Promise<void> {
  const { data, store } = locate(settings);
  if (store !== undefined) {
    throw new Failure(
      'invalid',
      'a salvage reads the LevelDB in a data folder, but the setting store or the folder names a ' +
        'database; for PostgreSQL, use "vodir restore" on an empty one',
    );
  }
  if (!holdsStore(data)) {
    throw new Failure(
      'unreachable',
      `there is no store in ${quote(data)}; name the damaged data folder with --data`,
    );
  }
  const isInside = (folder: string): boolean =>
    (realPathOf(into) + sep).startsWith(realPathOf(folder) + sep);
  if (isInside(data) || isInside(storeFolder(data))) {
    throw new Failure('invalid', `--into must be outside ${quote(data)}, which is left as it is`);
  }
  if (await isServed(data)) {
    throw new Failure('conflict', `a server is running on ${quote(data)}. ${EXPORT_FIRST}`);
  }
}

/** Also of a path whose end does not exist yet. */
function realPathOf(path: string): string {
  const full = resolve(path);
  return existsSync(full) ? realpathSync(full) : join(realPathOf(dirname(full)), basename(full));
}
