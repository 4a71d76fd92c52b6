import type { JSX } from 'hono/jsx/jsx-runtime';

export interface Tab {
  readonly link: string;
  readonly text: string;
}

interface Props {
  readonly label: string;
  readonly tabs: readonly Tab[];
  /** The words on the page's own. */
  readonly current: string;
}

export function Tabs({ label, tabs, current }: Props): JSX.Element {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(({ link, text }) => (
        <a href={link} aria-current={text === current ? 'page' : undefined}>
          {text}
        </a>
      ))}
    </nav>
  );
}
