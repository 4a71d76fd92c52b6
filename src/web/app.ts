/** The console's routes, and what holds for all of them. `reception.tsx` serves the pages. */
import { readFileSync } from 'node:fs';
import type { HttpBindings } from '@hono/node-server';
import { Hono } from 'hono';
import type { ConsoleGround } from '../service/console-front.js';
import type { Settings } from '../service/settings-schema.js';
import type { Door } from './door.js';
import { PAGES } from './pages/index.js';
import { Reception } from './reception.js';

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; " +
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
  'X-Content-Type-Options': 'nosniff',
  // An address may hold a secret. With no-referrer, browsers would hide a form's origin too.
  'Referrer-Policy': 'strict-origin',
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Cache-Control': 'no-store',
};

const ASSETS = {
  'console.css': 'text/css; charset=utf-8',
  'holds.css': 'text/css; charset=utf-8',
  'console.js': 'text/javascript; charset=utf-8',
  'icon.svg': 'image/svg+xml',
};

type App = Hono<{ Bindings: HttpBindings }>;

export function createApp(ground: ConsoleGround, settings: Settings['web'], door: Door): App {
  const app: App = new Hono();
  const reception = new Reception(ground, settings, door);

  app.use(async (exchange, next) => {
    const startedAt = performance.now();
    for (const [name, value] of Object.entries(HEADERS)) exchange.header(name, value);
    await next();
    ground.onResult?.(exchange.res.status, performance.now() - startedAt);
  });
  app.use(async (exchange, next) => {
    const { incoming } = exchange.env;
    if (!door.isAddressedToUs(incoming)) {
      return exchange.text(`This console is at ${door.url.origin}\n`, 421);
    }
    const changesNothing = incoming.method === 'GET' || incoming.method === 'HEAD';
    if (changesNothing || door.isFromOurPage(incoming)) return next();
    return exchange.text('Refused: the form was not sent from a page of this console\n', 403);
  });

  for (const [name, type] of Object.entries(ASSETS)) {
    const content = readFileSync(new URL(`../../assets/${name}`, import.meta.url), 'utf8');
    const headers = { 'Content-Type': type, 'Cache-Control': 'max-age=300' };
    app.get(`/assets/${name}`, (exchange) => exchange.body(content, 200, headers));
  }
  for (const page of PAGES) {
    app.get(page.path, (exchange) => reception.show(exchange, page));
    for (const name of Object.keys(page.actions ?? {})) {
      const path = `${page.path.replace(/\/$/, '')}/${name}`;
      app.post(path, (exchange) => reception.act(exchange, page, name));
      // A form that came back leaves this address in the browser, to be opened again.
      app.get(path, (exchange) =>
        exchange.redirect(page.path + new URL(exchange.req.url).search, 303),
      );
    }
  }
  app.notFound((exchange) => reception.showNothing(exchange));
  app.onError((error, exchange) => {
    ground.services.log.error({ err: error }, 'a request to the console failed');
    return exchange.text("An internal error occurred; see the server's log\n", 500);
  });
  return app;
}
