/** Paged results (RFC 2696) and server-side sorting (RFC 2891). */
import { expect } from 'chai';
import { groupDn, GROUPS, PEOPLE, personDn } from '../../support/ldap.js';
import { cookieOf, dnsOf, sortCodeOf } from '../../support/raw-ldap.js';
import * as ldap from '../../support/raw-requests.js';
import { namesOf, useRawServer } from '../../support/raw-server.js';

const people = (options) => ldap.search(PEOPLE, { scope: 'one', attributes: ['1.1'], ...options });

async function allPages(client, ...request) {
  const pages = [];
  for await (const page of client.pages(...request)) pages.push(page);
  return pages;
}

describe('a paged search', () => {
  const site = useRawServer({ settings: { 'limits.pagedSearches': 2 } });
  const start = async () => cookieOf(await site.succeed(people(), ldap.paged(2)));
  const next = (cookie, request = people()) => site.codeOf(request, ldap.paged(2, cookie));

  it('has no empty last page', async () => {
    expect(await allPages(site.admin, people(), 7)).to.have.length(1);
    expect(await allPages(site.admin, people(), 1)).to.have.length(7);
  });

  it('counts all its pages against the size limit', async () => {
    const pages = await allPages(site.admin, people({ sizeLimit: 5 }), 2);
    const outcomes = pages.map(({ entries, code }) => `${entries.length} ${code}`);
    expect(outcomes).to.deep.equal(['2 0', '2 0', '1 4']);
  });

  it('may change its page size, and ends with a size of zero', async () => {
    const second = await site.succeed(people(), ldap.paged(3, await start()));
    expect(second.entries).to.have.length(3);
    const last = await site.succeed(people(), ldap.paged(0, cookieOf(second)));
    expect([last.entries.length, cookieOf(last).length]).to.deep.equal([0, 0]);
    expect(await next(cookieOf(second))).to.equal(53);
  });

  it('takes a cookie once, on its connection and for its search', async () => {
    const cookie = await start();
    const other = await site.connectAdmin();
    expect(await other.send(people(), [ldap.paged(2, cookie)])).to.include({ code: 53 });
    expect(await next(cookie, people({ filter: '(uid=*)' }))).to.equal(53);
    expect([await next(cookie), await next(cookie), await next('x')]).to.deep.equal([0, 53, 2]);
  });

  it('gives way to newer ones at the limit', async () => {
    const cookies = [await start(), await start(), await start()];
    const codes = [await next(cookies[0]), await next(cookies[1]), await next(cookies[2])];
    expect(codes).to.deep.equal([53, 0, 0]);
  });

  it('leaves out the groups that have been moved out of its scope', async () => {
    const moves = [
      [GROUPS, 'one', '/QSAR-VO', '/Math-VO/UUDB', []],
      [groupDn('/Math-VO'), 'one', '/Math-VO/Scientists', '/Math-VO/UUDB', ['UUDB']],
      [groupDn('/Math-VO/Staff'), 'sub', '/Math-VO/Staff/Admins', '/Math-VO', []],
    ];
    for (const [base, scope, path, parent, rest] of moves) {
      const request = ldap.search(base, { scope, filter: '(objectClass=voGroup)' });
      const cookie = cookieOf(await site.succeed(request, ldap.paged(1)));
      const rdn = `cn=${path.split('/').at(-1)}`;
      await site.succeed(ldap.rename(groupDn(path), rdn, groupDn(parent)));
      const page = await site.succeed(request, ldap.paged(10, cookie));
      expect(namesOf(dnsOf(page)), base).to.deep.equal(rest);
    }
  });

  it('misses nothing when the client deletes each entry that it gets', async () => {
    const deleted = [];
    for await (const page of site.admin.pages(people(), 2)) {
      for (const dn of dnsOf(page)) await site.succeed(ldap.remove(dn));
      deleted.push(...namesOf(dnsOf(page)));
    }
    expect(deleted).to.have.members(['Eve', 'Amy', 'Ben', 'Andrew', 'Chris', 'Ben2', 'Tom']);
  });
});

describe('a sorted search', () => {
  const site = useRawServer({ demo: false, settings: { 'limits.sortedEntries': 1200 } });
  const few = people({ filter: '(title=few)' });
  const order = async (...keys) => namesOf(dnsOf(await site.succeed(few, ldap.sorted(keys))));
  before(async () => {
    await site.addPerson('a', { title: 'few', sn: 'Zed', uidNumber: '10' });
    await site.addPerson('b', { title: 'few', sn: ['young', 'abel'], uidNumber: '9' });
    await site.addPerson('c', { title: 'few', sn: 'Moss' });
    await site.addPerson('d', { title: 'few', sn: 'moss', uidNumber: '-1' });
  });

  it('orders by the least value, with missing ones last', async () => {
    expect(await order('uidNumber')).to.deep.equal([...'dbac']);
    expect(await order('-uidNumber')).to.deep.equal([...'cabd']);
    expect(await order('sn', '-uid')).to.deep.equal([...'bdca']);
    expect(await order('sn:caseExactOrderingMatch')).to.deep.equal([...'cabd']);
  });

  it('applies the size limit after sorting', async () => {
    const result = await site.send(people({ sizeLimit: 1 }), ldap.sorted(['uidNumber']));
    expect([result.code, sortCodeOf(result), dnsOf(result)]).to.deep.equal([4, 0, [personDn('d')]]);
  });

  it('says why it cannot sort, and goes on unsorted unless that is critical', async () => {
    const reasons = {
      nonesuch: 16,
      jpegPhoto: 18,
      'sn:integerOrderingMatch': 18,
      'sn surname': 53,
    };
    for (const [keys, reason] of Object.entries(reasons)) {
      for (const critical of [true, false]) {
        const result = await site.send(few, ldap.sorted(keys.split(' '), critical));
        const outcome = [result.code, sortCodeOf(result), result.entries.length];
        expect(outcome, keys).to.deep.equal(critical ? [12, reason, 0] : [0, reason, 4]);
      }
    }
  });

  it('orders many entries across pages, up to its limit', async () => {
    const numbers = Array.from({ length: 1200 }, (_, index) => index);
    // 7 and 1200 share no factor, so this adds each number once, out of order.
    const shuffled = numbers.map((index) => String((index * 7) % 1200));
    await Promise.all(shuffled.map((number) => site.addPerson(number, { gidNumber: number })));
    const sorting = ldap.sorted(['gidNumber']);
    const pages = await allPages(site.admin, people({ filter: '(gidNumber=*)' }), 500, [sorting]);
    expect(pages.map(sortCodeOf)).to.deep.equal([0, 0, 0]);
    expect(namesOf(pages.flatMap(dnsOf)).map(Number)).to.deep.equal(numbers);
    const refused = await site.send(people(), sorting);
    expect([refused.code, sortCodeOf(refused), refused.entries]).to.deep.equal([12, 11, []]);
    const unsorted = await allPages(site.admin, people(), 500, [ldap.sorted(['gidNumber'], false)]);
    expect(unsorted.map(sortCodeOf)).to.deep.equal([11, 11, 11]);
    expect(unsorted.flatMap(dnsOf)).to.deep.equal(dnsOf(await site.succeed(people())));
  });
});
