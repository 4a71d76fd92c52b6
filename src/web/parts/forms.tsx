/** Forms. One that was sent with a mistake comes back filled in, with the message at the field. */
import { createContext, useContext, type Child } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Fields } from '../fields.js';
import type { Question, Sheet } from '../page.js';
import { sentence } from '../words.js';

export const CONFIRMED = 'confirmed';

export interface Slip {
  readonly action: string;
  readonly form: Fields;
  readonly field: string | undefined;
  readonly message: string;
}

/** The page that is being shown, and the form that it is showing again. */
export const Surroundings = createContext<{
  readonly here: { readonly path: string; readonly search: string };
  readonly slip?: Slip;
}>({ here: { path: '/', search: '' } });

/** The action of the form that a field is in. */
const Owner = createContext('');

function useAddressOf(action: string): string {
  const { path, search } = useContext(Surroundings).here;
  return `${path.replace(/\/$/, '')}/${action}${search}`;
}

function useSlipOf(action: string): Slip | undefined {
  const { slip } = useContext(Surroundings);
  return slip?.action === action ? slip : undefined;
}

export function SlipBanner(): JSX.Element {
  const { slip } = useContext(Surroundings);
  if (slip === undefined) return <></>;
  return (
    <p class="banner bad" role="alert">
      {slip.field === undefined ? (
        sentence(slip.message)
      ) : (
        <a href={`#${slip.action}-${slip.field}`}>That did not work. See the marked field.</a>
      )}
    </p>
  );
}

type Hidden = Readonly<Record<string, string>>;

