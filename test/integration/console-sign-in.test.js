import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { Client } from '../../dist/tasks/client.js';
import { makeCa, writeTlsFiles } from '../support/certificates.js';
import { rowsOf } from '../support/data.js';
import { groupDn, modify, personDn, SUFFIX } from '../support/ldap.js';
import { controlledClock, temporaryFolder } from '../support/server.js';
import { PASSWORD, startConsole, Visitor } from '../support/web.js';

const MINUTE = 60_000;

describe('signing in to the console', () => {
  let server, url, clock;
  async function start(settings) {
    clock = controlledClock();
    server = await startConsole({ now: clock.now, settings });
    url = server.service.webUrl;
    await modify(server.admin, personDn('Eve'), [['add', 'userPassword', PASSWORD]]);
  }
  afterEach(async () => {
    await server?.stop();
    expect(JSON.stringify(server?.logs ?? '')).not.to.include(PASSWORD);
    server = undefined;
  });

  const isIn = async (visitor) => (await visitor.get('/account')).status === 200;
  const setEve = (name, ...values) =>
    modify(server.admin, personDn('Eve'), [['replace', name, ...values]]);
  const copyOf = (visitor) =>
    Object.assign(new Visitor(url), { cookies: new Map(visitor.cookies) });

  it('takes a label or an address, and goes on only to a page of its own', async () => {
    await start();
    expect((await new Visitor(url).get('/group?path=/Math-VO')).location).to.equal(
      '/sign-in?next=/group%3Fpath%3D/Math-VO',
    );
    for (const [name, next, expected = '/'] of [
      ['eve', '/holds?group=/Math-VO', '/holds?group=/Math-VO'],
      ['EVE@example.org', '//evil.example'],
      ['Eve', '/\\evil.example'],
      ['Eve', '/\t/evil.example'],
      ['Eve', 'https://evil.example'],
    ]) {
      const address = `/sign-in/password?${new URLSearchParams({ next })}`;
      const { location, headers } = await new Visitor(url).post(address, {
        name,
        password: PASSWORD,
      });
      expect(location).to.equal(expected);
      expect(headers['set-cookie'][0]).to.match(/; HttpOnly; SameSite=Lax$/);
    }
  });

  it('fails alike for a wrong password, an unknown name and a suspension', async () => {
    await start();
    const attempt = async (name, password) => {
      const { status, html, headers } = await new Visitor(url).post('/sign-in/password', {
        name,
        password,
      });
      return [status, html.replace(`value="${name}"`, ''), headers['set-cookie']];
    };
    const wrong = await attempt('Eve', 'not this one');
    expect(wrong[1])
      .to.include('The name or the password is wrong')
      .and.not.include('not this one');
    expect(await attempt(PASSWORD, 'x')).to.eql(wrong);
    await setEve('voSuspended', 'TRUE');
    expect(await attempt('Eve', PASSWORD)).to.eql(wrong);
    const failures = server.logs.filter(({ msg }) => msg === 'a sign-in to the console failed');
    expect(failures.map(({ account }) => account)).to.eql(['label eve', 'unknown', 'label eve']);
  });

  it("counts failures with those of binds, by the address that a proxy gives and nobody else's word", async () => {
    await start({ 'web.proxies': ['127.0.0.1'], 'web.publicUrl': 'https://vo.example.org' });
    const { authenticator } = server.service.services;
    const sources = [];
    const { findHash } = authenticator;
    authenticator.findHash = (claim, password, source) => {
      sources.push(source);
      return findHash.call(authenticator, claim, password, source);
    };
    const headers = {
      'x-forwarded-for': '192.0.2.66, 198.51.100.7',
      origin: 'https://vo.example.org',
    };
    const visitor = new Visitor(`http://127.0.0.1:${server.webPort}`);
    const answer = await visitor.post(
      '/sign-in/password',
      { name: 'Eve', password: PASSWORD },
      headers,
    );
    expect(answer.headers['set-cookie'][0]).to.match(/^__Host-.*; HttpOnly; Secure; SameSite=Lax$/);
    expect(sources).to.eql(['198.51.100.7']);
    const direct = new Visitor(visitor.url, { tls: { localAddress: '127.0.0.2' } });
    expect((await direct.get('/sign-in', { host: 'vo.example.org' })).status).to.equal(421);
  });

  it('ends at sign-out, also for a copy of the cookie, and leaves the others', async () => {
    await start();
    const [first, second] = [
      await Visitor.signedIn(url, 'Eve'),
      await Visitor.signedIn(url, 'Eve'),
    ];
    const thief = copyOf(first);
    expect(await isIn(thief)).to.equal(true);
    expect((await first.submit('/account/sign-out')).words).to.include('You are signed out');
    expect([await isIn(thief), await isIn(second)]).to.eql([false, true]);
  });

  it('ends after the idle limit, and after the total one however much it is used', async () => {
    await start({ 'web.idleMinutes': 30, 'web.signInHours': 1 });
    const [idle, busy] = [await Visitor.signedIn(url, 'Eve'), await Visitor.signedIn(url, 'admin')];
    const states = [];
    for (let step = 0; step < 3; step++) {
      clock.advance(21 * MINUTE);
      states.push(await isIn(busy));
      await server.service.services.directory.queue.settled();
      if (step === 1) expect(await isIn(idle)).to.equal(false);
    }
    expect(states).to.eql([true, true, false]);
  });

  it('ends at a new password, and at a suspension even once that is lifted', async () => {
    await start();
    const first = await Visitor.signedIn(url, 'Eve');
    await setEve('userPassword', PASSWORD + '!');
    expect(await isIn(first)).to.equal(false);
    const second = await Visitor.signedIn(url, 'Eve', PASSWORD + '!');
    await setEve('voSuspended', 'TRUE');
    await setEve('voSuspended');
    expect(await isIn(second)).to.equal(false);
  });

  it('has the rights of the moment', async () => {
    await start();
    const eve = await Visitor.signedIn(url, 'Eve');
    const statuses = [];
    for (const operation of ['add', 'delete']) {
      await modify(server.admin, groupDn('/Math-VO'), [[operation, 'voReader', personDn('Eve')]]);
      statuses.push((await eve.get('/group?path=/Math-VO')).status);
    }
    expect(statuses).to.eql([200, 404]);
  });

  it('changes a password only with the old one, and to one of 12 characters', async () => {
    await start();
    await modify(server.admin, SUFFIX, [['add', 'voManager', personDn('Eve')]]);
    const eve = await Visitor.signedIn(url, 'Eve');
    const other = copyOf(await Visitor.signedIn(url, 'Eve'));
    const fresh = 'twelve chars';
    for (const [old, password, again, field] of [
      ['', fresh, fresh, 'old'],
      ['wrong', fresh, fresh, 'old'],
      [PASSWORD, '😀'.repeat(11), '😀'.repeat(11), 'password'],
      [PASSWORD, fresh, 'twelve charz', 'again'],
    ]) {
      const { status, html } = await eve.post('/account/password', { old, password, again });
      expect(status).to.equal(422);
      expect(html).to.include(`id="password-${field}-message"`).and.not.include(fresh);
    }
    const byAnotherPage = { password: 'without the old one', again: 'without the old one' };
    await eve.post('/person/settings/password?name=Eve', byAnotherPage);
    await eve.submit('/account/password', { old: PASSWORD, password: fresh, again: fresh });
    expect([await isIn(eve), await isIn(other)]).to.eql([false, false]);
    await server.connect(personDn('Eve'), fresh);
  });

  it('outlasts a restart, keeps no ticket in the store, and is in no backup', async () => {
    await start();
    const visitor = await Visitor.signedIn(url, 'admin');
    const [ticket] = visitor.cookies.values();
    const rows = await rowsOf(server);
    expect(rows.filter(([key]) => key.startsWith('sign-in/'))).to.have.length(1);
    expect(JSON.stringify(rows)).not.to.include(ticket.split('.')[1]);
    for await (const page of new Client(server.admin, SUFFIX).pages('backup', {})) {
      expect(page.filter(([key]) => key.startsWith('sign-in/'))).to.eql([]);
    }
    server = await server.restart({ 'web.listen': url });
    expect(await isIn(visitor)).to.equal(true);
  });

  it('keeps twenty sign-ins for one person, and sweeps away those that have ended', async () => {
    await start();
    const count = async () =>
      (await rowsOf(server)).filter(([key]) => key.startsWith('sign-in/')).length;
    for (let number = 0; number < 22; number++) await Visitor.signedIn(url, 'Eve');
    expect(await count()).to.equal(20);
    clock.advance(61 * MINUTE);
    await Visitor.signedIn(url, 'admin');
    expect(await count()).to.equal(1);
  });

  it('takes a client certificate, for as long as that is shown and trusted', async () => {
    const [ca, folder] = [await makeCa(), temporaryFolder()];
    const files = await writeTlsFiles(folder, ca);
    const crl = join(folder, 'list.pem');
    writeFileSync(crl, (await ca.issueCrl()).pem);
    await start({
      'web.listen': 'https://127.0.0.1:0',
      'tls.certificate': files.certificate,
      'tls.key': files.key,
      'tls.clientCa': files.clientCa,
      'tls.crl': crl,
    });
    const issued = await ca.issueClient('C=EU, O=Example Grid, CN=Tom');
    const tom = new Visitor(url, { tls: { ca: ca.pem, cert: issued.chain, key: issued.key } });
    const bare = new Visitor(url, { tls: { ca: ca.pem } });
    expect((await bare.post('/sign-in/certificate')).words).to.include('showed no certificate');
    expect((await tom.submit('/sign-in/certificate')).words).to.include('Hello, Tom');
    bare.cookies = new Map(tom.cookies);
    expect([await isIn(tom), await isIn(bare)]).to.eql([true, false]);
    writeFileSync(crl, (await ca.issueCrl([issued])).pem);
    server.service.services.tls.reload();
    expect(await isIn(tom)).to.equal(false);
  });

  it('answers to no other name than its own', async () => {
    await start();
    const statusFor = async (host) => (await new Visitor(url).get('/sign-in', { host })).status;
    expect([await statusFor('evil.example'), await statusFor('localhost:9')]).to.eql([421, 200]);
  });

  it('limits bodies, uploads and connections', async () => {
    await start({
      'web.bodyBytes': 20_000,
      'web.uploadBytes': 30_000,
      'web.connectionsPerSource': 3,
    });
    const [admin, eve] = [await Visitor.signedIn(url, 'admin'), await Visitor.signedIn(url, 'Eve')];
    const upload = (size) => ({ file: new File([`uid\n${'x\n'.repeat(size / 2)}`], 'x.csv') });
    expect((await admin.post('/people/add', { label: 'x'.repeat(20_000) })).status).to.equal(413);
    expect((await admin.post('/import/send', upload(70_000))).status).to.equal(413);
    expect((await admin.post('/import/send', upload(31_000))).words).to.include('too large');
    expect((await eve.post('/import/send', upload(17_000))).status).to.equal(413);
    const chunked = { origin: url, 'transfer-encoding': 'chunked' };
    expect((await admin.post('/people/add', { label: 'x' }, chunked)).status).to.equal(411);

    const open = () =>
      connect({ port: server.webPort, host: '127.0.0.1', localAddress: '127.0.0.3' });
    const sockets = [];
    for (let number = 0; number < 4; number++)
      await once(sockets[sockets.push(open()) - 1], 'connect');
    await once(sockets[3].resume(), 'close');
    expect(await isIn(admin)).to.equal(true);
    for (const socket of sockets) socket.destroy();
  });

  it('refuses settings by which a password would cross the network in the clear', async () => {
    for (const [settings, message] of [
      [{ 'web.listen': 'http://192.0.2.1:0' }, 'in the clear'],
      [{ 'web.listen': 'https://127.0.0.1:0' }, 'needs the settings tls.certificate'],
      [{ 'web.proxies': ['127.0.0.1'] }, 'web.proxies needs web.publicUrl'],
      [{ 'web.publicUrl': 'http://vo.example.org' }, 'must start with https://'],
      [{ 'web.publicUrl': 'https://vo.example.org' }, 'name the proxy in web.proxies'],
      [{ 'web.publicUrl': 'https://vo.example.org/console' }, 'with no path'],
    ]) {
      const outcome = await startConsole({ settings }).then(
        (started) => started.stop(),
        (error) => error,
      );
      expect(outcome?.message).to.include(message);
    }
  });
});
