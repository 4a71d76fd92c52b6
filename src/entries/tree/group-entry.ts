import {
  directMembersOf,
  hasAssignments,
  hasMembers,
  isExpiring,
  membersOf,
} from '../../model/membership.js';
import { Group, type Entity } from '../../model/nodes.js';
import type { GroupRecord, Moment } from '../../model/records.js';
import { formatSeals } from '../../model/seals.js';
import { uidOf } from '../../model/sites.js';
import { groupChanged, latest, pathChanged } from '../../model/timestamps.js';
import { fitsUnixFiles } from '../../model/unix-names.js';
import { released, withheld } from '../../model/withholding.js';
import type { AttributeType, ObjectClass } from '../../schema/schema.js';
import { booleanValue, Entry, readers, timeValue, type Tagged, type Values } from './entry.js';
import { personDn } from './tree.js';
import type { Viewpoint } from './viewpoint.js';

export type Right = 'readers' | 'managers';

/**
 * The attributes with a value for each member. Each takes what it needs from the image at once, and
 * spells the values out only as they are read, so a write meanwhile makes no difference to them.
 */
const LISTS = new Map<string, (entry: GroupEntry) => Iterable<string>>(
  Object.entries({
    member: (entry) => entry.dnsOf(membersOf(entry.group)),
    voDirectMember: (entry) => entry.dnsOf(directMembersOf(entry.group)),
    voMembershipExpiry: expiriesOf,
    memberUid: ({ group, context }) =>
      unixNames(membersOf(group).map((entity) => uidOf(entity, context))),
    uniqueMember: (entry) => entry.dnsOf(membersOf(entry.group)),
  }),
);
export const LONG_ATTRIBUTES = [...LISTS.keys()];

const listed = (name: string) => (entry: GroupEntry) => [...(LISTS.get(name)?.(entry) ?? [])];

const READERS = readers<GroupEntry>({
  cn: ({ group }) => [group.name],
  description: ({ group }) => group.record.descriptions,
  gidNumber: ({ group }) => single(group.record.gidNumber),
  voPosixRange: ({ group }) => single(group.record.posixRange),
  voPosixHome: ({ group }) => single(group.record.posixHome),
  voSealedAttribute: ({ group, view }) => formatSeals(view.tree.vocabulary, group.record.sealed),
  voClosed: ({ group }) => group.record.closed && booleanValue(true),
  voPath: ({ group }) => [group.path],
  voAttribute: ({ group, view: { tree } }) =>
    tree.vocabulary.formatAll(Object.entries(released(tree.vocabulary, group.record.attributes))),
  voWithheldAttribute: ({ group, view }) => withheldOf(view, group),
  member: listed('member'),
  voDirectMember: listed('voDirectMember'),
  voMembershipExpiry: listed('voMembershipExpiry'),
  voReader: (entry) => entry.grantees('readers'),
  voManager: (entry) => entry.grantees('managers'),
  memberUid: listed('memberUid'),
  uniqueMember: listed('uniqueMember'),
});

export const GROUP_ATTRIBUTES = [...READERS.keys()];
const ONLY_BY_NAME = ['uniqueMember', 'voWithheldAttribute'];
const SHOWN_ON_POSIX_GROUP = GROUP_ATTRIBUTES.filter((name) => !ONLY_BY_NAME.includes(name));
const SHOWN = SHOWN_ON_POSIX_GROUP.filter((name) => name !== 'memberUid');
export const MEMBER_LISTS: ReadonlySet<string> = new Set(['member', 'uniqueMember', 'memberUid']);

export class GroupEntry extends Entry {
  readonly group: Group;
  readonly context: Group;

  constructor(view: Viewpoint, group: Group, context: Group) {
    super(view);
    this.group = group;
    this.context = context;
  }

  get dn(): string {
    return this.view.tree.groupDn(this.group, this.context);
  }

  get classes(): readonly ObjectClass[] {
    const { classes } = this.view.tree;
    return this.isPosix ? classes.posixGroup : classes.group;
  }

  get provenance(): GroupRecord {
    return this.group.record;
  }

