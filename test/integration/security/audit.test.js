import { expect } from 'chai';
import { SignInLog } from '../../../dist/directory/sign-in/sign-in-log.js';
import { ask } from '../../support/erasure.js';
import { addPerson, modify, personDn, SUFFIX } from '../../support/ldap.js';
import { PASSWORD, startAuthority } from '../../support/saml.js';
import { controlledClock } from '../../support/server.js';

const HOUR = 3_600_000;

describe('the server log', () => {
  let server, clock;
  beforeEach(async () => {
    clock = controlledClock();
    server = await startAuthority({ now: clock.now });
  });
  afterEach(() => server.stop());

  const recordsOf = (message, account) =>
    server.logs.filter((record) => record.msg === message && record.account === account);

  it('has each way of signing in once an hour, with the number of repeats', async () => {
    await addPerson(server.admin, 'app', { mail: 'app@example.org', userPassword: 'of the app' });
    const client = await server.connect();
    for (let count = 0; count < 20; count++) {
      await client.bind(count % 2 ? personDn('app') : 'app@example.org', 'of the app');
    }
    clock.advance(HOUR);
    await client.bind(personDn('app'), 'of the app');
    const binds = recordsOf('a bind succeeded', 'label app');
    expect(binds.map(({ repeats }) => repeats)).to.eql([undefined, 19]);
    expect(binds[0]).to.include({ source: '127.0.0.1', method: 'password', level: 30 });
    expect(recordsOf('a bind succeeded', 'admin')).to.have.length(1);

    for (let count = 0; count < 3; count++) await server.ask('');
    const queries = recordsOf('a SAML requester signed in', 'label gateway');
    expect(queries).to.have.length(1);
    expect(queries[0]).to.include({ source: '127.0.0.1', method: 'password' });
    expect(JSON.stringify(server.logs)).to.not.include('of the app');
  });

  it('has each backup and export, with who and from where', async () => {
    await modify(server.admin, SUFFIX, [['add', 'voManager', personDn('gateway')]]);
    const manager = await server.connect(personDn('gateway'), PASSWORD);
    for (const name of ['backup', 'export', 'backup']) await ask(manager, name, {});
    const backups = recordsOf('a backup was started', 'label gateway');
    expect(backups.map(({ source }) => source)).to.eql(['127.0.0.1', '127.0.0.1']);
    const [exported] = recordsOf('an export was started', 'label gateway');
    expect(exported).to.include({ source: '127.0.0.1', withPasswords: false, level: 30 });
  });

  it('takes sign-ins from very many sources at a bounded rate, and in bounded memory', () => {
    const records = [];
    const log = { info: (record) => records.push(record) };
    const signIns = new SignInLog(server.service.services.directory, log);
    const signIn = (source) =>
      signIns.record('in', { caller: { kind: 'admin' }, method: 'password', source: `${source}` });
    for (let source = 0; source < 150; source++) signIn(source);
    expect(records).to.have.length(100);
    clock.advance(1000);
    signIn(149);
    expect(records.at(-1)).to.include({ source: '149', skipped: 50 });

    for (let source = 150; source < 20_150; source++) {
      clock.advance(20);
      signIn(source);
    }
    records.length = 0;
    for (const source of [20_149, 0]) signIn(source);
    expect(records.map(({ source }) => source)).to.eql(['0']);
  });
});
