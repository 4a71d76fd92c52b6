/** `vodir verify` */
import type { Command } from 'commander';
import type { Fault } from '../../directory/verify/fault.js';
import { verifyStore } from '../../directory/verify/verify.js';
import { DamagedStore } from '../../store/store.js';
import { EXIT } from '../../tasks/failure.js';
import { openIdleStore } from '../connect-local.js';
import { remoteUrl, withClient } from '../connect.js';
import { declare, JSON_FLAG, type Options } from '../options.js';
import { note, plural, Progress, show, styled } from '../output.js';

/** One damaged record may cause a fault in each that names it. */
const MOST_FAULTS = 1000;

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
  const faults = await findFaults(options).finally(() => progress.clear());
  show(options, { faults }, () => {
    if (faults.length === 0) return ['no faults found'];
    return faults.map(({ check, key, fault }) => [styled('red', check), ` ${key}: ${fault}`]);
  });
  if (faults.length === 0) return;
  process.exitCode = EXIT.failed;
  const isInMemory = faults.every(({ check }) => check === 'image' || check === 'index');
  const advice = isInMemory
    ? 'the store is sound, so restart the server'
    : 'keep the store as it is, and restore a backup into a new one';
  note(
    `${faults.length >= MOST_FAULTS ? 'stopped after' : 'found'} ${plural(faults.length, 'fault')}; ${advice}`,
  );
}

/** An idle store is read without loading it, so one that would not load is reported on too. */
export async function findFaults(options: Options): Promise<Fault[]> {
  try {
    const store = remoteUrl(options) === undefined ? await openIdleStore(options, {}) : undefined;
    if (store !== undefined) return await collect(verifyStore(store)).finally(() => store.close());
  } catch (error) {
    if (!(error instanceof DamagedStore)) throw error;
    return [{ check: 'files', key: 'store', fault: error.reason }];
  }
  return withClient(options, (client) => collect(client.pages('verify', {})));
}

async function collect(batches: AsyncIterable<readonly Fault[]>): Promise<Fault[]> {
  let faults: Fault[] = [];
  for await (const batch of batches) {
    faults = faults.concat(batch);
    if (faults.length >= MOST_FAULTS) break;
  }
  return faults.slice(0, MOST_FAULTS);
}
