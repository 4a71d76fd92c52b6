/** Chromium, driven by Playwright, with axe to judge its pages. */
import { execFileSync } from 'node:child_process';
import axe from 'axe-core';
import { expect } from 'chai';
import { chromium } from 'playwright-core';
import { passwordOf } from './web.js';

export function launchBrowser() {
  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}

/** A tab with cookies of its own. `complaints` collects what the browser refuses or fails at. */
export async function openTab(browser, baseURL, options = {}) {
  const context = await browser.newContext({ baseURL, ...options });
  context.setDefaultTimeout(20_000);
  const tab = await context.newPage();
  tab.complaints = [];
  tab.on('pageerror', (error) => tab.complaints.push(error.message));
  tab.on('console', (message) => {
    if (message.text().includes('Content Security Policy')) tab.complaints.push(message.text());
  });
  tab.on('request', (request) => {
    if (!request.url().startsWith(baseURL)) tab.complaints.push(`fetched ${request.url()}`);
  });
  return tab;
}

export async function signIn(tab, name, password = passwordOf(name)) {
  await tab.goto('/sign-in');
  await fill(tab, { 'User name or email address': name, Password: password });
  await press(tab, 'Sign in');
  return tab;
}

/** Fills the fields that show, by their labels. */
export async function fill(tab, values) {
  for (const [label, value] of Object.entries(values)) {
    await tab.getByLabel(label, { exact: true }).locator('visible=true').last().fill(value);
  }
}

export function unfold(tab, words) {
  return tab.locator('details:not([open]) > summary', { hasText: words }).click();
}

/** Each resolves when the next page has loaded. */
export function press(tab, name) {
  return leaveBy(tab, tab.getByRole('button', { name, exact: true }));
}

export function follow(tab, name) {
  return leaveBy(tab, tab.getByRole('link', { name, exact: true }).first());
}

async function leaveBy(tab, locator) {
  await Promise.all([tab.waitForEvent('load'), locator.click()]);
}

export async function wordsOn(tab) {
  return (await tab.locator('main').innerText()).replace(/\s+/g, ' ');
}

/** No serious fault by axe, nothing wider than the window, and no complaint by the browser. */
export async function expectSound(tab) {
  await tab.evaluate(axe.source);
  const { violations } = await tab.evaluate('axe.run({ resultTypes: ["violations"] })');
  const serious = violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
  expect(serious, tab.url()).to.eql([]);
  const excess = await tab.evaluate('document.documentElement.scrollWidth - innerWidth');
  expect(excess, `${tab.url()} is wider than the window`).to.be.at.most(0);
  expect(tab.complaints, tab.url()).to.eql([]);
}
