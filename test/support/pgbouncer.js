/** Debian's PgBouncer in front of a test database, on loopback. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { freePort } from './ports.js';
import { account, DATABASE_PASSWORD, eventually, storeUrl } from './postgres.js';
import { temporaryFolder } from './server.js';

/** `settings` are lines for its `[pgbouncer]` section. */
export async function startPgBouncer(postgres, database, settings) {
  const folder = temporaryFolder();
  const port = await freePort();
  const [users, config] = [join(folder, 'users'), join(folder, 'pgbouncer.ini')];
  const lines = [
    '[databases]',
    `${database} = host=127.0.0.1 port=${postgres.port}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = scram-sha-256',
    `auth_file = ${users}`,
    ...settings,
  ];
  writeFileSync(users, `"vodir" "${DATABASE_PASSWORD}"\n`);
  writeFileSync(config, `${lines.join('\n')}\n`);
  for (const path of [folder, users, config]) chmodSync(path, 0o755);
  const child = spawn('/usr/sbin/pgbouncer', [config], { ...account(), stdio: 'ignore' });
  const exited = once(child, 'exit');
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const url = storeUrl(port, database);
  const query = async (text) => {
    const client = new pg.Client(url).on('error', () => {});
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  };
  await Promise.race([exited, eventually(() => query('SELECT 1'))]);
  return {
    url,
    query,
    async stop() {
      process.off('exit', kill);
      kill();
      await exited;
    },
  };
}
