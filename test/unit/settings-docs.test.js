import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { readSettings, settingNames } from '../../dist/service/settings.js';
import { temporaryFolder } from '../support/server.js';

const textOf = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const valueOf = (settings, name) => name.split('.').reduce((part, key) => part[key], settings);

describe('the description of the settings', () => {
  const sample = textOf('config/vodir.yaml');
  const uncommented = sample.slice(sample.indexOf('\n\n')).replace(/^# /gm, '');
  const read = (text) => {
    const file = join(temporaryFolder(), 'vodir.yaml');
    writeFileSync(file, text);
    return readSettings({ file });
  };

  it('names every setting in the docs', () => {
    const pages = ['settings', 'saml', 'console', 'enrolment']
      .map((name) => textOf(`docs/${name}.md`))
      .join();
    expect(settingNames().filter((name) => !pages.includes(`\`${name}\``))).to.eql([]);
  });

  it('has a sample that sets only selfService as it stands', () => {
    expect(read(sample)).to.eql({ ...readSettings({}), selfService: ['sshPublicKey'] });
  });

  it('reads the same whatever ends its lines', () => {
    const text = `# A comment\n${uncommented}`;
    const { limits, monitor } = read(text);
    for (const end of ['\r', '\r\n']) {
      expect(read(text.replaceAll('\n', end))).to.deep.include({ limits, monitor });
    }
  });

  it('has every setting in the sample, with its real default', () => {
    const [defaults, all] = [readSettings({}), read(uncommented)];
    expect(settingNames().filter((name) => valueOf(all, name) === undefined)).to.eql([]);
    const examples = ['data', 'schemaFiles'];
    for (const name of settingNames().filter((each) => !examples.includes(each))) {
      const byDefault = valueOf(defaults, name);
      if (byDefault !== undefined) expect(valueOf(all, name), name).to.eql(byDefault);
    }
  });
});
