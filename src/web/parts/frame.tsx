/** What every page has around it. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { printable } from '../../errors.js';
import type { Standing } from '../../tasks/standing.js';
import type { Sheet } from '../page.js';
import { Text } from './bits.js';
import { SlipBanner } from './forms.js';

interface Props {
  readonly sheet: Sheet;
  /** Undefined if the directory could not be asked. */
  readonly standing: Standing | undefined;
  readonly notice: string | undefined;
}

export function Frame({ sheet, standing, notice }: Props): JSX.Element {
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{printable(sheet.title)} · vodir</title>
        <link rel="icon" href="/assets/icon.svg" />
        <link rel="stylesheet" href="/assets/console.css" />
        <link rel="stylesheet" href="/assets/holds.css" />
        <script src="/assets/console.js" defer />
      </head>
      <body>
        <a class="skip" href="#main">
          Skip to the content
        </a>
        <header class="top">
          <a class="brand" href="/">
            <img src="/assets/icon.svg" alt="" width="26" height="26" />
            vodir
          </a>
          {standing?.isSignedIn && <Menu standing={standing} section={sheet.section} />}
        </header>
        <main id="main">
          {notice && (
            <p class="banner" role="status">
              {printable(notice)}
            </p>
          )}
          <SlipBanner />
          {sheet.body}
        </main>
      </body>
    </html>
  );
}

function Menu({ standing, section }: { standing: Standing; section?: string }): JSX.Element {
  const isReader = standing.reads.length > 0;
  const entries: [isOffered: boolean, path: string, text: string][] = [
    [true, '/', 'Home'],
    [isReader, '/groups', 'Groups'],
    [isReader, '/people', 'People'],
    [true, '/holds', 'What holds here?'],
    [standing.manages.length > 0, '/import', 'Import'],
    [standing.mail === 'demo' && standing.manages.includes('/'), '/mail', 'Mail'],
    // The others have less room, and reach it by their name.
    [!isReader, '/account', 'My account'],
  ];
  const current = (path: string): 'page' | undefined => (path === section ? 'page' : undefined);
  return (
    <>
      <nav class="menu" aria-label="Main">
        {entries.map(
          ([isOffered, path, text]) =>
            isOffered && (
              <a href={path} aria-current={current(path)}>
                {text}
              </a>
            ),
        )}
      </nav>
      {isReader && (
        <form class="find" role="search" aria-label="Everywhere" action="/search">
          <input
            type="search"
            name="q"
            maxlength={200}
            placeholder="Find people and groups"
            aria-label="Find people and groups"
          />
        </form>
      )}
      <div class="me">
        <a
          href="/account"
          aria-current={isReader ? current('/account') : undefined}
          title="My account"
        >
          <Text>{standing.label ?? 'Administrator'}</Text>
        </a>
        <form method="post" action="/account/sign-out">
          <button class="quiet">Sign out</button>
        </form>
      </div>
    </>
  );
}
