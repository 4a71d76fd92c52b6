/** Compares the nodes of a cluster. */
import { expect } from 'chai';
import { Client } from '../../dist/tasks/client.js';
import { search, SUFFIX } from './ldap.js';
import { eventually } from './postgres.js';

/** All that a node serves. `vodir export` reads the shared store, so it could never differ. */
function exportOf(admin) {
  return search(admin, SUFFIX, { attributes: ['*', '+'] });
}

export function expectSameExports([first, ...others]) {
  return eventually(async () => {
    const expected = await exportOf(first);
    for (const other of others) expect(await exportOf(other)).to.eql(expected);
    for (const admin of [first, ...others]) {
      for await (const faults of new Client(admin, SUFFIX).pages('verify', {}))
        expect(faults).to.eql([]);
    }
  });
}
