/** The groups as a tree, with their direct members. */
import { OrFilter } from 'ldapts';
import { equal, type Client, type Entry } from './client.js';
import { isSuspended, labelInDn } from './find-entities.js';
import { groupsWithin } from './find-groups.js';
import { IDENTITY_ATTRIBUTES } from './identities.js';
import { pathOf } from './paths.js';
import { sortedBy } from './sorting.js';

interface Member {
  readonly label: string;
  readonly identities: string[];
  readonly suspended: boolean;
}

export interface Branch {
  readonly path: string;
  readonly members: Member[];
  readonly subgroups: Branch[];
}

const KINDS = { email: 'mail', dn: 'voPersonCertificateDN', certificate: 'userCertificate' };

export async function readBranches(client: Client, top: string): Promise<Branch[]> {
  const groups = await groupsWithin(client, top, { attributes: ['voDirectMember'] });
  const entities = await entitiesByDn(client, top === '/' ? undefined : groups[0]);
  const byPath = new Map<string, Branch>();
  const tops: Branch[] = [];
  for (const group of groups) {
    const path = pathOf(group);
    const members = group.values('voDirectMember').map((dn) => memberFor(dn, entities.get(dn)));
    const branch = { path, members: sortedBy(members, ({ label }) => label), subgroups: [] };
    byPath.set(path, branch);
    (byPath.get(path.slice(0, path.lastIndexOf('/')))?.subgroups ?? tops).push(branch);
  }
  return tops;
}

/** Those that may be direct members in the subtree of `top`, or anywhere. */
async function entitiesByDn(client: Client, top: Entry | undefined): Promise<Map<string, Entry>> {
  const either = top && [equal('isMemberOf', pathOf(top)), equal('voSuspended', 'TRUE')];
  const entries = await client.search({
    base: client.people,
    scope: 'one',
    filters: either && [new OrFilter({ filters: either })],
    attributes: [...IDENTITY_ATTRIBUTES, 'voSuspended'],
  });
  return new Map(entries.map((entry) => [entry.dn, entry]));
}

/** A reader of a group can read all of its direct members but the suspended ones. */
function memberFor(dn: string, entry: Entry | undefined): Member {
  const held = Object.entries(KINDS).filter(([, type]) => entry?.valuesWithAnyOptions(type).length);
  const suspended = entry === undefined || isSuspended(entry);
  return { label: labelInDn(dn), identities: held.map(([kind]) => kind), suspended };
}
