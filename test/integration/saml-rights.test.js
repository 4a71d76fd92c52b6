import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import { expect } from 'chai';
import { makeCa } from '../support/certificates.js';
import {
  addPerson,
  ADMIN,
  ADMIN_PASSWORD,
  groupDn,
  modify,
  personDn,
  read,
} from '../support/ldap.js';
import {
  ENTITLEMENT,
  ENTITY_IDS,
  GATEWAY_ID,
  GROUP,
  PASSWORD,
  ROLE,
  startAuthority,
} from '../support/saml.js';
import { temporaryFolder } from '../support/server.js';

const GATEWAY_SUBJECT = 'O=Example Grid, CN=gateway';

describe('SAML requesters', () => {
  let server, admin, ask;
  before(async () => {
    server = await startAuthority();
    ({ admin, ask } = server);
    await addPerson(admin, 'site@qsar', { userPassword: PASSWORD });
    await modify(admin, groupDn('/QSAR-VO'), [['add', 'voReader', personDn('site@qsar')]]);
    await modify(admin, personDn('Ben'), [['replace', 'userPassword', PASSWORD]]);
  });
  after(() => server.stop());

  const site = { as: 'site@qsar' };
  const withCertificate = ({ chain, key }) => ({ as: null, cert: chain, key });
  const outcome = ({ http, status, message, attributes }) => ({
    http,
    status,
    message,
    attributes,
  });

  it('sign in by label, email address, DN or certificate', async () => {
    const ways = [
      { as: 'GATEWAY' },
      { as: 'gateway@example.org' },
      { as: personDn('gateway') },
      withCertificate(await server.ca.issueClient(GATEWAY_SUBJECT)),
    ];
    for (const way of ways) {
      expect((await ask('/QSAR-VO', {}, way)).attributes[ROLE]).to.eql(['user']);
    }
  });

  it('get 401 without good credentials, and no password reaches the log', async () => {
    const stranger = await makeCa();
    const good = await server.ca.issueClient(GATEWAY_SUBJECT);
    const ways = [
      { as: null },
      { password: '' },
      { as: null, headers: { authorization: 'Bearer abc' } },
      { as: ADMIN, password: ADMIN_PASSWORD },
      { as: 'a=b=,,' },
      { ...withCertificate(good), as: 'Amy', password: 'a wrong guess' },
      withCertificate(await stranger.issueClient(GATEWAY_SUBJECT)),
      withCertificate(await server.ca.issueClient(GATEWAY_SUBJECT, { expired: true })),
      withCertificate(await server.ca.issueClient('CN=nobody')),
    ];
    for (const way of ways) {
      const answer = await ask('', {}, way);
      expect(answer).to.include({ http: 401, fault: 'soap:Client' });
      expect(answer.headers['www-authenticate']).to.match(/^Basic /);
    }
    const logs = JSON.stringify(server.logs);
    expect(logs).to.include('failed to sign in').and.not.include('a wrong guess');
  });

  it('cannot tell an unknown name from a wrong password', async () => {
    const wrong = await ask('', {}, { as: 'Ben', password: 'wrong' });
    expect(wrong.http).to.equal(401);
    expect((await ask('', {}, { as: 'nobody' })).text).to.equal(wrong.text);
  });

  it('learn only of the groups that they read', async () => {
    expect((await ask('', {}, site)).attributes).to.deep.include({
      [GROUP]: ['/QSAR-VO'],
      [ENTITLEMENT]: ['urn:example:grid:group:QSAR-VO'],
    });
    const probe = await ask('', { wanted: { [GROUP]: ['/Math-VO'] } }, site);
    expect(probe).to.include({ status: 'Success', attributes: undefined });
  });

  it('cannot tell the unreadable from the unknown', async () => {
    const hiddenSubject = await ask('', { subject: 'amy@example.org' }, site);
    expect(hiddenSubject.status).to.equal('Requester UnknownPrincipal');
    const noSubject = await ask('', { subject: 'nobody@example.org' }, site);
    expect(outcome(noSubject)).to.eql(outcome(hiddenSubject));

    const hiddenGroup = await ask('/Math-VO', {}, site);
    expect(hiddenGroup.status).to.equal('Requester ResourceNotRecognized');
    expect(outcome(await ask('/No-VO', {}, site))).to.eql(outcome(hiddenGroup));
  });

  it('read themselves, and nobody else, without a right', async () => {
    const own = await ask('/Math-VO', { subject: 'ben@example.org' }, { as: 'Ben' });
    expect(own.attributes['urn:example:project']).to.eql(['algebra', 'topology']);
    expect((await ask('/Math-VO', {}, { as: 'Ben' })).status).to.equal(
      'Requester UnknownPrincipal',
    );
  });

  it('are the audience, under a name that is theirs', async () => {
    for (const issuer of [GATEWAY_ID, 'CN=gateway,O=Example Grid', 'gateway@example.org']) {
      expect((await ask('', { issuer })).audience).to.equal(issuer);
    }
    const { entryUUID } = await read(admin, personDn('gateway'), ['entryUUID']);
    expect((await ask('')).audience).to.equal(`urn:uuid:${entryUUID[0]}`);
  });

  it("cannot claim another's name, even with a group's help", async () => {
    await modify(admin, groupDn('/Math-VO'), [
      ['add', 'voAttribute', `${ENTITY_IDS}=${GATEWAY_ID}`],
    ]);
    const { entryUUID } = await read(admin, personDn('gateway'), ['entryUUID']);
    const names = [GATEWAY_ID, 'CN=gateway,O=Example Grid', `urn:uuid:${entryUUID[0]}`, ''];
    for (const issuer of names) {
      const answer = await ask('/Math-VO', { subject: 'ben@example.org', issuer }, { as: 'Ben' });
      expect(answer).to.include({ status: 'Requester RequestDenied', attributes: undefined });
      expect(answer.message).to.include(ENTITY_IDS);
    }
  });

  it('lose a right or their sign-in at once, and the connection that showed it', async () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const status = async () => (await ask('', {}, { ...site, agent })).status;
    expect(await status()).to.equal('Success');
    await modify(admin, groupDn('/QSAR-VO'), [['delete', 'voReader']]);
    expect(await status()).to.equal('Requester UnknownPrincipal');
    await modify(admin, personDn('site@qsar'), [['replace', 'voSuspended', 'TRUE']]);
    expect((await ask('', {}, { ...site, agent })).http).to.equal(401);
    agent.destroy();
  });

  it('lose a certificate that a reload revokes, on a connection that stays open', async () => {
    const crl = join(temporaryFolder(), 'crl.pem');
    const ca = await makeCa('CN=Client CA');
    const clientCa = join(temporaryFolder(), 'ca.pem');
    writeFileSync(clientCa, ca.pem);
    writeFileSync(crl, (await ca.issueCrl()).pem);
    const other = await startAuthority({ settings: { 'tls.clientCa': clientCa, 'tls.crl': crl } });
    const certificate = await ca.issueClient(GATEWAY_SUBJECT);
    const way = { ...withCertificate(certificate), agent: new Agent({ keepAlive: true }) };
    try {
      expect((await other.ask('', {}, way)).status).to.equal('Success');
      writeFileSync(crl, (await ca.issueCrl([certificate])).pem);
      const closed = once(Object.values(way.agent.freeSockets).flat()[0], 'close');
      other.service.services.tls.reload();
      await closed;
      expect((await other.ask('', {}, way)).http).to.equal(401);
    } finally {
      await other.stop();
    }
  });
});
