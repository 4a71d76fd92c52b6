/**
 * `node test/bench/screenshots.js` makes the README's picture. With `--all FOLDER` it takes every
 * page there, as three roles, at two widths, light and dark; `--large` does so with 100,000 people.
 */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { PAGES } from '../../dist/web/pages/index.js';
import { launchBrowser, openTab, signIn } from '../support/browser.js';
import { addGroup, addPerson, groupDn, modify, personDn } from '../support/ldap.js';
import { giveRoles, PASSWORD, startConsole } from '../support/web.js';
import { loadVodir } from './servers.js';

const PICTURE = fileURLToPath(new URL('../../docs/images/what-holds.png', import.meta.url));
const SIZES = { desktop: { width: 1280, height: 720 }, phone: { width: 390, height: 760 } };

async function takePicture(browser) {
  const server = await startConsole();
  await modify(server.admin, personDn('Eve'), [['add', 'loginShell', '/bin/bash']]);
  await modify(server.admin, groupDn('/Math-VO/Staff'), [
    ['add', 'voSealedAttribute', 'urn:unicore:attrType:queue'],
    ['add', 'voAttribute', 'loginShell=/bin/zsh'],
  ]);
  const options = { viewport: { width: 1060, height: 700 }, deviceScaleFactor: 1.5 };
  const tab = await signIn(await openTab(browser, server.service.webUrl, options), 'admin');
  await tab.goto('/holds?person=Eve&group=/Math-VO');
  await tab.screenshot({ path: PICTURE, fullPage: true });
  await server.stop();
}

async function startExample() {
  const server = await startConsole();
  await giveRoles(server);
  return { server, roles: ['admin', 'Ben', 'Eve'], path: '/Math-VO/Scientists', label: 'Chris' };
}

/** With long and non-Latin names, which sort first. */
async function startLarge(keep) {
  const { data } = await loadVodir(100_000, keep);
  const server = await startConsole({ demo: false, settings: { data } });
  const { admin } = server;
  const labels = ['Aðalbjörg-Sigurðardóttir-Wolfeschlegelsteinhausen', 'a王伟', 'aعبدالرحمن'];
  for (const label of labels) {
    const mail = `${Buffer.from(label).toString('hex').slice(0, 60)}@physics.example.org`;
    await addPerson(admin, label, {
      cn: `${label} Ελληνικός Достоевский`,
      mail,
      userPassword: PASSWORD,
    });
  }
  const member = labels.map((label) => personDn(label));
  await addGroup(admin, `/vo0/${'高能物理研究所'.repeat(5)}`, { member });
  await modify(admin, groupDn('/vo0/g1'), [
    ['add', 'member', ...member],
    ['add', 'voManager', member[0]],
  ]);
  return { server, roles: ['admin', labels[0], labels[1]], path: '/vo0/g1', label: labels[2] };
}

async function takeAll(browser, folder, { server, roles, path, label }) {
  mkdirSync(folder, { recursive: true });
  for (const [number, role] of roles.entries()) {
    const tab = await signIn(await openTab(browser, server.service.webUrl), role);
    const person = number === 2 ? role : label;
    for (const page of PAGES.filter((each) => !each.path.endsWith('.csv'))) {
      const query = new URLSearchParams({ path, name: person, person });
      if (page.path === '/search') query.set('q', 'a');
      if (!(await tab.goto(`${page.path}?${query}`)).ok()) continue;
      for (const [width, size] of Object.entries(SIZES)) {
        for (const colorScheme of ['light', 'dark']) {
          await tab.setViewportSize(size);
          await tab.emulateMedia({ colorScheme });
          const name = `${width}-${colorScheme}-${number}${page.path.replaceAll('/', '-')}.png`;
          await tab.screenshot({ path: join(folder, name), fullPage: true });
        }
      }
    }
  }
  await server.stop({ verify: false });
}

const options = { all: { type: 'string' }, large: { type: 'boolean' }, keep: { type: 'string' } };
const { all, large, keep } = parseArgs({ options }).values;
const browser = await launchBrowser();
if (all === undefined) await takePicture(browser);
else await takeAll(browser, all, await (large ? startLarge(keep) : startExample()));
await browser.close();
