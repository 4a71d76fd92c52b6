import type { Page } from '../page.js';
import { account } from './account.js';
import { policy, renew } from './duties.js';
import { accounts } from './group-accounts.js';
import { attributes } from './group-attributes.js';
import { connect } from './group-connect.js';
import { history } from './group-history.js';
import { joining } from './group-joining.js';
import { members, membersCsv } from './group-members.js';
import { groupPolicy } from './group-policy.js';
import { rights } from './group-rights.js';
import { settings } from './group-settings.js';
import { groups } from './groups.js';
import { holds } from './holds.js';
import { home } from './home.js';
import { importPage } from './import.js';
import { link } from './link.js';
import { mail } from './mail.js';
import { people, peopleCsv, search } from './people.js';
import { personAttributes } from './person-attributes.js';
import { personSettings } from './person-settings.js';
import { person, personHistory } from './person.js';
import { forgot, join } from './public-forms.js';
import { signIn } from './sign-in.js';

export const PAGES: readonly Page[] = [
  signIn,
  forgot,
  join,
  link,
  home,
  policy,
  renew,
  search,
  people,
  peopleCsv,
  person,
  personAttributes,
  personHistory,
  personSettings,
  groups,
  members,
  membersCsv,
  joining,
  groupPolicy,
  attributes,
  rights,
  accounts,
  history,
  connect,
  settings,
  holds,
  importPage,
  mail,
  account,
];