  get changed(): Moment {
    const grantees = this.isUnderSuffix ? granteesChanged(this.view, this.group) : 0;
    return Math.max(groupChanged(this.group), grantees);
  }

  get hasSubordinates(): boolean {
    return this.group.children.size > 0 || (this.isUnderSuffix && hasAssignments(this.group));
  }

  userAttributes(): Iterable<string> {
    return this.isPosix ? SHOWN_ON_POSIX_GROUP : SHOWN;
  }

  override has(type: AttributeType): boolean {
    const isEveryMember = MEMBER_LISTS.has(type.name) && type.name !== 'memberUid';
    return isEveryMember ? hasMembers(this.group) : super.has(type);
  }

  override hasClass(wanted: ObjectClass): boolean {
    return wanted === this.view.tree.classes.groupOfUniqueNames || super.hasClass(wanted);
  }

  /** As `values`, but they may be read bit by bit while others write. */
  lastingValues(type: AttributeType): Iterable<string> {
    return LISTS.get(type.name)?.(this) ?? this.values(type);
  }

  dnsOf(entities: readonly Entity[]): Iterable<string> {
    const top = this.view.tree.topDn(this.context);
    const uids = entities.map((entity) => uidOf(entity, this.context));
    return spelledOut(uids, (uid) => personDn(uid, top));
  }

  /** Rights point outside a context, so they do not show in one. */
  grantees(right: Right): Values | undefined {
    return this.isUnderSuffix ? granteeDns(this.view, this.group, right) : undefined;
  }

  protected ownValues(type: AttributeType): Values | undefined {
    return READERS.get(type.name)?.(this);
  }

  protected override ownTagged(type: AttributeType): readonly Tagged[] | undefined {
    if (type.name !== 'description') return undefined;
    const { taggedDescriptions = {} } = this.group.record;
    return Object.entries(taggedDescriptions).map(([options, values]) => ({ options, values }));
  }

  private get isPosix(): boolean {
    return this.group.record.gidNumber !== undefined;
  }

  private get isUnderSuffix(): boolean {
    return this.context.parent === undefined;
  }
}

function expiriesOf({ group, context, view }: GroupEntry): Iterable<string> {
  const top = view.tree.topDn(context);
  const expiries = [...group.links.values()]
    .filter(isExpiring)
    .sort((a, b) => a.entity.id - b.entity.id)
    .map(({ entity, record }) => ({ uid: uidOf(entity, context), expires: record.expires ?? 0 }));
  return spelledOut(expiries, ({ uid, expires }) => `${timeValue(expires)} ${personDn(uid, top)}`);
}

function* spelledOut<T>(items: readonly T[], spell: (item: T) => string): Iterable<string> {
  for (const item of items) yield spell(item);
}

function* unixNames(uids: readonly string[]): Iterable<string> {
  for (const uid of uids) if (fitsUnixFiles(uid)) yield uid;
}

function single(value: string | undefined): Values | undefined {
  return value === undefined ? undefined : [value];
}

function withheldOf({ tree: { vocabulary } }: Viewpoint, group: Group): Values {
  const { entitlements } = vocabulary;
  const values = withheld(vocabulary, group.record.attributes);
  const own = entitlements.withheldFor(group);
  if (own !== undefined) values.push({ name: entitlements.name, value: own });
  return [...new Set(values.map((each) => vocabulary.format(each)))];
}

function granteesOf({ access }: Viewpoint, group: Group, right: Right): (Entity | Group)[] {
  return (group.record[right] ?? []).flatMap((id) => access.visibleGrantee(id, group) ?? []);
}

export function granteeDns(view: Viewpoint, group: Group, right: Right): Values {
  const { tree, image } = view;
  return granteesOf(view, group, right).map((grantee) =>
    grantee instanceof Group
      ? tree.groupDn(grantee, image.root)
      : tree.entityDn(grantee, image.root),
  );
}

/** When one of the DNs in the group's rights last changed. */
export function granteesChanged(view: Viewpoint, group: Group): Moment {
  const grantees = [...granteesOf(view, group, 'readers'), ...granteesOf(view, group, 'managers')];
  return latest(grantees, (grantee) =>
    grantee instanceof Group ? pathChanged(grantee) : grantee.restated,
  );
}
