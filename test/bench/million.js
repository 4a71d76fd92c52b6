/** vodir alone, with default settings, at 100,000 entities and at ten times that. */
import { parseArgs } from 'node:util';
import { measure } from './measure.js';
import { loadVodir, residentMegabytes, startVodir } from './servers.js';
import {
  BY_CONTEXT,
  BY_UID,
  RANGE_OF_TEN,
  THOUSAND_ONE_BY_ONE,
  TWENTY_APPLICATIONS,
  UNFORESEEN,
} from './workloads.js';

const NEW_INDEXES = [...UNFORESEEN, RANGE_OF_TEN];
const WORKLOADS = [BY_UID, BY_CONTEXT, TWENTY_APPLICATIONS, ...NEW_INDEXES, THOUSAND_ONE_BY_ONE];

const { values } = parseArgs({ options: { keep: { type: 'string' } } });

for (const entities of [100_000, 1_000_000]) {
  const { data, importSeconds } = await loadVodir(entities, values.keep);
  const server = await startVodir(data);
  console.log(`${entities} entities: import ${importSeconds.toFixed(1)} s`);
  console.log(`  start to first answer: ${server.startSeconds.toFixed(1)} s`);
  console.log(`  to the end of a search by attribute: ${server.indexedSeconds.toFixed(1)} s`);
  for (const workload of WORKLOADS) {
    const plan = { entities, rounds: 3, seconds: 1.5 };
    let row = await measure([server], workload, plan);
    // At this size an index may take longer to build than the warm-up lasts.
    const isBuilding = () => NEW_INDEXES.includes(workload) && row.medians[0].slowUntil > 0;
    for (let tries = 0; tries < 5 && isBuilding(); tries++) {
      row = await measure([server], workload, plan);
    }
    console.log(`  ${workload.name}: ${row.medians[0].cpuMicroseconds.toFixed(1)} µs of CPU each`);
  }
  console.log(`  resident after the runs: ${Math.round(residentMegabytes(server))} MB`);
  await server.stop();
}
