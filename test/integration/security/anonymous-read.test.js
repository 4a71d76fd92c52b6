import { expect } from 'chai';
import { readSettings } from '../../../dist/service/settings.js';
import { ask } from '../../support/erasure.js';
import { addPerson, codeOf, groupDn, labels, modify, personDn } from '../../support/ldap.js';
import { controlledClock, startServer } from '../../support/server.js';

const TOM_THEN = '(&(uid=Tom)(voAsOf=20300101000030Z))';

describe('anonymousRead', () => {
  let server;
  afterEach(() => server?.stop());

  /** Resolves to clients: anonymous, without rights, and a reader of one VO. */
  async function start(anonymousRead) {
    const clock = controlledClock();
    server = await startServer({ demo: true, now: clock.now, settings: { anonymousRead } });
    const clients = [await server.connect()];
    for (const label of ['nobody', 'site']) {
      await addPerson(server.admin, label, { userPassword: 'secret' });
      clients.push(await server.connect(personDn(label), 'secret'));
    }
    await modify(server.admin, groupDn('/QSAR-VO'), [['add', 'voReader', personDn('site')]]);
    clock.advance(60_000);
    await server.admin.del(personDn('Tom'));
    return clients;
  }

  it('opens the present alone with "present"', async () => {
    const [anonymous, nobody, site] = await start('present');
    for (const client of [anonymous, nobody, site]) {
      expect(await labels(client, '(isMemberOf=/Math-VO/Staff/Admins)')).to.eql(['Eve']);
      expect(await codeOf(labels(client, TOM_THEN))).to.equal(50);
    }
    expect(await labels(server.admin, TOM_THEN)).to.eql(['Tom']);
    expect(await codeOf(ask(nobody, 'log', {}))).to.equal(50);
    const { items } = await ask(site, 'log', {});
    expect([...new Set(items.map(({ group }) => group))]).to.eql(['/QSAR-VO']);
    expect(await codeOf(ask(site, 'log', { entity: 'Tom' }))).to.equal(32);
  });

  it('opens the past too with true', async () => {
    const [anonymous, nobody] = await start(true);
    expect(await labels(anonymous, TOM_THEN)).to.eql(['Tom']);
    expect((await ask(nobody, 'log', { entity: 'Tom' })).items).to.not.eql([]);
  });

  it('is read from its variable', () => {
    const read = (text) =>
      readSettings({ environment: { VODIR_ANONYMOUS_READ: text } }).anonymousRead;
    const texts = ['present', 'true', 'YES', '1', 'false', 'off'];
    expect(texts.map(read)).to.eql(['present', true, true, true, false, false]);
    expect(() => read('past')).to.throw('VODIR_ANONYMOUS_READ: must be false, present or true');
  });
});
