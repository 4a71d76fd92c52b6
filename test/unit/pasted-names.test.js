import { expect } from 'chai';
import { readPastedNames } from '../../dist/tasks/people.js';

describe('pasted names', () => {
  it('are lines, or the addresses in a header, a row or a list', () => {
    const text = 'Tom\nAnn <a@example.org>\nBo\tb@example.org\nc@example.org; d@example.org';
    const addresses = [...'abcd'].map((name) => `${name}@example.org`);
    expect(readPastedNames(text)).to.eql(['Tom', ...addresses]);
  });

  it('are refused where a word beside an address may be a user name', () => {
    expect(() => readPastedNames('Tom, c@example.org')).to.throw('more than addresses');
  });
});
