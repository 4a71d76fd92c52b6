import { expect } from 'chai';
import fc from 'fast-check';
import { ByteCache } from '../../dist/ldap/search/byte-cache.js';
import { Entity } from '../../dist/model/nodes.js';
import { pack, unpack } from '../../dist/model/packing.js';
import { StringTable } from '../../dist/model/string-table.js';

const check = (numRuns, ...property) => fc.assert(fc.property(...property), { seed: 1, numRuns });

describe('packing', () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string({ minLength: 230, maxLength: 260 }),
    fc.constantFrom('\udc00AAEC', '\xf6', ',"attributes":{', 'x,', ']}}'),
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.maxSafeInteger(),
      fc.constant(true),
      fc.array(tie('value')),
      fc.dictionary(
        text.map((name) => `urn:${name}`),
        tie('value'),
      ),
    ),
  }));

  it('gives back the same JSON, also past the number of names that it remembers', () => {
    const many = Object.fromEntries(Array.from({ length: 10_100 }, (_, n) => [`urn:x:${n}`, [n]]));
    const same = (item) => JSON.stringify(unpack(pack(item))) === JSON.stringify(item);
    check(300, value, same);
    expect(same(many)).to.equal(true);
  });

  it('loads the same names whatever the order of a record', () => {
    const attributes = fc.dictionary(
      text.map((name) => `urn:${name}`),
      fc.array(text),
    );
    const record = fc.record({ label: text, emails: fc.array(text), rev: fc.nat(), attributes });
    const order = fc.shuffledSubarray(['label', 'emails', 'rev', 'attributes'], { minLength: 4 });
    check(500, record, order, (facts, names) => {
      const json = JSON.stringify(Object.fromEntries(names.map((name) => [name, facts[name]])));
      const entity = new Entity(1);
      expect(entity.load(json)).to.deep.include({ label: facts.label, emails: facts.emails });
      expect(entity.json).to.equal(json);
      entity.finishLoading();
      expect(entity.json).to.equal(json);
    });
  });

  it('leaves out just the attributes, wherever they stand and whatever the texts hold', () => {
    const piece = fc.constantFrom(']},', ']}}', '"', '\\', '"attributes":{"', ',', 'a');
    const awkward = fc.array(piece, { maxLength: 3 }).map((pieces) => pieces.join(''));
    const record = fc.record({
      label: awkward,
      certificates: fc.array(fc.record({ subject: awkward })),
      rev: fc.nat(),
      attributes: fc.dictionary(awkward, fc.array(awkward), { minKeys: 1 }),
    });
    const names = ['label', 'certificates', 'rev', 'attributes'];
    check(500, record, fc.shuffledSubarray(names, { minLength: 4 }), (facts, order) => {
      const json = JSON.stringify(Object.fromEntries(order.map((name) => [name, facts[name]])));
      const rest = JSON.parse(json);
      delete rest.attributes;
      expect(new Entity(1).load(json)).to.deep.equal(rest);
    });
  });

  it('reads the same names and suspension as JSON does, from records of the usual form too', () => {
    const piece = fc.constantFrom('a', 'b', 'c', '}', '},', '","uuid":"', '\\', 'é', '{');
    const awkward = fc.array(piece, { maxLength: 2 }).map((pieces) => pieces.join(''));
    const seldom = (arbitrary) => fc.oneof(fc.constant(), fc.constant(), arbitrary);
    const names = fc.array(awkward, { minLength: 1, maxLength: 2 });
    const record = fc.record({
      label: awkward,
      emails: seldom(names),
      subjects: seldom(names),
      attributes: seldom(fc.record({ 'urn:a': names, uuid: names })),
      classes: seldom(fc.constant(['1.2', '1.3'])),
      suspended: seldom(fc.constant(true)),
      uuid: fc.uuid(),
      creator: fc.integer(),
      passwords: seldom(names),
      restated: seldom(fc.nat()),
    });
    const counting = ({ label, emails, subjects, suspended, uuid, restated }) =>
      JSON.stringify({ label, emails, subjects, suspended, uuid, restated });
    let usual = 0;
    check(2000, record, (facts) => {
      const summary = new Entity(1).load(JSON.stringify(facts));
      expect(counting(summary)).to.equal(counting(facts));
      if (summary.creator === undefined) usual++;
    });
    expect(usual).to.be.within(20, 1980);
  });

  it('refuses a record that is cut off in its attributes', () => {
    const json = '{"label":"Amy","rev":1,"attributes":{"urn:a":["b"';
    expect(() => new Entity(1).load(json)).to.throw(SyntaxError);
  });
});

describe('the string table', () => {
  it('behaves as a Map through growth, deletion and reuse', () => {
    const key = fc.oneof(
      { weight: 10, arbitrary: fc.nat(300).map(String) },
      fc.constantFrom('', 'é', 'Ł', '\0', 'x'.repeat(255), 'x'.repeat(256)),
    );
    const steps = fc.array(fc.tuple(fc.boolean(), key), { minLength: 500, maxLength: 3000 });
    check(30, steps, (all) => {
      const [table, map] = [new StringTable(), new Map()];
      for (const [adds, each] of all) {
        const value = {};
        if (adds) expect(table.setIfNew(each, value)).to.equal(map.get(each));
        else table.delete(each);
        if (!adds) map.delete(each);
        else if (!map.has(each)) map.set(each, value);
      }
      expect([...table.keys()].sort()).to.eql([...map.keys()].sort());
      for (const [, each] of all) expect(table.get(each)).to.equal(map.get(each));
    });
  });
});

describe('the byte cache', () => {
  it('never gives another item, a part of one, or one older than asked for', () => {
    const step = fc.tuple(fc.nat(3), fc.nat(12), fc.uint8Array({ maxLength: 300, size: 'max' }));
    let hits = 0;
    check(40, fc.array(step, { minLength: 200, maxLength: 400 }), (steps) => {
      const cache = new ByteCache(4096);
      const latest = new Map();
      for (const [tick, [variant, id, bytes]] of steps.entries()) {
        const known = latest.get(`${variant} ${id}`);
        const found = cache.get(variant, id, known?.tick ?? 0);
        if (found !== undefined) hits++;
        expect(found).to.be.oneOf([undefined, known?.item]);
        expect(cache.get(variant, id, tick)).to.equal(undefined);
        const item = Buffer.from(bytes).toString('latin1');
        cache.set(variant, id, tick, item);
        latest.set(`${variant} ${id}`, { tick, item });
      }
    });
    expect(hits).to.be.above(1000);
  });
});
