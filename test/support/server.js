/** Starts real servers on loopback, each on a store of its own, and cleans up after them. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { Client } from 'ldapts';
import { pino } from 'pino';
import { verifyDirectory } from '../../dist/directory/verify/verify.js';
import { startService } from '../../dist/service/service.js';
import { readSettings } from '../../dist/service/settings.js';
import { ADMIN, ADMIN_PASSWORD } from './ldap.js';

export const VODIR = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

const folders = [];
const children = new Set();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** Removed when the test process ends. */
export function temporaryFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'vodir-')));
  return folders.at(-1);
}

/** A clock for `startServer`, in milliseconds. */
export function controlledClock(start = Date.UTC(2030, 0, 1)) {
  let time = start;
  return { now: () => time, advance: (milliseconds) => (time += milliseconds) };
}

function clientsOf(url) {
  const clients = [];
  return {
    /** An ldapts client; anonymous without a name. */
    async connect(name, password, options = {}) {
      const client = new Client({ url, ...options });
      clients.push(client);
      if (name !== undefined) await client.bind(name, password);
      return client;
    },
    closeAll: () => Promise.all(clients.map((client) => client.unbind().catch(() => {}))),
  };
}

async function prepareConsole(settings, tls) {
  const { Console } = await import('../../dist/web/console.js');
  return new Console(settings, tls);
}

/** What `vodir verify` would report of a server in this process. */
export async function faultsOf(service) {
  const faults = [];
  for await (const batch of verifyDirectory(service.services.directory)) faults.push(...batch);
  return faults;
}

/**
 * A server in this process. `settings` go by their full names, such as `'limits.filterDepth'`.
 * It has a console only with `'web.listen'`. `logs` collects its log records, and `admin` is a client bound as the administrator.
 * `stop` verifies it first; a test that breaks the store on purpose passes `{ verify: false }`.
 */
export async function startServer({ demo = false, now, clocks, settings = {} } = {}) {
  const flags = { data: temporaryFolder(), listen: ['ldap://127.0.0.1:0'], ...settings };
  const logs = [];
  const log = pino({ level: 'info' }, { write: (line) => logs.push(JSON.parse(line)) });
  const environment = { VODIR_ADMIN_PASSWORD: ADMIN_PASSWORD };
  const service = await startService(readSettings({ flags, environment }), {
    log,
    now,
    clocks,
    demo,
    prepareConsole: flags['web.listen'] && prepareConsole,
  });
  const [url] = service.urls;
  const { connect, closeAll } = clientsOf(url);
  let isStopped = false;
  const stop = async ({ verify = !isStopped } = {}) => {
    isStopped = true;
    await closeAll();
    try {
      if (verify) expect(await faultsOf(service), 'verification').to.eql([]);
    } finally {
      await service.stop();
    }
  };
  return {
    service,
    url,
    urls: service.urls,
    port: Number(new URL(url).port),
    data: flags.data,
    logs,
    connect,
    admin: await connect(service.services.tree.adminDn, ADMIN_PASSWORD),
    stop,
    /** Stops this server, and resolves to a new one on the same data. */
    async restart(changed = {}) {
      await stop();
      return startServer({ demo, now, clocks, settings: { ...flags, ...changed } });
    },
  };
}

/** The environment of a child, without any settings of the person who runs the tests. */
export function cleanEnvironment(extra = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('VODIR_'));
  return { ...Object.fromEntries(inherited), ...extra };
}

/**
 * `vodir serve` as a process of its own. Resolves once it serves, and rejects with what it wrote
 * if it exits first. `env` replaces the default administrator's password. `under` is a command
 * that ends by executing the server.
 */
export async function spawnServer({
  args = [],
  env,
  under = [],
  data = temporaryFolder(),
  vodir = VODIR,
} = {}) {
  const listen = args.includes('--listen') ? [] : ['--listen', 'ldap://127.0.0.1:0'];
  const [program, ...start] = [...under, process.execPath, vodir, 'serve'];
  const child = spawn(program, [...start, '--data', data, ...listen, ...args], {
    env: cleanEnvironment(env ?? { VODIR_ADMIN_PASSWORD: ADMIN_PASSWORD }),
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  children.add(child);
  const output = { stdout: '', stderr: '' };
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const exited = once(child, 'close').finally(() => children.delete(child));
  const urls = await new Promise((resolve, reject) => {
    child.stdout.setEncoding('utf8').on('data', (text) => {
      output.stdout += text;
      const line = /^vodir is serving .* on (.*)\n/m.exec(output.stdout);
      if (line) resolve(line[1].split(' and '));
    });
    exited.then(([code]) => reject(Object.assign(new Error(output.stderr), { code, ...output })));
  });
  const { connect, closeAll } = clientsOf(urls[0]);
  return {
    child,
    url: urls[0],
    urls,
    port: Number(new URL(urls[0]).port),
    data,
    output,
    connect,
    connectAdmin: () => connect(ADMIN, ADMIN_PASSWORD),
    /** Resolves to the exit code. */
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      const [code] = await exited;
      await closeAll();
      return code;
    },
  };
}
