/** Makes an item of a person's entry, or of a row of a table. */
import { classifyPassword } from '../../directory/sign-in/passwords.js';
import type { Attribute } from '../../entries/requests.js';
import { showsLabel } from '../../entries/tree/entity-entry.js';
import { DirectoryError } from '../../errors.js';
import { distinctBy } from '../../model/vocabulary.js';
import { foldCase } from '../../schema/prepare.js';
import { readTypedSubject } from '../../schema/subject.js';
import { expiryAt, keyOfDn, type PersonItem } from './items.js';
import { lockOf } from './locks.js';
import type { SourceEntry } from './source-entry.js';

const OWN_FIELDS = ['mail', 'userCertificate', 'voSuspended'];
/** What crypt(3) and shadow files hold. Hashed as a password, it would let its reader sign in. */
const NO_PASSWORD = /^$|^x$|^[!*]|^\$\w+\$/;
const MAY_BE_OPENSSL_PRINT = /^ *subject| = /i;

export function readPerson(entry: SourceEntry, now: number): PersonItem {
  const { line, dn = '' } = entry.record;
  const isOurs = entry.hasClass('voentity');
  const uids = entry.take('uid');
  const label = labelOf(entry, uids);
  if (!isOurs) carryLock(entry, label, now);
  // An export names no class that the server supplies, and a search names them all.
  if (isOurs && entry.hasClass('edumember') && entry.hasClass('top')) dropDerived(entry, label);
  const person = {
    line,
    label,
    key: keyOfDn(dn),
    uuid: entry.takeUuid(),
    uids: uids.length > 1 ? uids : undefined,
    primaryGid: isOurs ? undefined : entry.peek('gidNumber')[0],
    passwords: takePasswords(entry, label),
    attributes: [...takeIdentities(entry), ...takeAttributes(entry), ...furtherClasses(entry)],
  };
  entry.leaveTheRest();
  return person;
}

export function readRow(entry: SourceEntry): PersonItem {
  const { line, groups, scope, expires } = entry.record;
  const { vocabulary } = entry.tree;
  const [label, another] = distinctBy(entry.take('uid'), foldCase);
  if (another !== undefined) throw new DirectoryError('constraint', 'a row has one label');
  const passwords = takePasswords(entry, label ?? `line ${line}`);
  const identities = takeIdentities(entry);
  const attributes = takeAttributes(entry);
  entry.leaveTheRest();
  const row = {
    line,
    label,
    passwords,
    groups,
    expires: expires === undefined ? undefined : expiryAt(expires),
  };
  if (scope === undefined) return { ...row, attributes: [...identities, ...attributes] };
  const values = attributes.flatMap(({ name, values }) =>
    name === 'voAttribute' ? values : values.map((value) => vocabulary.format({ name, value })),
  );
  return { ...row, attributes: identities, scoped: { path: scope, values } };
}

/** Of several values, the one in the DN counts. */
function labelOf(entry: SourceEntry, uids: readonly string[]): string {
  const choose = (name: string, values: readonly string[]): string | undefined => {
    if (values.length === 1) return values[0];
    const named = entry.named(name);
    return values.find((value) => foldCase(value) === foldCase(named ?? '')) ?? values[0] ?? named;
  };
  const label = choose('uid', uids) ?? choose('cn', entry.peek('cn'));
  if (label === undefined) {
    throw new DirectoryError('misplaced', 'a person needs a uid or a cn, to be the label');
  }
  for (const uid of uids) {
    if (uid !== label) entry.report.remark('uid', `${uid} of ${label}`);
  }
  return label;
}

function carryLock(entry: SourceEntry, label: string, now: number): void {
  const lock = lockOf(entry, now);
  if (lock === undefined) return;
  entry.report.remark(lock.from <= now ? 'locked' : 'expiring', `${label} (${lock.by})`);
  if (lock.from <= now)
    entry.known.set(entry.tree.schema.requireAttribute('voSuspended'), ['TRUE']);
}

/** A search of vodir shows values that are not facts. Stored, they would go stale. */
function dropDerived(entry: SourceEntry, label: string): void {
  const paths = new Set(entry.peek('isMemberOf'));
  const hasVoAttribute = entry.peek('voAttribute').length > 0;
  const { entitlements } = entry.tree.vocabulary;
  for (const [type, values] of entry.known) {
    let kept = values;
    if (showsLabel(type) && values.length === 1 && values[0] === label) kept = [];
    else if (type.hasOwnUrn && hasVoAttribute) kept = [];
    else if (type.urn === entitlements.name) {
      kept = values.filter((value) => !entitlements.isReserved(value) && !paths.has(pathIn(value)));
    }
    if (kept.length < values.length) entry.report.remark('derived', type.name);
    if (kept.length === 0) entry.known.delete(type);
    else entry.known.set(type, kept);
  }
}

/** The group that an entitlement stands for, in whatever namespace. */
function pathIn(entitlement: string): string {
  const names = /:group(:.*)/s.exec(entitlement)?.[1] ?? '';
  try {
    return decodeURIComponent(names.replaceAll(':', '/'));
  } catch {
    return '';
  }
}

function takePasswords(entry: SourceEntry, label: string): string[] | undefined {
  const usable = entry.take('userPassword').filter((value) => {
    if (classifyPassword(value) !== 'unsupported' && !NO_PASSWORD.test(value)) return true;
    // Any other text in braces may be the start of a plain password.
    const scheme = /^\{(crypt|sasl|s?md5|kerberos|pbkdf2[\w-]*)\}/i.exec(value)?.[0];
    entry.report.remark('password', scheme ? `${label} ${scheme.toUpperCase()}` : label);
    return false;
  });
  return usable.length > 0 ? usable : undefined;
}

function takeIdentities(entry: SourceEntry): Attribute[] {
  const subjects = entry.take('voPersonCertificateDN').map((text) => {
    if (!MAY_BE_OPENSSL_PRINT.test(text)) return text;
    const { subject, reversed } = readTypedSubject(text);
    if (reversed) entry.report.remark('reversed', subject.text);
    return subject.text;
  });
  return [
    ...OWN_FIELDS.map((name) => ({ name, values: entry.take(name) })),
    { name: 'voPersonCertificateDN', values: subjects },
  ].filter(({ values }) => values.length > 0);
}

function takeAttributes({ known, tree }: SourceEntry): Attribute[] {
  const attributes: Attribute[] = [];
  for (const [type, values] of known) {
    if (!tree.vocabulary.isAssignable(type) && type.name !== 'voAttribute') continue;
    attributes.push({ name: type.name, values });
    known.delete(type);
  }
  return attributes;
}

/** The auxiliary classes that the server would not supply. */
function furtherClasses(entry: SourceEntry): Attribute[] {
  const { schema, classes } = entry.tree;
  const values = entry.classes.filter((name) => {
    const objectClass = schema.objectClass(name);
    if (objectClass && classes.posixEntity.includes(objectClass)) return false;
    if (objectClass?.kind === 'auxiliary' && !entry.classMakes(name, 'group')) return true;
    if (!entry.classMakes(name, 'entity')) entry.report.remark('class', name);
    return false;
  });
  return values.length > 0 ? [{ name: 'objectClass', values }] : [];
}
