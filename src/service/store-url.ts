/** A database's URL in a form that means the same to every process. */
import { resolve } from 'node:path';

/** By hand, since `URL` refuses the form for a Unix socket, which has a user but no host. */
const PARTS = new RegExp(
  '^\\w+://(?:(?<user>[^:/?#]*)(?::[^/?#]*)?@)?' +
    '(?<host>\\[[^\\]]*\\]|[^:/?#]*)(?::(?<port>[^/?#]*))?' +
    '/?(?<database>[^?#]*)(?:\\?(?<query>[^#]*))?',
);

const FILES = ['sslrootcert', 'sslcert', 'sslkey'];

/**
 * Leaves out any password, and spells out what the driver would take from this process: the `PG…`
 * variables, their defaults, and the working folder.
 */
export function portableUrl(url: string, environment = process.env): string {
  const parts = PARTS.exec(url)?.groups ?? {};
  const query = new URLSearchParams(
    [...new URLSearchParams(parts.query)].filter(([name]) => !/password/i.test(name)),
  );
  const take = (name: string, fallback: string): string => {
    const inQuery = query.get(name);
    query.delete(name);
    if (inQuery) return encodeURIComponent(inQuery);
    return parts[name] || encodeURIComponent(fallback);
  };
  const { PGUSER, PGHOST, PGPORT, PGDATABASE, USER = '' } = environment;
  const user = take('user', PGUSER || USER);
  const host = take('host', PGHOST || 'localhost');
  const port = take('port', PGPORT || '5432');
  const database = parts.database || encodeURIComponent(PGDATABASE ?? '') || user;
  for (const name of FILES) {
    const file = query.get(name);
    if (file) query.set(name, resolve(file));
  }
  const address = `postgres://${user}@${host}:${port}/${database}`;
  return query.size === 0 ? address : `${address}?${query.toString()}`;
}
