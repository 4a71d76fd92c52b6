import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { SetupError } from '../../../dist/errors.js';
import { loadSchema } from '../../../dist/schema/load.js';

const SITE = `# A site's own definitions
objectIdentifier site 1.3.6.1.4.1.32473
ldapsyntax ( site:3 DESC 'Code' X-SUBST '1.3.6.1.4.1.1466.115.121.1.27' )
#attributetype ( site:9
  NAME 'disabled' SUP name )
AttributeType ( site:1.1 name ( 'project' 'grant' )
# a note within
\tDESC 'Zoë\\27s (main)
    project'
  sup name single-value X-URN 'URN:Example:project' )
attributetype ( site:1.2 NAME 'code' SYNTAX 'site:3{8}' )
objectclass ( site:2 NAME 'funded' AUXILIARY MUST grant MAY (code$cn) )
`;

describe("a site's schema file", () => {
  let folder;
  before(() => (folder = mkdtempSync(join(tmpdir(), 'vodir-schema-'))));
  after(() => rmSync(folder, { recursive: true }));

  function load(content) {
    const file = join(folder, 'site.schema');
    writeFileSync(file, content);
    return loadSchema([file]);
  }

  for (const [saved, content] of Object.entries({
    plainly: SITE,
    'with a byte-order mark and CRLF': `\ufeff${SITE.replaceAll('\n', '\r\n')}`,
    'as UTF-16': Buffer.from(`\ufeff${SITE}`, 'utf16le'),
  })) {
    it(`is read when saved ${saved}`, () => {
      const schema = load(content);
      expect(schema.attributeForUrn('urn:example:project').definition).to.equal(
        "( 1.3.6.1.4.1.32473.1.1 NAME ( 'project' 'grant' ) DESC 'Zoë\\27s (main) project' " +
          "SUP name SINGLE-VALUE X-URN 'URN:Example:project' )",
      );
      expect(schema.objectClass('funded').definition).to.equal(
        "( 1.3.6.1.4.1.32473.2 NAME 'funded' AUXILIARY MUST project MAY ( code $ cn ) )",
      );
      expect(['12', 'x'].map(schema.attribute('code').syntax.isValid)).to.eql([true, false]);
      expect(schema.attribute('disabled')).to.equal(undefined);
    });
  }

  it('may repeat a built-in definition, which stays', () => {
    const schema = load("objectclass ( 1.3.6.1.1.1.2.2 NAME 'posixGroup' STRUCTURAL )");
    expect(schema.objectClass('posixGroup').kind).to.equal('auxiliary');
  });

  it('may repeat a built-in definition under another OID, with a warning', () => {
    const [file, warnings] = [join(folder, 'member.schema'), []];
    writeFileSync(file, "attributetype ( 1.2.3 NAME 'isMemberOf' SUP name )");
    loadSchema([file], (message) => warnings.push(message));
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.match(/member.schema:1: the name isMemberOf .* passed over/);
  });

  const type = (rest) => `attributetype ( 1.2.3 NAME 'a'\n ${rest} )`;
  for (const [content, message] of [
    ['\ninclude other.schema', '2: expected attributetype'],
    ['dn: cn=site,cn=schema,cn=config', '1: this is LDIF'],
    [`\nattributetype ( 1.2.4 SUP name\n${type('SUP name')}`, '2: the definition ends'],
    [type("DESC 'open"), '2: a quotation mark is not closed'],
    [type('SUP name SINGLEVALUE'), '2: "SINGLEVALUE" is not a keyword'],
    [type('SUP name SUP cn'), '2: "SUP" is given twice'],
    [type('SUP a'), '2: SUP names "a", which is not defined'],
    [type('SYNTAX 1.2.9'), '2: SYNTAX names "1.2.9"'],
    [type('SUP name EQUALITY integerOrderingMatch'), '2: EQUALITY cannot use the ordering rule'],
    [type(''), '1: an attribute type needs SYNTAX or SUP'],
    [type("SUP name X-URN 'project'"), '2: X-URN takes one URN'],
    [type("SUP name X-URN 'URN:unicore:attrType:role'"), '2: "urn:unicore:attrType:role" is alr'],
    [`${type('SUP name')}\n${type('SUP cn')}`, '3: the OID 1.2.3 already belongs to a'],
    ["attributetype ( 2.5.4.3 NAME 'a' SUP name )", '1: the OID 2.5.4.3 already belongs to cn'],
    ["attributetype ( 2.5.4.3 NAME 'cn' SUP name X-URN 'urn:ex:cn' )", '1: cn is built in'],
    [
      `${type('SUP name')}\nattributetype ( 1.2.4 NAME 'A' SUP name )`,
      '3: the name A already belongs to 1.2.3',
    ],
    ["attributetype ( 1.2.3 NAME 'a_b' SUP name )", '1: "a_b" is not a valid name'],
    ["attributetype ( site:1 NAME 'a' SUP name )", '1: "site:1" is not a numeric OID'],
    ["objectclass ( 1.2.3 NAME 'a'\n\n MAY ( cn $ b ) )", '3: MAY names "b"'],
    ["objectclass ( 1.2.3 NAME 'a' SUP person AUXILIARY )", '1: this auxiliary class cannot'],
    ['ldapsyntax ( 1.2.3 )', '1: a new syntax needs X-SUBST'],
  ]) {
    it(`is refused at line ${message}`, () => {
      expect(() => load(content)).to.throw(SetupError, `site.schema:${message}`);
    });
  }

  it('is named when it is missing', () => {
    expect(() => loadSchema([join(folder, 'absent.schema')])).to.throw(SetupError, 'absent.schema');
  });
});
