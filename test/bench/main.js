/** `npm run bench`: vodir beside slapd. docs/performance.md gives the method. */
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { measureFirstBinds } from './binds.js';
import { chartOf } from './chart.js';
import { median, runLoad, writeRequests } from './generator.js';
import { checkAgreement, measure, requestsOf } from './measure.js';
import { loadSlapd, loadVodir, residentMegabytes, startSlapd, startVodir } from './servers.js';
import { measureWaits } from './waits.js';
import {
  ADDS,
  ADDS_FEW_INDEXES,
  BY_UID,
  groupWrites,
  MIXED,
  READS,
  UNFORESEEN,
  UNINDEXED,
} from './workloads.js';

const { values } = parseArgs({
  options: {
    entities: { type: 'string', default: '100000' },
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '3' },
    only: { type: 'string', default: '' },
    keep: { type: 'string' },
    chart: { type: 'string' },
  },
});
const plan = { entities: +values.entities, rounds: +values.rounds, seconds: +values.seconds };
const isWanted = (name) => new RegExp(values.only, 'i').test(name);
const figure = (number) => number.toLocaleString('en', { maximumSignificantDigits: 3 });

async function narrowSlapd(indexes) {
  const [, slapd] = servers;
  if (slapd.indexes === indexes) return;
  slapdMegabytes = Math.max(slapdMegabytes, residentMegabytes(slapd));
  await slapd.stop();
  servers[1] = await startSlapd(slapdStore.folder, indexes);
}

async function compareServers() {
  console.log(
    '| Work | vodir /s | slapd /s | Ratio (range) | While warming up | CPU µs: vodir, slapd | Generator CPU |',
  );
  console.log('|---|--:|--:|--:|--:|--:|--:|');
  const rows = [];
  const workloads = [...READS, ...MIXED, ADDS, ADDS_FEW_INDEXES];
  for (const workload of workloads.filter(({ name }) => isWanted(name))) {
    const isRead = READS.includes(workload);
    if (!isRead) await narrowSlapd(workload === ADDS_FEW_INDEXES ? 'few' : 'usual');
    const row = await measure(servers, workload, plan);
    // Afterwards, so that the warm-up meets a server that has not seen such a search.
    if (isRead) await checkAgreement(servers, workload, plan.entities);
    const range = [Math.min(...row.ratios), Math.max(...row.ratios)].map((r) => r.toFixed(2));
    const cells = [
      row.name,
      ...row.medians.map(({ rate }) => figure(rate)),
      `${row.ratio.toFixed(2)} (${range.join('–')})`,
      row.coldRatio.toFixed(2),
      row.medians.map(({ cpuMicroseconds }) => figure(cpuMicroseconds)).join(', '),
      `${Math.round(row.medians[0].generatorShare * 100)}%`,
    ];
    console.log(`| ${cells.join(' | ')} |`);
    rows.push(row);
  }
  console.log();
  for (const { name, ratio, must, slowUntil } of rows) {
    if (ratio < must) console.log(`${name}: short of ${must}`);
    if (!UNFORESEEN.some((workload) => workload.name === name)) continue;
    console.log(`${name}: no answer took 100 ms after the first ${slowUntil.toFixed(1)} s`);
  }
  return rows;
}

async function compareGroupSizes(vodir, attribute) {
  const times = { large: [], small: [] };
  for (let round = 0; round < plan.rounds; round++) {
    for (const size of ['large', 'small']) {
      const file = writeRequests(Array(500).fill(groupWrites(size, attribute)).flat());
      times[size].push((await runLoad(vodir, file, { connections: 1 })).medianMs);
    }
  }
  const [large, small] = [median(times.large), median(times.small)];
  console.log(
    `One ${attribute}: ${figure(large)} ms on the large group, ${figure(small)} ms on a group of 10`,
  );
}

async function lookUpsDuringScan(server) {
  const lookUps = writeRequests(requestsOf(BY_UID, server.name, plan.entities, 100_000));
  const load = { seconds: plan.seconds, connections: 1 };
  const alone = await runLoad(server, lookUps, load);
  const scans = runLoad(server, writeRequests([UNINDEXED]), load);
  const during = await runLoad(server, lookUps, load);
  console.log(
    `${server.name}: 99th-percentile look-up ${figure(alone.p99Ms)} ms alone, ` +
      `${figure(during.p99Ms)} ms during an unindexed search of ${figure((await scans).medianMs)} ms`,
  );
}

const slapdStore = await loadSlapd(plan.entities, values.keep);
const vodirStore = await loadVodir(plan.entities, values.keep);
const imports = [vodirStore, slapdStore].map(({ importSeconds }) => `${figure(importSeconds)} s`);
console.log(
  `${figure(plan.entities)} entities. vodir import: ${imports[0]}; slapadd -q: ${imports[1]}`,
);

const starts = [];
let vodir;
for (let round = 0; round < plan.rounds; round++) {
  await vodir?.stop();
  vodir = await startVodir(vodirStore.data);
  starts.push(vodir.startSeconds);
}
console.log(
  `Start to first answer: ${figure(median(starts))} s, in ${figure(residentMegabytes(vodir))} MB\n`,
);

const servers = [vodir, await startSlapd(slapdStore.folder, 'all')];
let slapdMegabytes = 0;
const rows = await compareServers();
for (const attribute of isWanted('group size') ? ['member', 'voAttribute'] : []) {
  await compareGroupSizes(vodir, attribute);
}
for (const server of isWanted('unindexed') ? servers : []) await lookUpsDuringScan(server);
for (const server of servers) {
  const megabytes = Math.max(residentMegabytes(server), server === vodir ? 0 : slapdMegabytes);
  console.log(`${server.name}: ${figure(megabytes)} MB resident after the runs`);
  await server.stop();
}
if (isWanted('first binds')) await measureFirstBinds(plan.rounds);
if (isWanted('longest wait')) await measureWaits(plan.entities);
if (values.chart) writeFileSync(values.chart, chartOf(rows));
