/** Real steps of the wall clock, made with libfaketime. */
import { execFileSync } from 'node:child_process';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { commands } from '../support/cli.js';
import * as ldap from '../support/ldap.js';
import { eventually, Postgres, storeUrl } from '../support/postgres.js';
import { spawnServer, temporaryFolder } from '../support/server.js';

const { addPerson, codeOf, groupDn, labels, modify, personDn, read } = ldap;
const UNWILLING = 53;
const DAY = 86_400_000;
/** Two rounds of housekeeping. */
const A_WHILE_MS = 600;

const generalized = (time) => new Date(time).toISOString().replace(/[-:T]|\.\d+/g, '');

/** `env` puts a process on a clock that `set` steps, to an offset such as `+365d`. */
function fakedClock(offset = '+0') {
  const file = join(temporaryFolder(), 'offset');
  const set = (text) => {
    writeFileSync(`${file}.new`, `${text}\n`);
    renameSync(`${file}.new`, file);
  };
  set(offset);
  const library = execFileSync('faketime', ['-m', '-f', '+0', 'printenv', 'LD_PRELOAD']);
  const env = {
    LD_PRELOAD: String(library).trim(),
    FAKETIME_TIMESTAMP_FILE: file,
    FAKETIME_NO_CACHE: '1',
    FAKETIME_DONT_FAKE_MONOTONIC: '1',
    VODIR_ADMIN_PASSWORD: ldap.ADMIN_PASSWORD,
    VODIR_HISTORY_RETENTION: '100d',
  };
  return { env, set };
}

describe('a real step of the clock', () => {
  const servers = [];
  afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop())));

  async function serve({ env }, ...args) {
    const server = await spawnServer({ env, args: ['--demo', ...args] });
    servers.push(server);
    const logged = (text) => eventually(() => expect(server.output.stderr).to.include(text));
    return { ...server, logged, admin: await server.connectAdmin() };
  }

  const expireEve = (admin) =>
    modify(admin, groupDn('/Math-VO'), [
      ['add', 'voMembershipExpiry', `${generalized(Date.now() + 30 * DAY)} ${personDn('Eve')}`],
    ]);
  const isMember = async (admin) => (await labels(admin, '(isMemberOf=/Math-VO)')).includes('Eve');

  async function expectRightDate(admin, label) {
    const before = generalized(Date.now() - 1000);
    await addPerson(admin, label);
    const [date] = (await read(admin, personDn(label), ['createTimestamp'])).createTimestamp;
    expect(before <= date && date <= generalized(Date.now() + 1000), date).to.equal(true);
  }

  async function expectUnharmed(vodir) {
    const log = await vodir.ok('log');
    expect(log).to.include('added the entity Eve').and.not.include('expired');
    const last = Date.parse(log.trim().split('\n').at(-1).split(' ')[0]);
    expect(last).to.be.within(Date.now() - DAY, Date.now() + 1000);
    expect(await vodir.ok('member list /Math-VO')).to.include('Eve');
    await vodir.ok('verify');
  }

  it('under a server does no lasting harm, forwards or backwards', async () => {
    const clock = fakedClock();
    const { admin, data, logged } = await serve(clock);
    const vodir = commands(['--data', data]);
    await expireEve(admin);
    clock.set('+365d');
    await logged('the clock has jumped');
    expect(await isMember(admin)).to.equal(false);
    await expectRightDate(admin, 'Zoe');
    await modify(admin, groupDn('/Math-VO'), [['delete', 'member', personDn('Amy')]]);
    await sleep(A_WHILE_MS);
    clock.set('-365d');
    await expectRightDate(admin, 'Yan');
    clock.set('+0');
    await logged('the clock is back');
    expect(await isMember(admin)).to.equal(true);
    await sleep(1000);
    expect(await vodir.ok('member list /Math-VO --at 1s'))
      .to.include('Eve')
      .and.not.include('Amy');
    await expectUnharmed(vodir);
  });

  it('under one command does none either', async () => {
    const server = await serve(fakedClock());
    await expireEve(server.admin);
    await server.stop();
    const vodir = commands(['--data', server.data]);
    const { code, stderr } = await vodir.run('entity add Zoe', fakedClock('+365d'));
    expect(code, stderr).to.equal(0);
    expect(stderr).to.include('the clock has jumped');
    await expectUnharmed(vodir);
  });

  it('that has dated a store ahead is reported, and the past is refused', async () => {
    const server = await serve(fakedClock('+365d'));
    await server.stop();
    const vodir = commands(['--data', server.data]);
    const { code, stdout } = await vodir.run('verify');
    expect(code).to.equal(1);
    expect(stdout).to.include('has not come yet');
    for (const command of ['member list /Math-VO --at 1s', 'log --since 1s']) {
      await vodir.fails(command, 2, 'clock');
    }
  });

  it('on one node does no harm to a cluster, even from its start', async () => {
    const postgres = await Postgres.create();
    try {
      const store = ['--store', storeUrl(postgres.port, await postgres.newDatabase())];
      const clock = fakedClock('+365d');
      const wrong = await serve(clock, ...store);
      const right = await serve(fakedClock(), ...store);
      await wrong.logged("differs from the database's");
      await expireEve(right.admin);
      await expectRightDate(wrong.admin, 'Zoe');
      expect(await isMember(wrong.admin)).to.equal(false);
      const past = `(voAsOf=${generalized(Date.now())})`;
      expect(await codeOf(labels(wrong.admin, past))).to.equal(UNWILLING);
      await sleep(A_WHILE_MS);
      clock.set('-365d');
      await expectRightDate(wrong.admin, 'Yan');
      clock.set('+0');
      await wrong.logged('agrees with the database');
      for (const { admin } of [wrong, right]) expect(await isMember(admin)).to.equal(true);
      await expectUnharmed(commands(['--data', right.data]));
    } finally {
      await postgres.crash();
    }
  });
});
