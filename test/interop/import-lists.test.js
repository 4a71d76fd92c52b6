/** Files that other programs write, and a grid-mapfile that Globus reads before and after. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { commands } from '../support/cli.js';
import { importText } from '../support/data.js';
import { groupDn, labels, personDn, read } from '../support/ldap.js';
import { startServer, temporaryFolder } from '../support/server.js';
import { linesOf, run } from './programs/processes.js';

const PYTHON = '/usr/bin/python3';
const GLOBUS = `
import ctypes, os, sys
os.environ['GRIDMAP'] = sys.argv[1]
globus = ctypes.CDLL('libglobus_gss_assist.so.3')
globus.globus_module_activate(globus.globus_i_gsi_gss_assist_module)
for subject in sys.argv[2:]:
    login = ctypes.c_char_p()
    failed = globus.globus_gss_assist_gridmap(subject.encode(), ctypes.byref(login))
    print('nobody' if failed else login.value.decode())`;
const OPENPYXL = `
import datetime, sys, openpyxl, openpyxl.chart
book = openpyxl.Workbook()
book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
for row in [['Staff'], [], ['Login', 'Surname', 'uidNumber', 'Enabled', 'Expires'],
            ['ann', 'Łos', 5001.0, True, datetime.date(2099, 1, 31)],
            ['bo', 'Berg', 5002, False], ['cy', '=UPPER(A6)', 5003, True]]:
    book.active.append(row)
book.active.merge_cells('A1:E1')
book.create_chartsheet('Chart', 0).add_chart(openpyxl.chart.BarChart())
book.save(sys.argv[1])`;
/** With the string types that each may use: 0x800 is BMPString, and 0x4 is TeletexString. */
const ODD_SUBJECTS = [
  ['/O=Grid/CN=host\\/n.example.org'],
  ['/O=Grid/CN=C\\+\\+ robot'],
  ['/O=Grid/CN=Ann Long Name+UID=a'],
  ['/O=Grid/CN=Bo+UID=bo-with-a-long-name'],
  ['/O=Grid/CN=Space '],
  ['/O=Grid/CN=Paweł'],
  ['/O=Grid/CN=Zoë\\/Łoś', 'MASK:0x800'],
  ['/O=Grid/CN=Teletex', 'MASK:0x4'],
];

describe('an import of a list', () => {
  let server, file;
  beforeEach(async () => {
    server = await startServer();
    file = join(temporaryFolder(), 'list');
  });
  afterEach(() => server.stop());

  it('reads a workbook that openpyxl wrote', async () => {
    const { admin } = server;
    await linesOf(run(PYTHON, ['-c', OPENPYXL, file]));
    const { problems } = await importText(admin, readFileSync(file), {
      into: '/VO',
      skipInvalid: true,
    });
    expect(problems.map(({ line, problem }) => [line, /no result/.test(problem)])).to.eql([
      [6, true],
    ]);
    expect(await labels(admin, '(voSuspended=TRUE)')).to.eql(['bo']);
    expect(await read(admin, personDn('ann'))).to.deep.include({
      sn: ['Łos'],
      uidNumber: ['5001'],
    });
    const { voMembershipExpiry } = await read(admin, groupDn('/VO'), ['voMembershipExpiry']);
    expect(voMembershipExpiry.join()).to.include('20990131000000Z');
  });

  it('exports a grid-mapfile in which Globus finds whom it found in the imported one', async () => {
    const mappings = String.raw`"/O=Lab\, Inc/CN=Ann \(ops\)" ann
"/O=Lab/CN=Bo \"B\" O\'Berg" bo
/O=Lab/CN=Pawe\xC5\x82\-2 pawel
"/O=Lab/CN=a\\b" back
`;
    const subjects = [
      '/O=Lab, Inc/CN=Ann (ops)',
      `/O=Lab/CN=Bo "B" O'Berg`,
      String.raw`/O=Lab/CN=Pawe\xC5\x82-2`,
      String.raw`/O=Lab/CN=a\b`,
      String.raw`/O=Lab\, Inc/CN=Ann \(ops\)`,
    ];
    const logins = ['ann', 'bo', 'pawel', 'back', 'nobody'];
    const loginsInFile = () => linesOf(run(PYTHON, ['-c', GLOBUS, file, ...subjects]));
    writeFileSync(file, mappings);
    expect(await loginsInFile()).to.eql(logins);
    await importText(server.admin, mappings, { into: '/VO' });
    await commands(['--data', server.data]).ok(['gridmap', '/VO', '--output', file]);
    expect(await loginsInFile()).to.eql(logins);
  });

  it('exports a grid-mapfile in which Globus finds the holder of each certificate, and imports it', async () => {
    const vodir = commands(['--data', server.data]);
    const certificates = await Promise.all(ODD_SUBJECTS.map(selfSigned));
    const logins = certificates.map((_, index) => `user${index}`);
    await vodir.ok('group add /VO');
    for (const [index, { path }] of certificates.entries()) {
      const login = logins[index];
      await vodir.ok(
        `entity add ${login} --certificate ${path} --attr xlogin=${login} --group /VO`,
      );
    }
    await vodir.ok(['gridmap', '/VO', '--output', file]);
    const subjects = certificates.map(({ subject }) => subject);
    expect(await linesOf(run(PYTHON, ['-c', GLOBUS, file, ...subjects]))).to.eql(logins);

    const dnsIn = async ({ data }) =>
      (await commands(['--data', data]).json('gridmap /VO')).map(({ subject }) => subject).sort();
    const before = await dnsIn(server);
    server = await server.restart({ data: temporaryFolder() });
    await importText(server.admin, readFileSync(file), { into: '/VO' });
    expect(await dnsIn(server)).to.eql(before);
  });
});

/** `subject` is as OpenSSL's X509_NAME_oneline prints it, which is where Globus has it from. */
async function selfSigned([written, mask = 'utf8only']) {
  const folder = temporaryFolder();
  const [path, key, config] = ['cert.pem', 'key.pem', 'req.cnf'].map((name) => join(folder, name));
  writeFileSync(config, `[req]\nstring_mask=${mask}\ndistinguished_name=dn\n[dn]\n`);
  const request = 'req -x509 -newkey ed25519 -nodes -utf8 -multivalue-rdn'.split(' ');
  await linesOf(
    run('openssl', [...request, '-config', config, '-subj', written, '-keyout', key, '-out', path]),
  );
  const { stdout } = await run('openssl', [
    'x509',
    '-in',
    path,
    '-noout',
    '-subject',
    '-nameopt',
    'compat',
  ]);
  return { path, subject: stdout.slice('subject='.length, -1) };
}
