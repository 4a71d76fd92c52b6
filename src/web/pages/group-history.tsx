import type { Page } from '../page.js';
import { groupSheet, openGroup } from '../parts/group-frame.js';
import { historyOf } from '../parts/history.js';

export const history: Page = {
  path: '/group/history',
  show: async (visit) => {
    const group = await openGroup(visit);
    const { path } = group;
    const content = await historyOf(
      visit,
      { group: path },
      { path: history.path, query: { path } },
    );
    return groupSheet(visit, group, { tab: 'History', content });
  },
};
