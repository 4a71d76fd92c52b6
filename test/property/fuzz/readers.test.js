import { expect } from 'chai';
import { DirectoryError, SetupError } from '../../../dist/errors.js';
import { readGridMap } from '../../../dist/transfer/formats/gridmap.js';
import { readLdif } from '../../../dist/transfer/formats/ldif.js';
import { BerReader, MalformedError } from '../../../dist/ldap/wire/ber.js';
import { readControls } from '../../../dist/ldap/wire/controls.js';
import { decodeFilter } from '../../../dist/ldap/wire/decode-filter.js';
import { decodeMessage } from '../../../dist/ldap/wire/decode.js';
import { Framer } from '../../../dist/ldap/wire/framer.js';
import { readCertificate } from '../../../dist/model/certificates.js';
import { SchemaBuilder } from '../../../dist/schema/builder.js';
import { formatDn, parseDn } from '../../../dist/schema/dn.js';
import { parseSchemaFile } from '../../../dist/schema/schema-file.js';
import { parseSubject, readTypedSubject } from '../../../dist/schema/subject.js';
import { decodeText } from '../../../dist/text.js';
import { RevocationList } from '../../../dist/tls/revocation-list.js';
import { readFile } from '../../../dist/transfer/read/records.js';
import { Remarks } from '../../../dist/transfer/read/remarks.js';
import { makeCa } from '../../support/certificates.js';
import * as ldap from '../../support/raw-requests.js';
import { sheetXml, workbook } from '../../support/workbook.js';
import { CONTROLS, FILTERS, MESSAGES } from './messages.js';
import { INPUTS, Mutator, SEED } from './mutate.js';

const LIMITS = { filterDepth: 100, filterItems: 10_000 };
const DNS = [
  'uid=Eve,ou=people,dc=example,dc=org',
  'CN=Kowalski\\, Jan+UID=j\\c5\\82 , OID.2.5.4.10="Grid, Inc";C=PL',
  '1.2.840.113549.1.9.1=#160365407a,cn=\\ a\\#\\ ,cn=#1e0200e9',
];
const SUBJECTS = [...DNS, '/C=PL/O=Grid/CN=host/a.example.org/emailAddress=e@z/CN=\\xC5\\x81'];
const SCHEMA = `# A site
objectidentifier Site 1.3.6.1.4.1.32473
attributetype ( Site:1 NAME ( 'badge' 'pass' ) DESC 'it\\27s' EQUALITY caseIgnoreMatch
  SUBSTR caseIgnoreSubstringsMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15{64} SINGLE-VALUE )
attributetype ( Site:2 NAME 'door' SUP badge X-URN 'urn:example:door' )
objectclass ( Site:3 NAME 'visitor' AUXILIARY MUST badge MAY ( door $ pass ) )
`;
const LDIF = `version: 1\n\n# note\ndn:: dWlkPcWB\ncn: a\n b\ncn;lang-pl:\njpegPhoto:: /9j/\n
dn: uid=b\r\nchangetype: add\r\nsn: c\r\n\r\nsearch: 2\nresult: 0 Success\n`;
const TABLES = [
  'label,mail\n"a, ""b""",a@z\nc,\n',
  '\ufeffsep=;\nTitle\nlabel;mail\r\n"a\nb";c\r\n',
  'Email [Required],Status,Password,Password Hash Function,expires\na@z,Active,**,MD5,1/31/2027\n',
  `sAMAccountName,userAccountControl,accountExpires,memberOf\nX'c581',514,0,"CN=A,O=B;CN=C"\n`,
];
const VOMS = '/C=PL/CN=A, /CN=CA - a@z\n/CN=B,/CN=CA,None\n/CN=C,/CN=CA,Suspended: x,C (1)\n';
const REALM = String.raw`{"users": [{"username": "a", "enabled": true, "groups": ["/g"],
  "attributes": {"b": [1]}, "credentials": [{"type": "password",
  "secretData": "{\"value\":\"YQ==\",\"salt\":\"Yg==\"}",
  "credentialData": "{\"algorithm\":\"argon2\",\"hashIterations\":5}"}]}]}`;
const SHEET = sheetXml(
  [
    ['label', 'locked', 'expires', 'uidNumber'],
    ['a', true, ['s="1"', '<v>46418</v>'], ['', '<f>1+1</f><v>2</v>']],
    ['b'],
  ],
  '<mergeCell ref="B2:B3"/>',
);
const GRID_MAP = '# note\n"/C=PL/CN=A \\"B\\" \\xC5\\x81" a,b\n/C=PL/CN=C .pool\n"/vo/Role=x" d\n';

