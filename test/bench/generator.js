/** Builds and runs load.c. Requests are plain objects, which ldapts encodes. */
import { execFile, execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import * as ldapts from 'ldapts';
import { ADMIN, ADMIN_PASSWORD } from '../support/ldap.js';
import { temporaryFolder } from '../support/server.js';
import { READER, READER_PASSWORD } from './data.js';
import { cpuSeconds } from './servers.js';

const folder = temporaryFolder();
const LOAD = join(folder, 'load');
execFileSync('cc', ['-O2', '-o', LOAD, fileURLToPath(new URL('load.c', import.meta.url))]);

function attribute(type, values) {
  return new ldapts.Attribute({ type, values: [values].flat().map(String) });
}

function messageFor({ bind, search, compare, add, modify, ...rest }) {
  const messageId = 1;
  if (bind) return new ldapts.BindRequest({ messageId, dn: bind, password: rest.password });
  if (compare) return new ldapts.CompareRequest({ messageId, dn: compare, ...rest });
  if (search) {
    const filter = ldapts.FilterParser.parseString(rest.filter);
    const { attributes } = rest;
    return new ldapts.SearchRequest({
      messageId,
      baseDN: search,
      filter,
      attributes,
      timeLimit: 0,
    });
  }
  if (add) {
    const attributes = Object.entries(rest).map(([type, values]) => attribute(type, values));
    return new ldapts.AddRequest({ messageId, dn: add, attributes });
  }
  const modification = attribute(rest.attribute, rest.value);
  const changes = [new ldapts.Change({ operation: rest.operation, modification })];
  return new ldapts.ModifyRequest({ messageId, dn: modify, changes });
}

/** The protocol operation, without the envelope and the message ID. */
function encode(request) {
  const bytes = messageFor(request).write();
  const headerLength = bytes[1] & 0x80 ? 2 + (bytes[1] & 0x7f) : 2;
  return Buffer.from(bytes.subarray(headerLength + 3));
}

let files = 0;

/** The requests are dealt out to the readers in turn. */
export function writeRequests(requests, readers = [READER]) {
  const binds = [
    { bind: ADMIN, password: ADMIN_PASSWORD },
    ...readers.map((bind) => ({ bind, password: READER_PASSWORD })),
  ];
  const path = join(folder, `requests-${files++}`);
  writeFileSync(path, Buffer.concat([...binds, ...requests].map(encode)));
  return path;
}

/** With no `seconds`, each request is sent once. */
export async function runLoad(server, file, load = {}) {
  const { seconds = 0, connections = 16, pageSize = 0, oneByOne = false } = load;
  const cpuBefore = cpuSeconds(server);
  const args = [server.port, file, seconds, connections, pageSize, Number(oneByOne)].map(String);
  const result = JSON.parse((await promisify(execFile)(LOAD, args)).stdout);
  return {
    ...result,
    rate: result.operations / result.seconds,
    cpuMicroseconds: ((cpuSeconds(server) - cpuBefore) / result.operations) * 1e6,
    generatorShare: result.generatorCpu / result.seconds,
  };
}

export function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

/** A seeded stream of whole numbers below `limit`. */
export function randomBelow(seed) {
  let state = seed;
  return (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
}
