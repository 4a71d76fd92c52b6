/** Gives an application an account that reads the group, with its settings ready to copy. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { addApplication, type Application } from '../../tasks/applications.js';
import { siteConfig, SYSTEM_CAS } from '../../tasks/site-config.js';
import { readSite } from '../../tasks/sites.js';
import { shellWord } from '../../text.js';
import { blaming } from '../fields.js';
import { groupLink } from '../links.js';
import { notOffered, type Page, type Visit } from '../page.js';
import { Copyable, Section, Text } from '../parts/bits.js';
import { Field, Form } from '../parts/forms.js';
import { groupSheet, openGroup } from '../parts/group-frame.js';

const TAB = 'Connect an application';

export const connect: Page = {
  path: '/group/connect',
  show: async (visit) => {
    const group = await openGroup(visit);
    if (!group.isManaged) throw notOffered('a manager of this group');
    const content = (
      <Section
        title="Let an application ask who is in this group"
        lead="A wiki, a cluster or anything else that speaks LDAP gets an account of its own. It sees this group's members, with what holds for them here, and can change nothing."
      >
        <Form action="add" button="Make its account">
          <Field
            name="name"
            label="What is the application called?"
            placeholder="wiki"
            isRequired
          />
        </Form>
        <p class="muted">
          To disconnect one, take its right away under{' '}
          <a href={groupLink(group.path, 'rights')}>Rights</a>.
        </p>
      </Section>
    );
    return groupSheet(visit, group, { tab: TAB, content });
  },
  actions: {
    add: {
      run: async (visit, form) => {
        const group = await openGroup(visit);
        const name = form.required('name');
        const made = await blaming('name', () => addApplication(visit.client, group.path, name));
        const content = (
          <>
            <Settings application={made} url={visit.server.ldapUrl} />
            {group.siteIds !== null && (await forMachines(visit, made))}
          </>
        );
        return groupSheet(visit, group, { tab: TAB, content });
      },
    },
  },
};

function Settings({ application, url }: { application: Application; url: string }): JSX.Element {
  const { label, bindDn, password, baseDn } = application;
  const settings = {
    Server: url,
    'Bind DN': bindDn,
    'Bind password': password,
    'Base DN': baseDn,
    'People are under': `ou=people,${baseDn}`,
    'Groups are under': `ou=groups,${baseDn}`,
    'Filter for signing in': '(&(objectClass=inetOrgPerson)(uid=%s))',
  };
  const isLocal = /^ldap:\/\/(localhost|127\.|\[::1])/.test(url);
  const startTls = url.startsWith('ldap:') && !isLocal ? ['-ZZ'] : [];
  const trial = ['ldapsearch', '-x', '-LLL', ...startTls, '-H', url, '-D', bindDn, '-W'];
  return (
    <>
      <Section
        title={
          <>
            Settings for <Text>{label}</Text>
          </>
        }
      >
        <p class="banner warn">Copy the password now. It is not kept, and cannot be shown again.</p>
        <dl class="facts">
          {Object.entries(settings).map(([name, value]) => (
            <>
              <dt>{name}</dt>
              <dd>
                <Copyable>{value}</Copyable>
              </dd>
            </>
          ))}
        </dl>
        {isLocal && <p class="muted">This address works only on the server's own machine.</p>}
      </Section>
      <Section title="Try it" lead="This asks for the password, and lists the members.">
        <Copyable>
          {[...trial, '-b', `ou=people,${baseDn}`, 'uid', 'mail'].map(shellWord).join(' ')}
        </Copyable>
      </Section>
    </>
  );
}

async function forMachines(
  { client, server }: Visit,
  application: Application,
): Promise<JSX.Element> {
  const lines = siteConfig('sssd', await readSite(client, application.group), {
    server: server.ldapUrl,
    caFile: SYSTEM_CAS,
    reader: { dn: application.bindDn, password: application.password },
    schema: 'rfc2307',
  });
  return (
    <Section
      title="For the site's machines"
      lead="With this, SSSD gives a machine the site's accounts."
    >
      <Copyable>{lines.join('\n')}</Copyable>
    </Section>
  );
}
