import type { Child } from 'hono/jsx';
import type { Sheet } from '../page.js';
import { Text } from './bits.js';

/** A page that is one card, for someone who has one thing to do. */
export function loneSheet(title: string, content: Child): Sheet {
  const body = (
    <div class="narrow card">
      <h1>
        <Text>{title}</Text>
      </h1>
      {content}
    </div>
  );
  return { title, body };
}
