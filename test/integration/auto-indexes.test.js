import { expect } from 'chai';
import { formatGeneralizedTime } from '../../dist/schema/time.js';
import { groupDn, PEOPLE, personDn, SUFFIX } from '../support/ldap.js';
import { newPerson, range, transact, until } from '../support/load.js';
import { cookieOf, dnsOf } from '../support/raw-ldap.js';
import * as ldap from '../support/raw-requests.js';
import { namesOf, useRawServer } from '../support/raw-server.js';
import { controlledClock } from '../support/server.js';

const PASSWORD = 'apple tree';
const HOURS = 60 * 60 * 1000;

describe('indexes that come by themselves', () => {
  const site = useRawServer({ demo: false, settings: { 'monitor.listen': 'http://127.0.0.1:0' } });
  const clients = {};
  const replica = () => site.server.service.services.directory.replica;
  const indexes = () => replica().image.autoIndexes;
  const keys = () => indexes().all.map(({ spec }) => `${spec.kind} ${spec.attribute}`);
  const find = async (name, filter, base = PEOPLE) => {
    const result = await clients[name].send(ldap.search(base, { filter, attributes: ['1.1'] }));
    await until(() => !indexes().isBusy);
    return namesOf(dnsOf(result));
  };

  const costOf = (filter) => costOfWork(() => find('app', filter));

  /** How many entities it looks at. */
  async function costOfWork(work) {
    const { image } = replica();
    const seen = new Set();
    const { entity } = Object.getPrototypeOf(image);
    image.entity = (id) => seen.add(id) && entity.call(image, id);
    await work();
    delete image.entity;
    return seen.size;
  }

  before(async () => {
    const facts = (n) => ({ cn: `Person ${n}.`, uidNumber: `${n}`, employeeNumber: `e${n}` });
    await transact(
      site.admin,
      range(1500, (n) => newPerson(`p${n}`, facts(n))),
    );
    for (const name of ['app', 'greedy', 'nobody']) {
      await site.addPerson(name, { userPassword: PASSWORD });
      clients[name] = await site.connect(personDn(name), PASSWORD);
    }
    clients.anonymous = await site.connect();
    await site.succeed(
      ldap.modify(SUFFIX, ['add', 'voReader', personDn('app'), personDn('greedy')]),
    );
    const member = [personDn('nobody'), ...range(300, (n) => personDn(`p${n}`))];
    await site.succeed(ldap.add(groupDn('/VO'), { objectClass: 'voGroup', member }));
  });

  it('are not built for callers who read nothing, nor for searches that are quick', async () => {
    for (const name of ['nobody', 'anonymous']) {
      for (const base of [SUFFIX, 'o=contexts']) await find(name, '(|(title=x)(cn=*son*))', base);
    }
    await find('app', '(&(uid=p1)(title=x))');
    await find('app', '(&(uidNumber=1)(cn=*son*))');
    expect(keys()).to.eql([]);
  });

  it('make the second search cost what its answer does', async () => {
    for (const [filter, expected] of [
      ['(employeeNumber=E77)', ['p77']],
      ['(cn=*on 1234.*)', ['p1234']],
      ['(|(uid=*p1499*)(mail=*p1499*)(sn=*p1499*))', ['p1499']],
      ['(&(uidNumber>=700)(uidNumber<=701))', ['p700', 'p701']],
      ['(modifyTimestamp>=21000101000000Z)', []],
    ]) {
      expect(await costOf(filter), filter).to.be.above(1000);
      expect(await costOf(filter), filter).to.be.below(50);
      expect(await find('app', filter)).to.eql(expected);
    }
  });

  it('take over a scan that is under way, and it finds each entry once', async () => {
    const filter = '(|(uid=p9)(carLicense=*e10)(carLicense=*e1400))';
    const request = ldap.search(PEOPLE, { filter, attributes: ['1.1'] });
    for (const n of [10, 1400])
      await site.succeed(ldap.modify(personDn(`p${n}`), ['add', 'carLicense', `e${n}`]));
    const first = await clients.app.send(request, [ldap.paged(1)]);
    await until(() => !indexes().isBusy);
    let rest;
    const cost = await costOfWork(async () => {
      rest = await clients.app.send(request, [ldap.paged(10, cookieOf(first))]);
    });
    expect(namesOf([...dnsOf(first), ...dnsOf(rest)])).to.eql(['p9', 'p10', 'p1400']);
    expect(cost).to.be.below(300);
  });

  it('give a caller that asks for everything its share, once, and take none from others', async () => {
    const before = keys();
    const askForAll = async (start) => {
      for (const n of range(40)) await find('greedy', `(voAttribute=urn:secret:${start + n}=x)`);
    };
    await askForAll(0);
    const built = indexes().all;
    expect(built).to.have.length(before.length + 16);
    await askForAll(40);
    expect(indexes().all).to.have.ordered.members(built);

    await find('app', '(roomNumber=1)');
    expect(keys()).to.include.members([...before, 'equality roomNumber']);
  });

  it('show in the metrics by the names of the schema alone', async () => {
    const text = await (await fetch(`${site.server.service.monitorUrl}/metrics`)).text();
    expect(text).to.match(
      /_index_bytes{attribute="employeeNumber",kind="equality",state="ready"} \d/,
    );
    expect(text).to.match(/^vodir_auto_index_refusals 64$/m);
    expect(text).not.to.include('secret');
  });

  it('give up those that nobody has used for hours', async () => {
    indexes().now = () => performance.now() + 5 * HOURS;
    await find('app', '(employeeNumber=e1)');
    indexes().now = () => performance.now() + 7 * HOURS;
    await find('greedy', '(title=x)');
    expect(keys().filter((key) => key.startsWith('equality'))).to.eql([
      'equality employeeNumber',
      'equality title',
    ]);
  });

  it('give up one that outgrows the share, and do not try it again', async () => {
    Object.defineProperty(indexes(), 'budgetBytes', { value: 120_000, configurable: true });
    expect(await find('greedy', '(employeeNumber=*e1499*)')).to.eql(['p1499']);
    delete indexes().budgetBytes;
    await find('greedy', '(employeeNumber=*e1499*)');
    expect(keys()).not.to.include('substring employeeNumber');
    await find('app', '(employeeNumber=*e1499*)');
    expect(keys()).to.include.members(['substring employeeNumber', 'equality employeeNumber']);
  });

  it('find an entity with more values than they take, and follow a very large write', async () => {
    const employeeNumber = 'x'.repeat(20_000) + 'needle';
    await site.succeed(ldap.modify(personDn('p3'), ['replace', 'employeeNumber', employeeNumber]));
    await until(() => !indexes().isBusy);
    expect(await find('app', '(employeeNumber=*needle)')).to.eql(['p3']);

    const change = (n) => ldap.modify(personDn(`p${n}`), ['replace', 'cn', `Other ${n}.`]);
    await transact(site.admin, range(1500, change));
    expect(await find('app', '(cn=*er 1234.*)')).to.eql(['p1234']);
    expect(await costOf('(cn=*er 1234.*)')).to.be.below(50);
  });

  it('are not relied on by a search that goes on in an image loaded afresh', async () => {
    const filter = '(|(ou=VO)(employeeNumber=e7)(uidNumber=8))';
    await find('app', filter, 'o=contexts');
    const request = ldap.search('o=contexts', { filter, attributes: ['1.1'] });
    const expected = await find('app', filter, 'o=contexts');
    expect(expected).to.eql(['VO', 'p7', 'p8']);

    const { directory } = site.server.service.services;
    const reload = () => {
      replica().head = { ...replica().head, checksum: -1 };
      return replica().catchUp(directory.store, performance.now());
    };
    const paged = await clients.app.send(request, [ldap.paged(1)]);
    const { image } = replica();
    await directory.queue.exclusively(reload);
    expect(replica().image).not.to.equal(image);
    const rest = await clients.app.send(request, [ldap.paged(10, cookieOf(paged))]);
    expect(namesOf([...dnsOf(paged), ...dnsOf(rest)])).to.eql(expected);
    await find('app', '(employeeNumber=e7)');
    expect(await costOf('(employeeNumber=e7)')).to.be.below(50);
  });
});

