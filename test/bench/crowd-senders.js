/** The connections of `crowd.js`. They have a process of their own, so as not to delay its timing. */
import { once } from 'node:events';
import { setPriority } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { range } from '../support/load.js';
import { connectRaw } from '../support/raw-ldap.js';
import { ROLES, WORST_REQUESTS } from './worst-requests.js';

// Two cores are few, and what is measured must not wait for this process.
setPriority(19);

const { port, role, name, connections } = JSON.parse(process.argv[2]);
const { bytes, prepare, reads } = WORST_REQUESTS[name];
const { dn, password } = ROLES[role];

const clients = [];
while (clients.length < connections) {
  const more = range(Math.min(4, connections - clients.length), async () => {
    const client = await connectRaw(port, dn, password);
    return { socket: client.socket, prepared: await prepare?.(client) };
  });
  clients.push(...(await Promise.all(more)));
}
const common = bytes.length === 0 ? await bytes() : undefined;
process.send('connected');
await once(process, 'message');

for (const [index, { socket, prepared }] of clients.entries()) {
  socket.removeAllListeners('data');
  if (!reads) socket.pause();
  socket.write(common ?? bytes(prepared));
  if (index % 16 === 0) await nextTurn();
}
process.send('sent');
// It keeps its connections until it is killed.
await once(process, 'message');
