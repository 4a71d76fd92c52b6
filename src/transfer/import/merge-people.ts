/** Adds the people of an import, and gives those that exist what they lack. */
import { editAssignment } from '../../entries/edit/assignment.js';
import { addEntity, editEntity } from '../../entries/edit/entity.js';
import type { Attribute } from '../../entries/requests.js';
import { DirectoryError, quote } from '../../errors.js';
import { parseIdentity } from '../../model/identities.js';
import type { Entity, Group } from '../../model/nodes.js';
import { parseDn } from '../../schema/dn.js';
import { foldCase } from '../../schema/prepare.js';
import { parseSubject } from '../../schema/subject.js';
import { enrol, noteEnds, type Arrivals } from './enrolment.js';
import { valuesOf, type AssignmentItem, type PersonItem } from './items.js';
import { REFUSED, type Merge } from './merge.js';

/** Returns the entities, for the caller to make members of the base once the groups are in. */
export function mergePeople(merge: Merge, people: Iterable<PersonItem>): Arrivals {
  const merged: Arrivals = new Map();
  for (const person of people) {
    const { line, key, label } = person;
    const addedBefore = merge.report.people.added;
    const entity = merge.attempt(line, () =>
      key === undefined ? mergeRow(merge, person, merged) : mergeEntry(merge, person),
    );
    if (key !== undefined && !merge.idsByKey.has(key)) {
      merge.idsByKey.set(key, entity?.id ?? REFUSED);
    }
    if (entity !== undefined) {
      const isNew = merge.report.people.added > addedBefore;
      const arrival = merged.get(entity) ?? { line, isNew, lastEnds: -Infinity };
      merged.set(entity, arrival);
      noteEnds(arrival, person);
    } else if (label !== undefined) merge.refusedLabels.add(foldCase(label));
  }
  return merged;
}

function mergeEntry(merge: Merge, person: PersonItem): Entity {
  const { label = '', uuid, primaryGid } = person;
  merge.writer.requireManagerOfAll('import an entity');
  const existing = merge.image.entityByLabel(label);
  const earlier = existing && merge.linesById.get(existing.id);
  if (earlier !== undefined) {
    throw new DirectoryError(
      'already-exists',
      `the entry on line ${earlier} has the label ${quote(label)} too; give one another uid`,
    );
  }
  const hasOtherUuid = existing && uuid !== undefined && uuid !== existing.record.uuid;
  if (hasOtherUuid && !holdersOf(merge, person).includes(existing)) {
    throw new DirectoryError(
      'constraint',
      `${quote(label)} exists here with another UUID and none of these identities, so it may be ` +
        'someone else; rename one, or remove the entryUUID to merge them',
    );
  }
  const entity = merge.counted(merge.report.people, !existing, () =>
    existing ? extend(merge, existing, person) : create(merge, label, person),
  );
  if (hasOtherUuid) merge.report.remark('uuid', label);
  merge.linesById.set(entity.id, person.line);
  for (const uid of person.uids ?? []) {
    const isShared = merge.idsByFurtherUid.has(foldCase(uid));
    merge.idsByFurtherUid.set(foldCase(uid), isShared ? REFUSED : entity.id);
  }
  if (primaryGid !== undefined) {
    const ids = merge.idsByPrimaryGid.get(primaryGid) ?? [];
    merge.idsByPrimaryGid.set(primaryGid, ids);
    ids.push(entity.id);
  }
  return entity;
}

