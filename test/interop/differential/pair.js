/** vodir and slapd side by side, with the same schema file and the same entries. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { ADMIN, ADMIN_PASSWORD } from '../../support/ldap.js';
import { connectRaw } from '../../support/raw-ldap.js';
import { add } from '../../support/raw-requests.js';
import { startServer } from '../../support/server.js';
import { startSlapd } from '../../support/slapd.js';

const SCHEMA = fileURLToPath(new URL('site.schema', import.meta.url));

/** Makes a question for `ask` use a new connection. */
export function anonymously(question) {
  return async (_, port) => {
    const client = await connectRaw(port);
    return question(client).finally(() => client.close());
  };
}

export async function startPair(entries) {
  const servers = {
    vodir: await startServer({ settings: { schemaFiles: [SCHEMA] } }),
    slapd: await startSlapd({
      global: `moduleload sssvlv\nattributeoptions lang- x- scope- prior\n${readFileSync(SCHEMA, 'utf8')}`,
      database: 'dbnosync\noverlay sssvlv',
    }),
  };
  const connect = (name) => connectRaw(servers[name].port, ADMIN, ADMIN_PASSWORD);
  const clients = { vodir: await connect('vodir'), slapd: await connect('slapd') };
  const pair = {
    /** Resolves to what `question` gives for each, as `{ vodir, slapd }`. */
    async ask(question) {
      const answers = Object.entries(clients).map(([name, client]) =>
        question(client, servers[name].port),
      );
      const [vodir, slapd] = await Promise.all(answers);
      return { vodir, slapd };
    },
    async load(list) {
      for (const [dn, attributes] of list) {
        const codes = await pair.ask(async (c) => (await c.send(add(dn, attributes))).code);
        expect(codes, dn).to.deep.equal({ vodir: 0, slapd: 0 });
      }
    },
    async stop() {
      for (const client of Object.values(clients)) client.close();
      for (const server of Object.values(servers)) await server.stop();
    },
  };
  await pair.load(entries);
  return pair;
}