function HiddenFields({ values = {} }: { values: Hidden | undefined }): JSX.Element {
  return (
    <>
      {Object.entries(values).map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
    </>
  );
}

interface FormProps {
  readonly action: string;
  readonly button: string;
  readonly hidden?: Hidden;
  readonly hasFile?: boolean;
  readonly isDangerous?: boolean;
  /** With it, the form is folded away under these words until it is wanted. */
  readonly opener?: string;
  readonly isOpen?: boolean;
  /** The name of a field that is sent only if its own button is pressed. */
  readonly answer?: string;
  /** Further buttons or links, beside its own. */
  readonly besides?: Child;
  readonly children?: Child;
}

/** A page has at most one for each of its actions. */
export function Form(props: FormProps): JSX.Element {
  const { action, button, hidden, hasFile, isDangerous, opener, isOpen, children } = props;
  const form = (
    <form
      class="form"
      method="post"
      action={useAddressOf(action)}
      enctype={hasFile ? 'multipart/form-data' : undefined}
    >
      <HiddenFields values={hidden} />
      <Owner.Provider value={action}>{children}</Owner.Provider>
      <div class="buttons">
        <button
          class={isDangerous ? 'danger' : 'primary'}
          name={props.answer}
          value={props.answer && 'yes'}
        >
          {button}
        </button>
        {props.besides}
      </div>
    </form>
  );
  if (opener === undefined) return form;
  return (
    <details class="fold" open={isOpen || useSlipOf(action) !== undefined}>
      <summary>{opener}</summary>
      {form}
    </details>
  );
}

/** Fields that most people can do without. They show when the form comes back. */
export function MoreFields(props: {
  opener: string;
  isOpen: boolean;
  children: Child;
}): JSX.Element {
  const hasComeBack = useSlipOf(useContext(Owner)) !== undefined;
  return (
    <details class="fold" open={props.isOpen || hasComeBack}>
      <summary>{props.opener}</summary>
      <div class="form">{props.children}</div>
    </details>
  );
}

interface ButtonProps {
  readonly action: string;
  readonly hidden?: Hidden;
  /** Tells a screen reader which row it is for. */
  readonly about?: string;
  readonly children: string;
}

/** A form that is only a button, as in a row of a table. */
export function Button({ action, hidden, about, children }: ButtonProps): JSX.Element {
  return (
    <form class="inline" method="post" action={useAddressOf(action)}>
      <HiddenFields values={hidden} />
      <button class="quiet" aria-label={about && `${children} ${about}`}>
        {children}
      </button>
    </form>
  );
}

interface FieldProps {
  readonly name: string;
  readonly label: string;
  readonly hint?: Child;
  readonly value?: string;
  readonly type?: 'text' | 'date' | 'password' | 'file' | 'lines' | 'checkbox';
  /** Makes it a choice: each value with its words. */
  readonly choices?: readonly (readonly [value: string, words: string])[];
  readonly suggestions?: readonly string[];
  readonly isRequired?: boolean;
  readonly placeholder?: string;
  readonly autocomplete?: string;
}

export function Field(props: FieldProps): JSX.Element {
  const { name, label, hint, type } = props;
  const action = useContext(Owner);
  const slip = useSlipOf(action);
  const id = `${action}-${name}`;
  const message = slip?.field === name ? sentence(slip.message) : undefined;
  const notes = [hint && `${id}-hint`, message && `${id}-message`].filter(Boolean);
  const common = {
    id,
    name,
    required: props.isRequired,
    autofocus: message !== undefined,
    'aria-invalid': message === undefined ? undefined : 'true',
    'aria-describedby': notes.join(' ') || undefined,
  } as const;
  const value = slip === undefined ? props.value : slip.form.raw(name);
  return (
    <div class={`field ${type ?? 'text'}`}>
      <label for={id}>{label}</label>
      {controlFor({ ...props, value }, common)}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
      {message && (
        <p class="message" id={`${id}-message`}>
          {message}
        </p>
      )}
    </div>
  );
}

function controlFor(props: FieldProps, common: { id: string }): JSX.Element {
  const { type = 'text', value = '', choices, suggestions, placeholder } = props;
  if (choices !== undefined) {
    return (
      <select {...common}>
        {choices.map(([choice, words]) => (
          <option value={choice} selected={choice === value}>
            {words}
          </option>
        ))}
      </select>
    );
  }
  if (type === 'checkbox') return <input {...common} type={type} checked={value !== ''} />;
  if (type === 'lines') {
    return (
      <textarea {...common} rows={4} placeholder={placeholder} spellcheck={false}>
        {value}
      </textarea>
    );
  }
  const list = suggestions && `${common.id}-list`;
  return (
    <>
      <input
        {...common}
        type={type}
        value={type === 'password' || type === 'file' ? undefined : value}
        placeholder={placeholder}
        autocomplete={props.autocomplete ?? 'off'}
        autocapitalize="off"
        list={list}
      />
      {suggestions && (
        <datalist id={list}>
          {suggestions.map((suggestion) => (
            <option value={suggestion} />
          ))}
        </datalist>
      )}
    </>
  );
}

/** `Fields.newPassword` reads these. */
export function NewPassword(): JSX.Element {
  const common = { type: 'password', autocomplete: 'new-password', isRequired: true } as const;
  return (
    <>
      <Field {...common} name="password" label="New password" hint="At least 12 characters." />
      <Field {...common} name="again" label="New password, again" />
    </>
  );
}

export function EndsOn({ hint, value }: { hint: string; value?: string }): JSX.Element {
  const whole = `Access stops as that day begins, in UTC. ${hint}`;
  return <Field type="date" name="ends" label="Ends on" hint={whole} value={value} />;
}

/** Sends the form again, with the answer. */
export function questionSheet(question: Question, action: string, form: Fields): Sheet {
  const hidden = { ...Object.fromEntries(form.entries), ...question.remember, [CONFIRMED]: 'yes' };
  const body = (
    <div class="narrow card">
      <h1>{question.title}</h1>
      <div class="question">{question.body}</div>
      <Form
        action={action}
        button={question.button}
        hidden={hidden}
        besides={<Cancel />}
        isDangerous
      />
    </div>
  );
  return { title: question.title, body };
}

function Cancel(): JSX.Element {
  const { path, search } = useContext(Surroundings).here;
  return <a href={path + search}>Cancel</a>;
}
