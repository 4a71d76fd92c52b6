/** Every later version must open this store. `fixtures/make-format-3.js` says what is in it. */
import { cpSync } from 'node:fs';
import { expect } from 'chai';
import { ask } from '../support/erasure.js';
import { groupDn, personDn, read } from '../support/ldap.js';
import { controlledClock, startServer, temporaryFolder } from '../support/server.js';
import { PASSWORD } from '../support/web.js';

const KEY = 'ZlV8sQmeNenTrvATESAZUHQM7tfzZn4t95Ykt_FoQK4';
const group = '/QSAR-VO';

describe('a store of format 3', () => {
  let server;
  before(async () => {
    const data = temporaryFolder();
    cpSync(new URL('../fixtures/format-3', import.meta.url), data, { recursive: true });
    server = await startServer({
      now: controlledClock(Date.UTC(2026, 2, 2)).now,
      settings: { data },
    });
  });
  after(() => server.stop());

  it('keeps a link, a request, queued mail and a decision', async () => {
    const { admin } = server;
    expect(await ask(admin, 'openLink', { key: KEY })).to.include({
      address: 'nina@example.org',
      group,
    });
    expect((await ask(admin, 'requests', {})).items[0]).to.include({
      who: 'Amy',
      reason: 'Molecules',
    });
    expect((await ask(admin, 'queuedMail', {})).items[0]).to.include({ about: 'declined' });
    expect((await ask(admin, 'latest', { group })).events[0]).to.include({
      action: 'request-declined',
    });
  });

  it('keeps a policy, and the end that its deadline stands in for', async () => {
    const eve = await server.connect(personDn('Eve'), PASSWORD);
    const [{ uri, text, deadline }] = (await ask(eve, 'duties', {})).policies;
    expect([text, deadline]).to.eql(['Be kind.', Date.UTC(2026, 2, 20)]);
    await ask(eve, 'acceptPolicy', { group, uri });
    const { voMembershipExpiry } = await read(server.admin, groupDn(group));
    expect(voMembershipExpiry).to.include(`20270101000000Z ${personDn('Eve')}`);
  });
});
