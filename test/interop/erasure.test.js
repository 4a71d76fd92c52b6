import { expect } from 'chai';
import { addCrowd, ask, openReaders } from '../support/erasure.js';
import { addPerson, modify, personDn } from '../support/ldap.js';
import { eventually, Postgres, storeUrl } from '../support/postgres.js';
import { startServer } from '../support/server.js';

const SECRET = 'Qzjxkvw';

describe('erasing a person on one node of two', () => {
  let postgres, database;
  const nodes = [];
  before(async () => {
    postgres = await Postgres.create();
    database = await postgres.newDatabase();
    const settings = { store: storeUrl(postgres.port, database) };
    while (nodes.length < 2) nodes.push(await startServer({ settings }));
  });
  after(async () => {
    for (const node of nodes) await node.stop();
    await postgres.crash();
  });

  it('leaves nothing to what either was reading, and no old row in the table', async () => {
    const { admin } = nodes[0];
    await addCrowd(admin);
    await addPerson(admin, 'last', { sn: SECRET });
    await modify(admin, personDn('last'), [['add', 'mail', 'last@example.org']]);
    await postgres.query('CREATE EXTENSION pageinspect', database);
    const rowsWithSecret = () =>
      postgres.query(
        `SELECT lp FROM generate_series(0, pg_relation_size('vodir_store') / 8192 - 1) page,
           heap_page_items(get_raw_page('vodir_store', page::int))
         WHERE position('${SECRET}'::bytea IN t_data) > 0`,
        database,
      );
    expect(await rowsWithSecret()).to.not.eql([]);
    const time = new Date(Date.now() + 1).toISOString().replace(/[-:T]/g, '');
    const opened = [];
    for (const node of nodes) {
      await eventually(() => ask(node.admin, 'nameEntities', { names: ['last'] }));
      opened.push(await openReaders(node, time));
    }

    await ask(admin, 'erase', { name: 'last' });
    expect(await rowsWithSecret()).to.eql([]);
    for (const { readers, close } of opened) {
      for (const [kind, readRest] of Object.entries(readers)) {
        const text = await readRest();
        expect(text, kind).to.not.include(SECRET);
        expect(text, kind).to.include(kind === 'log' ? 'crowd299' : 'start again');
      }
      close();
    }
  });
});
