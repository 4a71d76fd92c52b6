/** The Unix accounts of a site's members. */
import { findPeople } from '../../tasks/people.js';
import { notFound, type Page } from '../page.js';
import { Section, Table, Text } from '../parts/bits.js';
import { groupSheet, openGroup } from '../parts/group-frame.js';
import { pageAskedFor, Pager, Who } from '../parts/people.js';

export const accounts: Page = {
  path: '/group/accounts',
  show: async (visit) => {
    const group = await openGroup(visit);
    const { path, siteIds, siteHome } = group;
    if (siteIds === null) throw notFound();
    const page = await findPeople(visit.client, { ...pageAskedFor(visit.query), group: path });
    const rows = page.people.map((person) => {
      const { xlogin, uidNumber, gidNumber, homeDirectory } = person.membership?.account ?? {};
      const parts = [xlogin, uidNumber, gidNumber, homeDirectory];
      return [<Who {...person} />, ...parts.map((part = '') => <Text>{part}</Text>)];
    });
    const lead = (
      <>
        Each member gets a login, a number from {siteIds} and the home <Text>{siteHome ?? ''}</Text>
        , where %u is the login.
      </>
    );
    const content = (
      <Section title="Unix accounts" lead={lead}>
        <Table
          heads={['Person', 'Login', 'User number', 'Group number', 'Home']}
          rows={rows}
          empty="Nobody has an account here yet. Whoever becomes a member gets one."
        />
        <Pager page={page} path="/group/accounts" query={{ path }} csvPath="/group/members.csv" />
      </Section>
    );
    return groupSheet(visit, group, { tab: 'Accounts', content });
  },
};
