/** A server with LDAP and SAML listeners, whose hashed folder of CAs can be filled again and again. */
import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { SUBJECT } from './certificate-cases.js';
import { makeCa } from './certificates.js';
import { addPerson } from './ldap.js';
import { Pipeline, request } from './pipeline.js';
import { startAuthority } from './saml.js';
import { temporaryFolder } from './server.js';

/** SUBJECT is somebody's. */
export async function startCertificateSite(settings = {}) {
  const folder = join(temporaryFolder(), 'certificates');
  /** The files of the nth CA are named `0000000n`. `files` has others, by name. */
  const fill = ({ cas, lists = [], files = {} }) => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder);
    const write = (name, text) => writeFileSync(join(folder, name), text);
    const hash = (index) => String(index).padStart(8, '0');
    cas.forEach(({ pem }, index) => write(`${hash(index)}.0`, pem));
    lists.forEach(({ pem }, index) => write(`${hash(index)}.r0`, pem));
    for (const [name, text] of Object.entries(files)) write(name, text);
  };
  fill({ cas: [await makeCa()] });
  const server = await startAuthority({
    settings: {
      listen: ['ldap://127.0.0.1:0', 'ldaps://127.0.0.1:0'],
      'tls.clientCa': folder,
      ...settings,
    },
  });
  const voPersonCertificateDN = SUBJECT.split(', ').reverse().join(',');
  await addPerson(server.admin, 'holder', { voPersonCertificateDN });

  // The client must be willing to show what the server is to refuse.
  const showing = ({ chain, key }) => ({ cert: chain, key, ciphers: 'DEFAULT:@SECLEVEL=0' });
  const open = async (client, options) => {
    const address = { host: '127.0.0.1', port: Number(new URL(server.urls[1]).port) };
    const socket = connect({ ...address, ca: server.ca.pem, ...showing(client), ...options });
    await once(socket, 'secureConnect');
    return new Pipeline(socket);
  };
  const reasons = (message) =>
    server.logs.filter(({ msg }) => msg === message).map(({ reason }) => reason);

  return {
    ...server,
    open,
    /** Fills the folder, reloads, and empties the log. */
    trust(hierarchy) {
      fill(hierarchy);
      server.logs.length = 0;
      server.service.services.tls.reload();
    },
    /** The result code of SASL EXTERNAL. */
    async external(client, options) {
      const connection = await open(client, options);
      const { code } = await connection.send(request.saslBind('EXTERNAL'));
      connection.socket.destroy();
      return code;
    },
    /** The HTTP status of a SAML query. */
    saml: async (client) => (await server.ask('', {}, { as: null, ...showing(client) })).http,
    refusals: () => reasons('refused a client certificate'),
    warnings: () => reasons('the client CAs need care'),
  };
}
