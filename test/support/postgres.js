/** Debian's PostgreSQL in a temporary folder, on loopback. */
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chownSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';
import { temporaryFolder } from './server.js';
import { freePort } from './ports.js';

const VERSIONS = '/usr/lib/postgresql';
export const DATABASE_PASSWORD = 'hush-8f3a';

const running = new Set();
process.prependListener('exit', () => running.forEach((child) => child.kill('SIGQUIT')));

function program(name) {
  const [newest] = readdirSync(VERSIONS).sort((a, b) => b - a);
  return join(VERSIONS, newest, 'bin', name);
}

/** PostgreSQL refuses to run as root. */
export function account() {
  if (process.getuid() !== 0) return { cwd: '/' };
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  return { cwd: '/', uid: idOf('-u'), gid: idOf('-g') };
}

async function makeData(name, args) {
  const folder = temporaryFolder();
  const options = account();
  if (options.uid !== undefined) chownSync(folder, options.uid, options.gid);
  await promisify(execFile)(program(name), ['-D', folder, '--no-sync', ...args], options);
  return folder;
}

/** Tries until `check` stops throwing, and resolves to what it returns. */
export async function eventually(check, milliseconds = 30_000) {
  const giveUpAt = performance.now() + milliseconds;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > giveUpAt) throw error;
    }
    await sleep(25);
  }
}

export function storeUrl(port, database) {
  return `postgres://vodir:${DATABASE_PASSWORD}@127.0.0.1:${port}/${database}`;
}

export class Postgres {
  databases = 0;

  constructor(folder, port) {
    this.folder = folder;
    this.port = port;
  }

  /** The role `vodir` has no special rights, and needs its password. */
  static async create() {
    const folder = await makeData('initdb', ['-U', 'postgres', '-A', 'trust', '--no-locale']);
    const hba = join(folder, 'pg_hba.conf');
    execFileSync('sed', ['-i', '1i host all vodir 127.0.0.1/32 scram-sha-256', hba]);
    const settings = "listen_addresses = '127.0.0.1'\nunix_socket_directories = ''\n";
    appendFileSync(
      join(folder, 'postgresql.conf'),
      `${settings}wal_retrieve_retry_interval = 100\n`,
    );
    const server = await new Postgres(folder, await freePort()).start();
    await server.query(`CREATE ROLE vodir LOGIN PASSWORD '${DATABASE_PASSWORD}'`);
    return server;
  }

  async start() {
    const args = ['-D', this.folder, '-p', this.port];
    const child = spawn(program('postgres'), args, { ...account(), stdio: 'ignore' });
    running.add(child);
    this.child = child;
    this.exited = once(child, 'exit').then(() => running.delete(child));
    await eventually(() => this.query('SELECT 1'));
    return this;
  }

  /** Without a checkpoint or a goodbye to anyone. */
  async crash() {
    this.child.kill('SIGQUIT');
    await this.exited;
  }

  /** As the superuser. */
  async query(text, database = 'postgres') {
    const client = new pg.Client({
      host: '127.0.0.1',
      port: this.port,
      user: 'postgres',
      database,
      ssl: false,
    });
    client.on('error', () => {});
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }

  /** By default with a collation that does not sort by byte. Resolves to its name. */
  async newDatabase(options = "ENCODING 'UTF8' LOCALE_PROVIDER icu ICU_LOCALE 'en'") {
    const name = `test${++this.databases}`;
    await this.query(`CREATE DATABASE ${name} OWNER vodir TEMPLATE template0 ${options}`);
    return name;
  }

  async addSynchronousStandby() {
    const source = ['-h', '127.0.0.1', '-p', this.port, '-U', 'postgres'];
    const folder = await makeData('pg_basebackup', [...source, '-R', '-c', 'fast']);
    const standby = await new Postgres(folder, await freePort()).start();
    await this.query("ALTER SYSTEM SET synchronous_standby_names = '*'");
    await this.query('SELECT pg_reload_conf()');
    const isSynchronous = "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'";
    await eventually(async () => {
      if ((await this.query(isSynchronous)).length === 0) throw new Error('no standby yet');
    });
    return standby;
  }
}
