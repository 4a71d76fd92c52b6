/** A server in a process of its own, with its CPU time and memory. Linux only. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { ADMIN, ADMIN_PASSWORD } from '../support/ldap.js';
import { succeed, WHO_AM_I } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import { spawnServer } from '../support/server.js';

/** Makes the server collect its garbage on SIGUSR2, and print what is left. */
const REPORTER = `process.on('SIGUSR2', () => {
  gc();
  gc();
  console.log(JSON.stringify(process.memoryUsage()));
});`;

export async function watchedServer(env = {}, { data, nodeOptions = '' } = {}) {
  const reporter = `data:text/javascript,${encodeURIComponent(REPORTER)}`;
  const NODE_OPTIONS = `--expose-gc --import=${reporter} ${nodeOptions}`;
  const server = await spawnServer({
    data,
    env: { VODIR_ADMIN_PASSWORD: ADMIN_PASSWORD, NODE_OPTIONS, ...env },
  });
  const connectAdmin = () => connectRaw(server.port, ADMIN, ADMIN_PASSWORD);
  const bystander = await connectAdmin();
  return {
    ...server,
    connectAdmin,
    admin: await connectAdmin(),
    /** Of the main thread, in milliseconds. */
    cpuTime: () => parseInt(readFileSync(`/proc/${server.child.pid}/schedstat`, 'utf8')) / 1e6,
    /** In MiB. `live` is the heap and its buffers after a collection. */
    async memory() {
      const reported = once(server.child.stdout, 'data');
      server.child.kill('SIGUSR2');
      const { rss, heapUsed, external } = JSON.parse((await reported)[0]);
      return {
        resident: Math.round(rss / 2 ** 20),
        live: Math.round((heapUsed + external) / 2 ** 20),
      };
    },
    /** How long another client waits for its answers until `work` ends, in milliseconds. */
    async waitsDuring(work) {
      let isOver = false;
      const ended = work.finally(() => (isOver = true));
      ended.catch(() => {});
      const waits = [];
      do {
        const start = performance.now();
        await succeed(bystander, WHO_AM_I);
        waits.push(performance.now() - start);
      } while (!isOver);
      await ended;
      waits.sort((a, b) => a - b);
      return { median: waits[waits.length >> 1], longest: waits.at(-1) };
    },
  };
}
