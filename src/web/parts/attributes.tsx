/** Giving attributes and taking them away, on a group's pages and on a person's. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { valueFromBytes, valueToBytes } from '../../schema/value.js';
import { addAttributes, removeAttributes, type Whose } from '../../tasks/assigned-attributes.js';
import { splitNamedValue, type NamedValue } from '../../tasks/attribute-values.js';
import type { Client } from '../../tasks/client.js';
import { byLabel } from '../../tasks/people.js';
import { blaming, Mistake, sealed, type Fields } from '../fields.js';
import type { Action, Done } from '../page.js';
import { Text, Value } from './bits.js';
import { Button, Field } from './forms.js';

export const COMMON_NAMES = [
  'unicoreRole',
  'eduPersonEntitlement',
  'eduPersonAffiliation',
  'xlogin',
  'loginShell',
];

export function AttributeFields(): JSX.Element {
  return (
    <div class="pair">
      <Field
        name="attribute"
        label="Attribute"
        hint="A known name, or a URN of your own such as urn:example:project."
        suggestions={COMMON_NAMES}
        isRequired
      />
      <Field name="value" label="Value" />
    </div>
  );
}

export async function giveAttribute(client: Client, whose: Whose, form: Fields): Promise<Done> {
  const name = form.required('attribute');
  if (name.includes('=')) throw new Mistake('attribute', 'put the value in its own field');
  await blaming('attribute', () => client.ask('nameAttribute', { name }));
  const text = form.has('value') ? `${name}=${form.text('value')}` : name;
  const { description } = await blaming('value', () => addAttributes(client, whose, [text]));
  return { notice: `Gave ${text} to ${description}.` };
}

interface ListProps {
  readonly values: readonly NamedValue[];
  readonly label?: string;
  readonly group?: string;
  readonly isEditable: boolean;
}

export function ValueList({ values, label = '', group = '', isEditable }: ListProps): JSX.Element {
  return (
    <ul class="values">
      {values.map((each) => (
        <li>
          <Value {...each} inFull />
          {isEditable && (
            <Button
              action="remove"
              hidden={{ value: sealed(spelled(each)), label: sealed(label), group: sealed(group) }}
              about={each.name}
            >
              Remove
            </Button>
          )}
        </li>
      ))}
    </ul>
  );
}

function spelled({ name, value }: NamedValue): string {
  if (value === undefined) return name;
  return valueFromBytes(Buffer.concat([Buffer.from(`${name}=`), valueToBytes(value)]));
}

/** For the buttons of a `ValueList`. */
export const removeValue: Action = {
  ask: (_, form) => {
    const [label, group] = [form.unsealed('label'), form.unsealed('group')];
    const body = (
      <p>
        <Value {...splitNamedValue(form.unsealed('value'))} /> will no longer be given to{' '}
        <Text>{label || 'the members'}</Text>{' '}
        {group ? (
          <>
            in <Text>{group}</Text>
          </>
        ) : (
          'everywhere'
        )}
        .
      </p>
    );
    return { title: 'Remove an attribute?', body, button: 'Remove' };
  },
  run: async ({ client }, form) => {
    const [label, group] = [form.unsealed('label'), form.unsealed('group')];
    const whose = { entity: label ? byLabel(label) : undefined, group: group || undefined };
    const { description } = await removeAttributes(client, whose, [form.unsealed('value')]);
    return { notice: `Removed it from ${description}.` };
  },
};
