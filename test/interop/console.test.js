/** Chromium does each chore in the console, and `ldapsearch` says whether it was done. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { PAGES } from '../../dist/web/pages/index.js';
import * as ui from '../support/browser.js';
import { makeCa } from '../support/certificates.js';
import {
  ADMIN,
  ADMIN_PASSWORD,
  addGroup,
  addPerson,
  contextDn,
  groupDn,
  modify,
  PEOPLE,
  personDn,
} from '../support/ldap.js';
import { eventually, Postgres, storeUrl } from '../support/postgres.js';
import { giveRoles, PASSWORD, startConsole, Visitor } from '../support/web.js';

const { fill, follow, press, unfold, wordsOn } = ui;
const run = promisify(execFile);
const KEY =
  'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAABAgMEBQYHCAkKCwwNDg8QERITFBUWFxgZGhscHR4f eve@laptop';
const PHONE = { width: 360, height: 700 };
const DESKTOP = { width: 1280, height: 800 };

describe('the console in Chromium', () => {
  let browser, server, admin, amy;

  /** The values of one attribute, as OpenLDAP's client gets them. */
  async function ldapsearch(base, filter, name, [dn, password] = [ADMIN, ADMIN_PASSWORD]) {
    const how = ['-x', '-LLL', '-o', 'ldif-wrap=no', '-H', server.url, '-D', dn, '-w', password];
    const { stdout } = await run('ldapsearch', [...how, '-b', base, filter, name]);
    return Array.from(
      stdout.matchAll(new RegExp(`^${name}(?:;binary)?(::?) (.*)$`, 'gm')),
      ([, colons, text]) => (colons === ':' ? text : Buffer.from(text, 'base64').toString()),
    );
  }
  const membersOf = (path) => ldapsearch(PEOPLE, `(isMemberOf=${path})`, 'uid');
  const tabOf = async (name, options) =>
    ui.signIn(await ui.openTab(browser, server.service.webUrl, options), name);

  before(async () => {
    [browser, server] = await Promise.all([ui.launchBrowser(), startConsole()]);
    await giveRoles(server);
    // Without JavaScript, which no chore may need.
    admin = await tabOf('admin', { javaScriptEnabled: false });
    amy = await tabOf('Amy', { javaScriptEnabled: false });
  });
  after(async () => {
    await browser?.close();
    expect(server.logs.filter(({ level }) => level >= 50)).to.eql([]);
    await server.stop();
  });

  it("goes through a manager's first ten minutes", async () => {
    await follow(admin, 'Groups');
    await unfold(admin, 'Add a collaboration');
    await fill(admin, { Name: 'Optics', Description: 'Light' });
    await press(admin, 'Add it');

    await follow(admin, 'Import');
    const rows =
      'Name;Email;uid\r\nZoë Ångström;zoe@example.org;zoe\r\n王伟;wei@example.org;wei\r\n';
    await admin.getByLabel('File').setInputFiles({
      name: 'people.csv',
      mimeType: 'text/csv',
      buffer: Buffer.from(`\ufeff${rows}`),
    });
    await fill(admin, { 'Into the group': '/Optics' });
    await press(admin, 'See what would change');
    expect(await membersOf('/Optics')).to.eql([]);
    await press(admin, 'Import');
    expect(await ldapsearch(PEOPLE, '(isMemberOf=/Optics)', 'cn')).to.eql(['Zoë Ångström', '王伟']);

    await follow(admin, 'See the group');
    await follow(admin, 'Settings');
    await admin.getByLabel('Name', { exact: true }).fill('Lasers');
    await press(admin, 'Add it');
    await fill(admin, { Who: 'Zoë <zoe@example.org>\nnobody', 'Ends on': '2100-01-31' });
    await press(admin, 'Add them');
    expect(await admin.locator(':focus').getAttribute('aria-invalid')).to.equal('true');
    await fill(admin, { Who: 'Zoë <zoe@example.org>' });
    await press(admin, 'Add them');
    expect(await ldapsearch(groupDn('/Optics/Lasers'), '(cn=*)', 'voMembershipExpiry')).to.eql([
      `21000131000000Z ${personDn('zoe')}`,
    ]);

    await follow(admin, 'Attributes');
    await unfold(admin, 'Give every member an attribute');
    await fill(admin, { Attribute: 'unicoreRole', Value: 'operator' });
    await press(admin, 'Give it');
    await admin.goto('/holds?person=zoe');
    expect(await admin.locator('.verdict').innerText()).to.match(/in \/Optics[^]*role\s*operator/);

    await admin.goto('/group/connect?path=/Optics');
    await fill(admin, { 'What is the application called?': 'wiki' });
    await press(admin, 'Make its account');
    const [, bindDn, password, base] = await admin.locator('dd pre').allInnerTexts();
    expect(await ldapsearch(base, '(unicoreRole=operator)', 'uid', [bindDn, password])).to.eql([
      'zoe',
    ]);
  });

  it('finds by part of a name', async () => {
    await amy.goto('/');
    await amy.getByLabel('Find people and groups').fill('ndre');
    await Promise.all([amy.waitForEvent('load'), amy.keyboard.press('Enter')]);
    expect(await amy.locator('.who a').allInnerTexts()).to.eql(
      await ldapsearch(PEOPLE, '(uid=*ndre*)', 'uid'),
    );
  });

  it('shows who has a role, and lists them for a spreadsheet', async () => {
    await modify(server.admin, personDn('Eve'), [['add', 'cn', '=HYPERLINK("x")']]);
    await amy.goto('/group?path=/Math-VO');
    await fill(amy, { 'Has an attribute': 'unicoreRole=administrator' });
    await press(amy, 'Show');
    const expected = await ldapsearch(contextDn('/Math-VO'), '(unicoreRole=administrator)', 'uid');
    expect(await amy.locator('.who a').allInnerTexts()).to.eql(expected);
    const [download] = await Promise.all([
      amy.waitForEvent('download'),
      amy.getByText('Download for a spreadsheet').click(),
    ]);
    const script =
      'import csv,json,sys; print(json.dumps(list(csv.DictReader(open(sys.argv[1], encoding="utf-8-sig")))))';
    const rows = JSON.parse((await run('python3', ['-c', script, await download.path()])).stdout);
    expect(rows.map(({ label }) => label)).to.eql(expected);
    expect(rows[0]).to.include({ name: `'=HYPERLINK("x")`, email: 'eve@example.org' });
  });

  it('joins two records of one person, after saying what conflicts', async () => {
    await modify(server.admin, personDn('Ben'), [['add', 'displayName', 'Ben']]);
    await modify(server.admin, personDn('Ben2'), [['add', 'displayName', 'Benedict']]);
    await admin.goto('/person/settings?name=Ben');
    await unfold(admin, 'Join another record');
    await fill(admin, { "The other's user name or address": 'Ben2' });
    await press(admin, 'Go on');
    expect(await wordsOn(admin)).to.include('displayName takes one value');
    await modify(server.admin, personDn('Ben2'), [['delete', 'displayName']]);
    await press(admin, 'Go on');
    await press(admin, 'Join them');
    expect(await ldapsearch(PEOPLE, '(voIdentity=CN=Ben,O=Example Grid,C=EU)', 'uid')).to.eql([
      'Ben',
    ]);
    expect(await membersOf('/QSAR-VO'))
      .to.include('Ben')
      .and.not.include('Ben2');
  });

  it('brings back a group that was deleted by mistake', async () => {
    const project = () => ldapsearch(contextDn('/Math-VO'), '(uid=*)', 'voAttribute');
    const before = await project();
    await amy.goto('/group/settings?path=/Math-VO/Scientists');
    await press(amy, 'Delete this group…');
    await press(amy, 'Delete');
    expect(await project()).not.to.eql(before);
    await follow(amy, 'Settings');
    await press(amy, 'Restore Scientists');
    expect(await project()).to.eql(before);
  });

  it('renews a certificate', async () => {
    const ca = await makeCa();
    const subject = 'C=EU, O=Example Grid, CN=Tom';
    const issued = [
      await ca.issueClient(subject, { expired: true }),
      await ca.issueClient(subject),
    ];
    await admin.goto('/person?name=Tom');
    for (const { pem } of issued) {
      await unfold(admin, 'Add an address or a certificate');
      await admin
        .getByLabel('Or a certificate', { exact: true })
        .setInputFiles({ name: 'usercert.pem', mimeType: 'text/plain', buffer: Buffer.from(pem) });
      await press(admin, 'Add it');
    }
    expect(await wordsOn(admin)).to.include('Valid until');
    const expired = admin.getByRole('row').filter({ hasText: 'Expired on' });
    await Promise.all([admin.waitForEvent('load'), expired.getByRole('button').click()]);
    await press(admin, 'Remove');
    expect(await ldapsearch(personDn('Tom'), '(uid=*)', 'userCertificate')).to.have.length(1);
    expect(await wordsOn(admin))
      .to.include('Valid until')
      .and.not.include('Expired');
  });

  it('removes a member after asking, and suspends a person', async () => {
    await amy.goto('/group?path=/Math-VO');
    await press(amy, 'Remove Andrew');
    await follow(amy, 'Cancel');
    expect(await membersOf('/Math-VO')).to.include('Andrew');
    await press(amy, 'Remove Andrew');
    await press(amy, 'Remove');
    expect(await membersOf('/Math-VO')).not.to.include('Andrew');
    await admin.goto('/person/settings?name=Tom');
    await press(admin, 'Suspend…');
    await press(admin, 'Suspend');
    expect(await membersOf('/QSAR-VO')).not.to.include('Tom');
  });

  it('lets a member add a key and change the password, by keyboard on a phone', async () => {
    await modify(server.admin, groupDn('/Math-VO/UUDB/SiteB'), [
      ['add', 'member', personDn('Eve')],
    ]);
    const eve = await tabOf('Eve', { viewport: PHONE });
    await eve.goto('/account');
    expect(await wordsOn(eve)).to.include('/home/eve');
    await eve.getByLabel('Public key').focus();
    await eve.keyboard.insertText(KEY);
    await eve.keyboard.press('Tab');
    await Promise.all([eve.waitForEvent('load'), eve.keyboard.press('Enter')]);
    expect(await ldapsearch(contextDn('/Math-VO/UUDB/SiteB'), '(uid=eve)', 'sshPublicKey')).to.eql([
      KEY,
    ]);
    await unfold(eve, 'Change my password');
    const fresh = 'ein längeres Passwort';
    await fill(eve, {
      'Present password': PASSWORD,
      'New password': fresh,
      'New password, again': fresh,
    });
    await press(eve, 'Change it');
    expect(await ldapsearch(PEOPLE, '(uid=*)', 'uid', [personDn('Eve'), fresh])).to.eql(['Eve']);
  });

  it('refuses a form on another site, though the browser is signed in', async () => {
    const other = await startConsole();
    try {
      const tab = await tabOf('admin');
      const form = `<form method="post" action="${server.service.webUrl}/groups/add"><input name="name" value="Evil"><button>Go</button></form>`;
      await tab.route(`${other.service.webUrl}/evil`, (route) =>
        route.fulfill({ contentType: 'text/html', body: form }),
      );
      await tab.goto(`${other.service.webUrl}/evil`);
      const [response] = await Promise.all([
        tab.waitForResponse(/groups\/add/),
        tab.getByText('Go').click(),
      ]);
      expect(response.status()).to.equal(403);
    } finally {
      await other.stop();
    }
  });

  it('has no serious fault by axe on any page, light on a desktop or dark on a phone', async () => {
    const label = `Ægir-${'ß'.repeat(70)}`;
    const above = `/Math-VO/${'研究'.repeat(25)}`;
    const path = `${above}/${'W'.repeat(32)}`;
    await addGroup(server.admin, above);
    await addPerson(server.admin, label, {
      cn: 'عبد الرحمن بن خلدون',
      mail: `${'long'.repeat(20)}@example.org`,
      loginShell: '/bin/sh',
    });
    await addGroup(server.admin, path, {
      member: personDn(label),
      voPosixRange: '40000-40099',
      voAttribute: 'loginShell=/bin/zsh',
    });
    const query = new URLSearchParams({ path, name: label, person: label, q: 'e' });
    const addresses = PAGES.map((page) => page.path).filter((each) => !each.endsWith('.csv'));
    const tab = await tabOf('admin');
    const look = async () => {
      await tab.evaluate(
        'document.querySelectorAll("details").forEach((fold) => (fold.open = true))',
      );
      for (const [size, colorScheme] of [
        [DESKTOP, 'light'],
        [PHONE, 'dark'],
      ]) {
        await tab.setViewportSize(size);
        await tab.emulateMedia({ colorScheme });
        await ui.expectSound(tab);
      }
    };
    for (const address of [...addresses, '/nothing']) {
      await tab.goto(`${address}?${query}`);
      await look();
    }
    await tab.goto(`/group/connect?${query}`);
    for (const name of ['?', 'cluster']) {
      await fill(tab, { 'What is the application called?': name });
      await press(tab, 'Make its account');
      await look();
    }
    await tab.goto(`/group/settings?${query}`);
    await press(tab, 'Delete this group…');
    await look();
    await tab.goto('/import');
    await tab.getByLabel('File').setInputFiles({
      name: 'x.csv',
      mimeType: 'text/csv',
      buffer: Buffer.from('uid,mail,x\nq,not an address,1\n'),
    });
    await press(tab, 'See what would change');
    await look();
  });
});

describe('the console on two nodes', () => {
  it('knows a sign-in on both, and its end', async () => {
    const postgres = await Postgres.create();
    const settings = { store: storeUrl(postgres.port, await postgres.newDatabase()) };
    const nodes = [await startConsole({ settings }), await startConsole({ settings })];
    try {
      await giveRoles(nodes[0]);
      for (const name of ['admin', 'Amy']) {
        const here = await Visitor.signedIn(nodes[0].service.webUrl, name);
        const there = new Visitor(nodes[1].service.webUrl);
        // Behind one public address, both would name the cookie alike.
        there.cookies.set(`vodir${nodes[1].webPort}-sign-in`, [...here.cookies.values()][0]);
        await eventually(async () =>
          expect((await there.get('/group/history?path=/Math-VO')).words).to.include(
            'made Amy a manager',
          ),
        );
        await there.submit('/account/sign-out');
        expect((await here.get('/account')).status).to.equal(303);
      }
    } finally {
      for (const node of nodes) await node.stop();
      await postgres.crash();
    }
  });
});
