/** Changes that leave nothing behind, and the commands' operations, as ways to learn what is hidden. */
import { ADMIN_OIDS } from '../../dist/ldap/admin/oids.js';
import { keyPathOf, LABELS, PATHS } from './hidden-changes.js';
import { groupDn, personDn } from './ldap.js';
import { request } from './pipeline.js';

const { modify } = request;
const CALLER = personDn('caller');
const NEW_ROLE = 'urn:example:role=new';

const join = (path, dn) => [modify(groupDn(path), 'add', 'member', dn), permissive()];
const permissive = () => request.control(request.OID.permissiveModify);
const asserted = (dn, filter) => [modify(dn, 'replace', 'cn', 'x'), request.asserting(filter)];

/** Each transaction first gives the caller sight of the entity, and then asks about it. */
function transactionsAbout(label, path) {
  const dn = personDn(label);
  const emptied = modify(groupDn(path), 'replace', 'member');
  return [
    [asserted(dn, '(cn=changed)')],
    [request.remove(dn)],
    [asserted(groupDn(path), `(memberUid=${label})`)],
    [emptied, modify(groupDn(path), 'delete', 'voDirectMember', dn)],
  ].map((steps) => [join(path, dn), ...steps]);
}

/** The caller joins a group that manages everything, or one below groups that it cannot read. */
function transactionsOfClimber(keyPath) {
  return PATHS.flatMap((path) => [
    asserted(groupDn(path), '(gidNumber=7)'),
    modify(groupDn(path), 'delete', 'voAttribute', NEW_ROLE),
    asserted(CALLER, `(voEffective=${path}//${NEW_ROLE})`),
  ]).map((step) => [join(keyPath, CALLER), step]);
}

function importOfClimber(keyPath) {
  const listed = (attributes) =>
    Object.entries(attributes).map(([name, value]) => ({ name, values: [value] }));
  const groups = PATHS.map((path) => ({
    dn: groupDn(path),
    attributes: listed({ objectClass: 'voGroup', gidNumber: '7', voAttribute: NEW_ROLE }),
  }));
  const records = [{ attributes: listed({ uid: 'caller' }), groups: [keyPath] }, ...groups];
  return records.map((record, line) => ({ ...record, line }));
}

async function ask(client, name, value) {
  const answer = await client.send(request.extended(ADMIN_OIDS[name], JSON.stringify(value)));
  return answer.code === 0 ? JSON.parse(answer.value) : [answer.code, answer.message];
}

async function list(client, name, value) {
  const pages = [await ask(client, name, value)];
  while (pages.at(-1).cursor) {
    pages.push(await ask(client, 'nextPage', { cursor: pages.at(-1).cursor }));
  }
  return pages.flatMap((page) => page.items ?? page);
}

async function rehearseAll(client, transactions) {
  const results = [];
  for (const steps of transactions) results.push(await client.rehearse(...steps));
  return results;
}

async function importsOf(client, records) {
  const results = [];
  const refusing = [{ line: 99, problem: 'a line could not be read' }];
  for (const [problems, dryRun] of [
    [[], true],
    [refusing, false],
  ]) {
    await ask(client, 'stageImport', { isFirst: true, records, problems });
    results.push(await ask(client, 'commitImport', { dryRun }));
  }
  return results;
}

/** `byLabel` is apart, since a manager may learn whether a label exists. */
export async function probe(client, world, since) {
  const keyPath = keyPathOf(world) ?? '/A';
  // Without a group to manage, each would end at its first step.
  const rehearsed = (transactions) => rehearseAll(client, keyPathOf(world) ? transactions : []);
  const byLabel = {};
  for (const label of LABELS.slice(2)) {
    byLabel[label] = {
      transactions: await rehearsed(transactionsAbout(label, keyPath)),
      named: await ask(client, 'nameEntities', { names: [label] }),
      log: await list(client, 'log', { since, entity: label }),
      memberships: await ask(client, 'memberships', { name: label }),
      erase: await ask(client, 'erase', { name: label, dryRun: true }),
    };
  }
  const listings = [];
  for (const name of ['export', 'backup', 'verify']) listings.push(await list(client, name, {}));
  for (const group of [undefined, '/F']) listings.push(await list(client, 'log', { since, group }));
  listings.push(await ask(client, 'standing', {}));
  listings.push(await ask(client, 'endings', { by: 4e12, limit: 100 }));
  for (const query of [{}, { text: 'new@' }, { text: 'changed' }]) {
    listings.push(await ask(client, 'people', { ...query, limit: 100 }));
  }
  for (const group of PATHS) {
    listings.push(await ask(client, 'people', { group, limit: 100 }));
    listings.push(await ask(client, 'contents', { group }));
  }
  return {
    byLabel,
    listings,
    transactions: await rehearsed(transactionsOfClimber(keyPath)),
    imports: await importsOf(client, importOfClimber(keyPath)),
  };
}
