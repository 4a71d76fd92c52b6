/** Policies, as someone reads and accepts them. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { PolicyToAccept } from '../../directory/enrolment/policy.js';
import { printable } from '../../errors.js';
import { Mistake, type Fields } from '../fields.js';
import { Text } from './bits.js';
import { Field } from './forms.js';

/** Someone's text of several lines. */
export function Prose({ children }: { children: string }): JSX.Element {
  const lines = children.replaceAll('\t', '    ').split('\n');
  return (
    <div class="prose" dir="auto">
      {lines.map(printable).join('\n')}
    </div>
  );
}

/** `acceptedIn` reads these. */
export function PolicyFields({ policies }: { policies: readonly PolicyToAccept[] }): JSX.Element {
  if (policies.length === 0) return <></>;
  return (
    <>
      {policies.map(({ group, version, text }) => (
        <section>
          <h2>
            The policy of <Text>{group}</Text> <small>version {version}</small>
          </h2>
          <Prose>{text}</Prose>
        </section>
      ))}
      <input type="hidden" name="shown" value={policies.map(({ uri }) => uri).join(' ')} />
      <Field
        type="checkbox"
        name="agree"
        label={policies.length === 1 ? 'I accept this policy' : 'I accept these policies'}
        isRequired
      />
    </>
  );
}

/** The URIs of the versions that the form showed. */
export function acceptedIn(form: Fields): string[] {
  if (!form.has('shown')) return [];
  if (!form.has('agree')) throw new Mistake('agree', 'you have to accept in order to go on');
  return form.text('shown').split(' ');
}
