import { expect } from 'chai';
import { Grams, piecesFor } from '../../dist/model/auto/grams.js';
import { OrderedIds } from '../../dist/model/auto/ordered-ids.js';
import { range, seededRandom } from '../support/load.js';

const below = seededRandom(1);

describe('ordered ids', () => {
  it('find just the pairs in an interval, through splits and removals', () => {
    const ordered = new OrderedIds();
    const pairs = new Map();
    const change = (action, key, id) => {
      ordered[action](key, id);
      if (action === 'add') pairs.set(`${key} ${id}`, [key, id]);
      else pairs.delete(`${key} ${id}`);
    };
    for (let n = 0; n < 3000; n++) change('add', 1000 + n, n);
    for (let n = 0; n < 9000; n++) change(n % 4 ? 'add' : 'remove', below(20) - 5, below(400));
    for (let n = 500; n < 2000; n++) change('remove', 1000 + n, n);
    change('add', 2000, 7);

    expect(ordered.size).to.equal(pairs.size);
    const all = [...pairs.values()].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    const ends = [-Infinity, -5, 0, 3, 14, 1499, 1511, 2000, 3000, 3999, Infinity];
    for (const [from, to] of ends.flatMap((from) => ends.map((to) => [from, to]))) {
      const found = [];
      ordered.find({ from, to }, found);
      const expected = all.filter(([key]) => key >= from && key <= to).map(([, id]) => id);
      expect(found.join()).to.equal(expected.join());
      expect(ordered.count({ from, to })).to.equal(expected.length);
    }
  });
});

describe('the index of parts of texts', () => {
  const word = () => range(1 + below(12), () => 'abcdefghijklmnop\0żą😀'[below(21)]).join('');
  // The ids are far apart and out of order, as they are after many writes.
  const texts = new Map(range(4000, () => [1 + below(3_000_000), word()]));
  const grams = new Grams(texts.size);
  before(() => {
    for (const [id, text] of texts) grams.add(`${text}@common`, id);
  });

  it('finds every text with a part, and few others', () => {
    let [matches, candidates] = [0, 0];
    for (const text of [...texts.values()].slice(0, 150).filter(({ length }) => length > 4)) {
      const [initial, inner] = [text.slice(0, 2 + below(3)), text.slice(-3 - below(3))];
      for (const [pieces, holds] of [
        [piecesFor(initial, [], ''), (other) => other.startsWith(initial)],
        [piecesFor('', [inner], ''), (other) => other.includes(inner)],
        [piecesFor('', [], `${inner}@common`), (other) => other.endsWith(inner)],
      ]) {
        // A short part may share its row with a common one.
        if (grams.count(pieces) === Infinity) continue;
        const found = [];
        grams.find(pieces, found);
        const expected = [...texts].filter(([, other]) => holds(other)).map(([id]) => id);
        expect(expected.filter((id) => !found.includes(id))).to.eql([]);
        expect(grams.count(pieces)).to.be.at.least(found.length);
        matches += 1;
        candidates += found.length;
      }
    }
    expect(matches).to.be.above(200);
    expect(candidates / matches).to.be.below(texts.size / 10);
  });

  it('declines a part that nearly all have', () => {
    expect(grams.count(piecesFor('', ['common'], ''))).to.equal(Infinity);
  });
});
