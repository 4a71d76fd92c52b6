/** `vodir verify` */
import type { Command } from 'commander';
import { loadSchema } from '../../schema/load.js';
import { DamagedStore, EXPORT_FIRST, SALVAGE_OR_RESTORE } from '../../store/store.js';
import { EXIT } from '../../tasks/failure.js';
import { MOST_FAULTS, verifyIdleStore, verifyServer, type Verdict } from '../../tasks/verify.js';
import { localSettings, openIdleStore } from '../connect-local.js';
import { withClient } from '../connect.js';
import { remoteUrl } from '../directory-url.js';
import { declare, JSON_FLAG, type Options } from '../options.js';
import { note, plural, Progress, show, styled } from '../output.js';

export function register(program: Command): void {
  declare(program, [
    {
      usage: 'verify',
      summary: "check the store, and a running server's memory against it",
      flags: JSON_FLAG,
      examples: ['verify', 'verify --url ldaps://vo.example.org --json'],
      run: verify,
    },
  ]);
}

async function verify(options: Options): Promise<void> {
  const progress = new Progress();
  progress.announce('Verifying…');
  const { faults, warnings, isServed } = await examine(options).finally(() => progress.clear());
  show(options, warnings.length > 0 ? { faults, warnings } : { faults }, () => {
    if (faults.length === 0) return ['no faults found'];
    return faults.map(({ check, key, fault }) => [styled('red', check), ` ${key}: ${fault}`]);
  });
  for (const { key, fault } of warnings) note(`warning: ${key}: ${fault}`);
  if (faults.length === 0) return;
  process.exitCode = EXIT.failed;
  const count = `${faults.length >= MOST_FAULTS ? 'stopped after' : 'found'} ${plural(faults.length, 'fault')}`;
  note(`${count}. ${adviceFor(faults, isServed)}`);
}

function adviceFor(faults: Verdict['faults'], isServed: boolean): string {
  const checks = new Set(faults.map(({ check }) => check).filter((check) => check !== 'clock'));
  if (checks.size === 0) return 'The store is sound; check the clock, as docs/operations.md says';
  if ([...checks].every((check) => check === 'image' || check === 'index')) {
    return 'The store is sound, so restart the server';
  }
  return isServed ? EXPORT_FIRST : SALVAGE_OR_RESTORE;
}

export async function examine(options: Options): Promise<Verdict & { isServed: boolean }> {
  const verdict = remoteUrl(options) === undefined ? await examineIfIdle(options) : undefined;
  if (verdict !== undefined) return { ...verdict, isServed: false };
  return { ...(await withClient(options, verifyServer)), isServed: true };
}

async function examineIfIdle(options: Options): Promise<Verdict | undefined> {
  const settings = localSettings(options);
  const schema = loadSchema(settings.schemaFiles);
  try {
    const store = await openIdleStore(settings);
    return await (store && verifyIdleStore(store, schema).finally(() => store.close()));
  } catch (error) {
    if (!(error instanceof DamagedStore)) throw error;
    return { faults: [{ check: 'files', key: 'store', fault: error.reason }], warnings: [] };
  }
}