describe('the index of changes', () => {
  const clock = controlledClock();
  const site = useRawServer({ now: clock.now });
  const since = () => `(modifyTimestamp>=${formatGeneralizedTime(clock.now())})`;

  /** What has changed by the request alone, checked against a scan. */
  async function changedBy(request, client) {
    const { autoIndexes } = site.server.service.services.directory.replica.image;
    await site.find(SUFFIX, since());
    clock.advance(5000);
    await site.succeed(request);
    await until(() => !autoIndexes.isBusy);
    expect(autoIndexes.all.map(({ isReady }) => isReady)).to.eql([true, true]);
    const find = async (filter) => dnsOf(await client.send(ldap.search(SUFFIX, { filter })));
    const found = await find(since());
    expect(found).to.have.members(await find(`(!(!${since()}))`));
    return found;
  }

  it('follows a move out of what the caller reads, and the renaming of a grantee', async () => {
    const staff = groupDn('/Math-VO/Staff');
    await site.addPerson('app', { userPassword: PASSWORD });
    await site.succeed(ldap.add(groupDn('/Apps'), { objectClass: 'voGroup' }));
    await site.succeed(ldap.add(groupDn('/Apps/Web'), { objectClass: 'voGroup' }));
    await site.succeed(
      ldap.add(groupDn('/Math-VO/Staff/Old'), { objectClass: 'voGroup', member: personDn('Tom') }),
    );
    await site.succeed(
      ldap.modify(staff, ['add', 'voReader', personDn('app'), groupDn('/Apps/Web')]),
    );
    const app = await site.connect(personDn('app'), PASSWORD);

    const move = ldap.rename(groupDn('/Math-VO/Staff/Old'), 'cn=Old', groupDn('/QSAR-VO'));
    expect(await changedBy(move, app)).to.include(personDn('Eve'));
    expect(await changedBy(ldap.rename(personDn('app'), 'uid=app2'), site.admin)).to.include(staff);
    expect(await changedBy(ldap.rename(groupDn('/Apps'), 'cn=Tools'), site.admin)).to.include(
      staff,
    );
  });
});
