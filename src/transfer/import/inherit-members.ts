/** Where nesting is not a tree, the outer group gets the people of the inner ones as its own. */
import { keyUnlessInvalid, type GroupItem } from './items.js';
import type { Report } from './report.js';

/** A ring of groups costs the square of its length. */
const MOST_COPIES = 1_000_000;

/** `listers` has, for each group, the groups that list it as a member. */
export function inheritMembers(
  listers: ReadonlyMap<GroupItem, ReadonlySet<GroupItem>>,
  parents: ReadonlyMap<GroupItem, GroupItem>,
  report: Report,
): void {
  const listed = new Map<GroupItem, Set<GroupItem>>();
  for (const [inner, outers] of listers) {
    for (const outer of outers) listed.set(outer, (listed.get(outer) ?? new Set()).add(inner));
  }
  const groupKeys = new Set([...listers.keys(), ...listed.keys()].map(({ key }) => key));
  const inherited = new Map<GroupItem, Pick<GroupItem, 'implied' | 'memberUids' | 'handles'>>();
  let copies = 0;
  for (const [outer, inners] of listed) {
    const reached = new Set([...inners].filter((inner) => parents.get(inner) !== outer));
    if (reached.size === 0) continue;
    for (const group of reached) {
      for (const inner of listed.get(group) ?? []) if (inner !== outer) reached.add(inner);
      copies += 1 + group.members.length + group.memberUids.length;
    }
    if (copies > MOST_COPIES) {
      const problem =
        'groups that are in several others, or in a cycle, have too many members to copy into ' +
        'this one and those after it; nest each in one group only';
      report.problems.push({ line: outer.line, problem });
      break;
    }
    const people = [...reached]
      .flatMap(({ members }) => members)
      .filter((dn) => !groupKeys.has(keyUnlessInvalid(dn)));
    const all = [outer, ...reached];
    inherited.set(outer, {
      implied: [...new Set([...outer.implied, ...people])],
      memberUids: [...new Set(all.flatMap(({ memberUids }) => memberUids))],
      handles: all.flatMap(({ handles = [] }) => handles),
    });
  }
  for (const [outer, members] of inherited) Object.assign(outer, members);
}
