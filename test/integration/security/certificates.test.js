import { once } from 'node:events';
import { expect } from 'chai';
import { CASES, EXTENSIONS, SUBJECT } from '../../support/certificate-cases.js';
import { startCertificateSite } from '../../support/certificate-site.js';
import { makeCa } from '../../support/certificates.js';
import { request } from '../../support/pipeline.js';

const EXTERNAL = request.saslBind('EXTERNAL');

describe('chains and revocation lists', () => {
  let site;
  before(async () => (site = await startCertificateSite()));
  after(() => site.stop());

  for (const { name, make, reason } of CASES) {
    it(`${reason ? 'refuses' : 'trusts'} ${name}`, async () => {
      const hierarchy = await make();
      const { client, cas } = hierarchy;
      // Where only the lists are against it, it can sign in before they come.
      site.trust({ cas });
      const earlier = await site.open(client);
      const wasTrusted = (await earlier.send(EXTERNAL)).code === 0;

      site.trust(hierarchy);
      const answers = [await site.external(client), await site.saml(client)];
      expect(answers).to.eql(reason ? [49, 401] : [0, 200]);
      expect(site.refusals()).to.have.length(reason ? 2 + Number(wasTrusted) : 0);
      for (const refusal of site.refusals()) expect(refusal).to.match(reason);
      if (!reason) expect(String((await earlier.send(request.whoAmI())).value)).to.match(/holder/);
      else if (wasTrusted) await earlier.closed;
      earlier.socket.destroy();
    });
  }

  it('drops a connection whose CA gives way to a constrained reissue', async () => {
    const root = await makeCa('CN=Root');
    const sub = await root.issueCa('CN=Sub');
    const extensions = [EXTENSIONS.only('O=Other')];
    const reissue = await root.issueCa('CN=Sub', { keysOf: sub, extensions });
    site.trust({ cas: [root, sub] });
    const client = await sub.issueClient(SUBJECT);
    const [bound, unbound] = [await site.open(client), await site.open(client)];
    await bound.must(EXTERNAL);
    await unbound.must(request.whoAmI());

    site.trust({ cas: [root, sub, await makeCa('CN=Unrelated')] });
    await bound.must(request.whoAmI());
    site.trust({ cas: [root, reissue] });
    await bound.closed;
    expect((await unbound.send(EXTERNAL)).code).to.equal(49);
    expect(site.refusals()[0]).to.include('CAs have changed');
  });

  for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
    it(`lets no ${maxVersion} session outlive a revocation`, async () => {
      const root = await makeCa();
      const client = await root.issueClient(SUBJECT);
      site.trust({ cas: [root] });
      const first = await site.open(client, { maxVersion });
      await first.must(EXTERNAL);
      const session = first.socket.getSession();
      first.socket.end();
      await once(first.socket, 'close');
      expect(await site.external({}, { maxVersion, session })).to.equal(48);
      site.trust({ cas: [root], lists: [await root.issueCrl([client])] });
      expect(await site.external(client, { maxVersion, session })).to.equal(49);
    });
  }

  it('logs a refusal once for a connection, with the certificate, and tells the client less', async () => {
    const client = await (await makeCa('CN=Stranger')).issueClient(SUBJECT);
    site.trust({ cas: [await makeCa()] });
    const connection = await site.open(client);
    const [{ message }] = await connection.sendAll([EXTERNAL, EXTERNAL]);
    const lines = site.logs.filter(({ msg }) => msg === 'refused a client certificate');
    expect(lines).to.have.length(1);
    expect(lines[0]).to.include({
      subject: 'CN=Eve,O=Grid',
      issuer: 'CN=Stranger',
      serial: client.serialNumber.toUpperCase(),
      address: '127.0.0.1',
    });
    expect(message).to.not.include(lines[0].reason);
  });
});

describe('tls.requireCrl', () => {
  it('asks for a list of every CA in the chain, also after a reload', async () => {
    const site = await startCertificateSite({ 'tls.requireCrl': true });
    try {
      expect(site.warnings().join()).to.include('there is no CRL');
      const { client, cas, lists } = await CASES[0].make();
      site.trust({ cas, lists });
      const connection = await site.open(client);
      await connection.must(EXTERNAL);
      for (const [some, lacking] of [
        [[lists[0]], 'Sub'],
        [[lists[1]], 'Root'],
        [[], 'Sub'],
      ]) {
        site.trust({ cas, lists: some });
        expect([await site.external(client), await site.saml(client)]).to.eql([49, 401]);
        expect(site.refusals().at(-1)).to.include(`"CN=${lacking}" has no CRL`);
        await connection.closed;
      }
    } finally {
      await site.stop();
    }
  });
});
