import { DirectoryError } from '../../errors.js';
import { Mistake } from '../fields.js';
import type { Done, Page, Visit } from '../page.js';
import { Button, Field, Form } from '../parts/forms.js';

/** A path of ours. Browsers read "//" and "/\" as the start of another host. */
const LOCAL_ADDRESS = /^\/(?![/\\])[!-~]*$/;

export const signIn: Page = {
  path: '/sign-in',
  isPublic: true,
  show: ({ server, standing }) => ({
    title: 'Sign in',
    body: (
      <div class="narrow card">
        <h1>Sign in</h1>
        <Form
          action="password"
          button="Sign in"
          besides={standing.allowsReset && <a href="/forgot">Forgot your password?</a>}
        >
          <Field
            name="name"
            label="User name or email address"
            autocomplete="username"
            isRequired
          />
          <Field
            name="password"
            label="Password"
            type="password"
            autocomplete="current-password"
            isRequired
          />
        </Form>
        {server.takesCertificates && (
          <div class="or">
            <Button action="certificate">Sign in with my certificate</Button>
          </div>
        )}
      </div>
    ),
  }),
  actions: {
    password: {
      run: (visit, form) => {
        const attempt = visit.signIn.byPassword(form.required('name'), form.raw('password'));
        return enter(visit, attempt, 'password');
      },
    },
    certificate: { run: (visit) => enter(visit, visit.signIn.byCertificate(), undefined) },
  },
};

async function enter({ query }: Visit, attempt: Promise<void>, field?: string): Promise<Done> {
  try {
    await attempt;
  } catch (error) {
    const isWrong = error instanceof DirectoryError && error.code === 'invalid-credentials';
    throw isWrong ? new Mistake(field, error.message) : error;
  }
  const next = query.raw('next');
  return { goTo: LOCAL_ADDRESS.test(next) ? next : '/' };
}
