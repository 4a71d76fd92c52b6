import { expect } from 'chai';
import { expectSameExports } from '../support/cluster.js';
import { importText, ldif } from '../support/data.js';
import { ADMIN, ADMIN_PASSWORD, groupDn, personDn } from '../support/ldap.js';
import { range, succeed } from '../support/load.js';
import { Postgres, storeUrl } from '../support/postgres.js';
import { connectRaw } from '../support/raw-ldap.js';
import * as raw from '../support/raw-requests.js';
import { startServer } from '../support/server.js';

const PEOPLE = 400;

describe('a long write in a cluster', () => {
  let postgres, nodes, writer, reader;
  before(async () => {
    postgres = await Postgres.create();
    const settings = { store: storeUrl(postgres.port, await postgres.newDatabase()) };
    nodes = [await startServer({ settings }), await startServer({ settings })];
    for (const { service } of nodes) service.services.directory.replica.stepsInPlace = 50;
    const connect = ({ port }) => connectRaw(port, ADMIN, ADMIN_PASSWORD);
    [writer, reader] = await Promise.all(nodes.map(connect));
  });
  after(async () => {
    for (const client of [writer, reader]) client.close();
    for (const node of nodes) await node.stop();
    await postgres.crash();
  });

  /** The sizes of the group that the other node shows, until one differs from the first. */
  async function sizesDuring(write) {
    const size = async () => {
      const { code, entries } = await reader.send(raw.search(groupDn('/all'), { scope: 'base' }));
      return code === 0 ? entries[0].member.length : `result ${code}`;
    };
    const sizes = new Set([await size()]);
    const watch = async () => {
      while (sizes.size < 2) sizes.add(await size());
    };
    await Promise.all([write(), watch()]);
    return [...sizes];
  }

  it('shows on another node all at once, without a reload', async () => {
    const [first, second] = nodes;
    const { replica } = second.service.services.directory;
    const file = ldif(...range(PEOPLE, (n) => [personDn(`p${n}`), 'objectClass: voEntity']));
    const treeDelete = [raw.control(raw.OID.treeDelete)];
    for (const [write, sizes] of [
      [() => importText(first.admin, file, { into: '/all' }), ['result 32', PEOPLE]],
      [() => succeed(writer, raw.remove(groupDn('/all')), treeDelete), [PEOPLE, 'result 32']],
    ]) {
      const { image } = replica;
      expect(await sizesDuring(write)).to.eql(sizes);
      expect(replica.image === image, 'it was applied in place').to.equal(false);
      await expectSameExports([first.admin, second.admin]);
    }
    expect(replica.reloads).to.equal(0);
  });
});