/** Several rows may be about one person, who is counted once. */
function mergeRow(merge: Merge, row: PersonItem, merged: Arrivals): Entity {
  const { image, report, writer } = merge;
  const { label, scoped, groups = [] } = row;
  const existing = label === undefined ? holdersOf(merge, row)[0] : image.entityByLabel(label);
  // A row that only names someone changes nothing of them, so a group's manager may import it.
  const facts = row.attributes.flatMap(({ values }) => values).length;
  const onlyNames = facts === (label === undefined ? 1 : 0) && row.passwords === undefined;
  const { savepoint } = writer;
  let entity = existing ?? create(merge, label ?? inventLabel(merge, row), row);
  if (existing && !onlyNames) entity = extend(merge, existing, row);
  const outcome = writer.savepoint > savepoint ? 'changed' : 'unchanged';
  const joined = groups.filter((path) =>
    enrol(merge, entity, merge.ensureGroup(path), row.expires),
  );
  if (scoped !== undefined && scoped.values.length > 0) {
    const attributes = [{ name: 'voAttribute', values: scoped.values }];
    assign(merge, { entity, group: merge.ensureGroup(scoped.path) }, attributes);
  }
  report.membershipsAdded += joined.length;
  if (!merged.has(entity)) report.people[existing ? outcome : 'added']++;
  return entity;
}

function holdersOf({ image }: Merge, person: PersonItem): Entity[] {
  const identities = [...valuesOf(person, 'voPersonCertificateDN'), ...valuesOf(person, 'mail')];
  return identities.flatMap((text) => {
    const identity = parseIdentity(text);
    return (identity && image.entityByKey(identity)) ?? [];
  });
}

/** A common name that is taken is someone else's, so then the whole subject is the label. */
function inventLabel({ image }: Merge, row: PersonItem): string {
  const [email] = valuesOf(row, 'mail');
  const [spelling] = valuesOf(row, 'voPersonCertificateDN');
  if (email !== undefined) return email;
  if (spelling === undefined) {
    throw new DirectoryError('misplaced', 'the row needs a label, an email address or a DN');
  }
  const { text } = parseSubject(spelling);
  const name = parseDn(text)
    .flat()
    .find(({ type }) => type === 'CN')?.value;
  return name === undefined || image.entityByLabel(name) ? text : name;
}

function create(merge: Merge, label: string, person: PersonItem): Entity {
  merge.writer.requireManagerOfAll('add an entity');
  const modifications = merge.additions(withPasswords(person));
  addEntity(merge.editing, { label, modifications, uuid: person.uuid });
  return merge.image.entityByLabel(label) as Entity;
}

function extend(merge: Merge, entity: Entity, person: PersonItem): Entity {
  merge.writer.requireManagerOfAll('change an entity');
  const attributes = entity.record.passwords ? person.attributes : withPasswords(person);
  try {
    editEntity(merge.editing, entity, merge.additions(attributes));
  } catch (cause) {
    if (!(cause instanceof DirectoryError)) throw cause;
    const message = `merging with ${quote(entity.label)}: ${cause.message}`;
    throw new DirectoryError(cause.code, message, { cause });
  }
  return entity;
}

function withPasswords({ attributes, passwords, areHashed }: PersonItem): readonly Attribute[] {
  if (passwords === undefined) return attributes;
  if (areHashed) return [...attributes, { name: 'userPassword', values: passwords }];
  throw new DirectoryError('busy', 'your rights changed during the import; run it again');
}

export function mergeAssignments(merge: Merge, assignments: Iterable<AssignmentItem>): void {
  for (const { line, holder, names, uuid, attributes } of assignments) {
    merge.attempt(line, () => {
      const group = merge.requireGroup(names);
      merge.writer.requireManager(group, 'assign attributes there');
      const entity = merge.image.entityByLabel(holder);
      if (entity === undefined || merge.refusedLabels.has(foldCase(holder))) {
        const message = `there is no entity ${quote(holder)}; add it, or mend its entry`;
        throw new DirectoryError('constraint', message);
      }
      assign(merge, { entity, group, uuid }, attributes);
    });
  }
}

function assign(
  merge: Merge,
  target: { entity: Entity; group: Group; uuid?: string },
  attributes: readonly Attribute[],
): void {
  const isNew = target.group.links.get(target.entity.id)?.record.assignment === undefined;
  merge.counted(merge.report.assignments, isNew, () =>
    editAssignment(merge.editing, target, merge.additions(attributes)),
  );
}
