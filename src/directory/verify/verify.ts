/** Verification: of a store by itself, and of a running directory against its store. */
import { millisecondsOf } from '../../model/records.js';
import { DamagedStore, type Store, type StoreReader } from '../../store/store.js';
import { aheadBy } from '../clock/clock.js';
import { datedAhead } from '../clock/dating.js';
import type { Directory } from '../directory.js';
import { findHead } from '../format.js';
import { readMeta } from '../initialise.js';
import { HEAD_KEY, HORIZON_KEY, META_KEY, MISDATED_KEY } from '../layout.js';
import { verifyFacts } from './facts.js';
import { Faults, type Fault, type Findings } from './fault.js';
import { verifyHistory } from './history.js';
import { verifyImage } from './image.js';
import { verifyIndexes } from './indexes.js';
import { HEAD, HORIZON, META, MISDATED, readShaped } from './shapes.js';

export async function* verifyStore(store: Store): Findings {
  const snapshot = await store.snapshot();
  try {
    yield* verifyRows(snapshot);
  } finally {
    await snapshot.close();
  }
}

export async function* verifyDirectory(directory: Directory): Findings {
  const damage = await faultInFiles(directory.store);
  // What damaged files give is not worth reading.
  if (damage !== undefined) {
    yield [damage];
    return;
  }
  const snapshot = await directory.store.snapshot();
  try {
    yield* verifyRows(snapshot);
    yield* verifyDate(snapshot, directory.now);
    yield* verifyImage(directory, snapshot);
  } finally {
    await snapshot.close();
  }
  await directory.replica.indexing;
  yield* verifyIndexes(directory.replica.image, directory.vocabulary);
}

/** Apart from `verifyStore`: a store that is dated ahead is whole, and fit to be copied. */
export async function* verifyDate(
  reader: StoreReader,
  now: () => number | Promise<number>,
): Findings {
  const moment = (await findHead(reader))?.moment;
  if (moment === undefined || aheadBy(millisecondsOf(moment), await now()) === 0) return;
  yield [{ check: 'clock', key: HEAD_KEY, fault: datedAhead(moment) }];
}

/** Of a store that is open. Opening one checks its files too. */
async function faultInFiles(store: Store): Promise<Fault | undefined> {
  try {
    await store.checkFiles?.('all');
    return undefined;
  } catch (error) {
    if (!(error instanceof DamagedStore)) throw error;
    return { check: 'files', key: 'store', fault: error.reason };
  }
}

export async function* verifyRows(reader: StoreReader): Findings {
  const faults = new Faults();
  const [metaJson, headJson, horizonJson] = await reader.getMany([META_KEY, HEAD_KEY, HORIZON_KEY]);
  const meta = readShaped(META, [META_KEY, metaJson], faults);
  // It refuses a newer format, whose rows would all look wrong.
  if (meta !== undefined) await readMeta(reader);
  const head = readShaped(HEAD, [HEAD_KEY, headJson], faults);
  if (meta && head && meta.format !== head.format) {
    faults.add('shape', HEAD_KEY, `it is of format ${head.format}, and meta of ${meta.format}`);
  }
  const horizon =
    horizonJson === undefined ? undefined : readShaped(HORIZON, [HORIZON_KEY, horizonJson], faults);
  const [misdated = '[]'] = await reader.getMany([MISDATED_KEY]);
  readShaped(MISDATED, [MISDATED_KEY, misdated], faults);
  yield faults.take();
  if (head === undefined) return;
  yield* verifyFacts(reader, head);
  yield* verifyHistory(reader, head, horizon);
}