/** Fails on any error but the declared ones, or if the inputs are all taken or all refused. */
function fuzz(nextInput, declared, read) {
  let refused = 0;
  for (let n = 0; n < INPUTS; n++) {
    const input = nextInput();
    try {
      if (read(input) === false) refused++;
    } catch (error) {
      refused++;
      if (declared.some((type) => error instanceof type)) continue;
      throw new Error(`seed ${SEED}, input ${input.toString('hex')}`, { cause: error });
    }
  }
  expect(refused).to.be.within(1, INPUTS - 1);
}

/** As `fuzz`, through all that a file passes before it is sent, which takes longer. */
async function fuzzFile(nextInput, options = {}) {
  const inputs = Math.ceil(INPUTS / 4);
  let refused = 0;
  for (let n = 0; n < inputs; n++) {
    const input = nextInput();
    try {
      if (!isClean(await readFile(input, options, new Remarks()))) refused++;
    } catch (error) {
      refused++;
      if (error instanceof SetupError || error instanceof DirectoryError) continue;
      throw new Error(`seed ${SEED}, input ${input.toString('hex')}`, { cause: error });
    }
  }
  expect(refused).to.be.within(1, inputs - 1);
}

function ber(samples) {
  const mutator = new Mutator(samples);
  return () => mutator.nextBer();
}

function text(samples) {
  const mutator = new Mutator(samples);
  return () => mutator.next();
}

const isClean = (items) => [...items].every((item) => !('problem' in item));

describe('damaged input', function () {
  this.timeout(60_000 + INPUTS);

  it('to the reader of messages', () => {
    fuzz(ber(MESSAGES), [MalformedError, DirectoryError], (bytes) => {
      const framer = new Framer();
      framer.push(bytes.subarray(0, 3));
      framer.push(bytes.subarray(3));
      while (framer.nextSize(100_000) !== undefined) {
        const frame = framer.take();
        if (frame === undefined) break;
        decodeMessage(frame, LIMITS);
      }
    });
  });

  it('to the reader of controls', () => {
    const messages = CONTROLS.map((control) => ldap.sequence([control], 0xa0));
    const start = Buffer.concat([ldap.integer(1), ldap.remove('')]);
    fuzz(ber(messages), [MalformedError, DirectoryError], (bytes) => {
      const { controls } = decodeMessage(new BerReader(Buffer.concat([start, bytes])), LIMITS);
      readControls(controls, 'search', LIMITS);
    });
  });

  it('to the reader of filters', () => {
    fuzz(ber(FILTERS.map(ldap.filter)), [MalformedError, DirectoryError], (bytes) => {
      decodeFilter(new BerReader(bytes), LIMITS);
    });
  });

  it('to the reader of DNs, which reads back what it writes', () => {
    fuzz(text(DNS), [DirectoryError], (bytes) => {
      const dn = parseDn(bytes.toString());
      expect(() => expect(parseDn(formatDn(dn))).to.eql(dn)).to.not.throw();
    });
  });

  it('to the reader of subjects, which reads back what it writes', () => {
    fuzz(text(SUBJECTS), [DirectoryError], (bytes) => {
      const subject = parseSubject(bytes.toString());
      expect(() => expect(parseSubject(subject.text)).to.eql(subject)).to.not.throw();
      readTypedSubject(bytes.toString());
    });
  });

  it('to the reader of schema files', () => {
    fuzz(text([SCHEMA]), [SetupError], (bytes) => {
      const builder = new SchemaBuilder();
      builder.endBuiltIns();
      for (const statement of parseSchemaFile(decodeText(bytes), 'site')) builder.add(statement);
    });
  });

  it('to the reader of LDIF', () => {
    fuzz(text([LDIF]), [SetupError], (bytes) => isClean(readLdif(decodeText(bytes))));
  });

  it('to the reader of tables', () => fuzzFile(text(TABLES)));

  it("to the reader of VOMS's lists", () => fuzzFile(text([VOMS])));

  it('to the reader of JSON', () => fuzzFile(text([REALM])));

  it('to the reader of workbooks, in the archive and in a sheet', async () => {
    await fuzzFile(text([workbook({ A: SHEET })]));
    const nextSheet = text([SHEET]);
    await fuzzFile(() => workbook({ A: nextSheet().toString() }));
  });

  it('to the mapping of LDIF', () => fuzzFile(text([LDIF]), { map: ['cn=', 'sn=sn'] }));

  it('to the reader of grid-mapfiles', () => {
    fuzz(text([GRID_MAP]), [SetupError], (bytes) => isClean(readGridMap(decodeText(bytes))));
  });

  // Their keys are new in each run, so a failure is repeated from the input that it prints.
  it('to the reader of revocation lists', async () => {
    const ca = await makeCa();
    const { der } = await ca.issueCrl([await ca.issueClient('CN=Eve')]);
    fuzz(ber([der]), [RangeError], (bytes) => new RevocationList(bytes));
  });

  it('to the reader of certificates', async () => {
    const { der } = await (await makeCa()).issueClient('C=PL, O=Grid, CN=Eve');
    fuzz(ber([der]), [DirectoryError], readCertificate);
  });
});
