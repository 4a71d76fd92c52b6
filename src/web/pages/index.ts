import type { Page } from '../page.js';
import { account } from './account.js';
import { accounts } from './group-accounts.js';
import { attributes } from './group-attributes.js';
import { connect } from './group-connect.js';
import { history } from './group-history.js';
import { members, membersCsv } from './group-members.js';
import { rights } from './group-rights.js';
import { settings } from './group-settings.js';
import { groups } from './groups.js';
import { holds } from './holds.js';
import { home } from './home.js';
import { importPage } from './import.js';
import { people, peopleCsv, search } from './people.js';
import { personAttributes } from './person-attributes.js';
import { personSettings } from './person-settings.js';
import { person, personHistory } from './person.js';
import { signIn } from './sign-in.js';

export const PAGES: readonly Page[] = [
  signIn,
  home,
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
  attributes,
  rights,
  accounts,
  history,
  connect,
  settings,
  holds,
  importPage,
  account,
];
