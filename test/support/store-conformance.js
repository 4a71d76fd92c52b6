/** What every store must do. */
import { expect } from 'chai';
import { isEmpty, readAll, withPrefix } from '../../dist/store/store.js';

export const put = (key, value = key) => ({ key, value });
export const remove = (key) => ({ key, value: undefined });
export const write = (store, operations) => store.write(async () => operations);
export const rowsOf = (reader) => readAll(reader, withPrefix(''));
export const numbered = (number) => `n/${String(number).padStart(8, '0')}`;

/** Resolves to the error, and fails if there is none. */
export function rejectionOf(promise) {
  return promise.then(
    () => expect.fail('it succeeded'),
    (error) => error,
  );
}

function* manyRows(count) {
  for (let number = 0; number < count; number++) yield put(numbered(number));
}

/** `newPlace` resolves to a function that opens one and the same store, which starts out empty. */
export function describeStore(name, newPlace) {
  describe(`the ${name} store`, () => {
    let open, store;
    beforeEach(async () => {
      open = await newPlace();
      store = await open();
    });
    afterEach(() => store.close());

    async function reopen() {
      await store.close();
      store = await open();
    }

    it('starts empty, and stays so after a write of nothing', async () => {
      await write(store, []);
      expect(await isEmpty(store)).to.equal(true);
      expect(await store.getMany([])).to.eql([]);
    });

    it('keeps any text, and tells an empty value from none', async () => {
      const values = [
        '',
        'NULL',
        `'); DROP TABLE x; -- \\ " {,}`,
        'Łukasz 🙂\r\n',
        '{"a":"\\u0000"}',
      ];
      values.push('x'.repeat(3 << 20));
      const keys = ['__proto__', 'NULL', `a'"\\`, '{b,}', '12', 'c d'];
      await write(
        store,
        keys.map((key, index) => put(key, values[index])),
      );
      await reopen();
      expect(await store.getMany([...keys, 'none', '12'])).to.eql([
        ...values,
        undefined,
        values[4],
      ]);
    });

    it('reads a range backwards, over several batches', async () => {
      await write(store, manyRows(4500));
      const range = { after: numbered(10), before: numbered(4400), isBackwards: true };
      const keysIn = async (part) => (await readAll(store, part)).map(([key]) => key);
      const all = Array.from({ length: 4389 }, (_, index) => numbered(4399 - index));
      expect(await keysIn(range)).to.eql(all);
      expect(await keysIn({ ...range, limit: 2001 })).to.eql(all.slice(0, 2001));
    });

    it('sorts by byte, leaves out both ends of a range, and obeys a limit', async () => {
      const sorted = ['-', '/', '0', 'B', 'Z', '_', 'a', 'a-b', 'a/', 'a/b', 'a0', 'ab'];
      await write(
        store,
        sorted.toReversed().map((key) => put(key)),
      );
      const keysIn = async (range) => (await readAll(store, range)).map(([key]) => key);
      expect(await keysIn(withPrefix(''))).to.eql(sorted);
      expect(await keysIn(withPrefix('a/'))).to.eql(['a/b']);
      expect(await keysIn({ after: 'B', before: 'a' })).to.eql(['Z', '_']);
      expect(await keysIn({ after: '0', before: 'z', limit: 2 })).to.eql(['B', 'Z']);
    });

    for (const [state, seed] of [
      ['an empty store', []],
      ['a store with data', [put('seed')]],
    ]) {
      it(`applies a long write to ${state} in order`, async () => {
        await write(store, seed);
        await store.write(async function () {
          const start = [
            put('a', '1'),
            remove('a'),
            remove('b'),
            put('b', '2'),
            put('c'),
            put('d'),
          ];
          return [...start, ...manyRows(12_000), remove('c'), put('d', '3')];
        });
        await reopen();
        expect(await store.getMany(['a', 'b', 'c', 'd'])).to.eql([undefined, '2', undefined, '3']);
        const keys = Array.from({ length: 12_000 }, (_, number) => numbered(number));
        expect(await readAll(store, withPrefix('n/'))).to.eql(keys.map((key) => [key, key]));
        expect(await store.getMany(keys)).to.eql(keys);
        expect(await readAll(store, { ...withPrefix('n/'), limit: 4500 })).to.have.length(4500);
      });

      it(`shows and keeps nothing of a write to ${state} that fails halfway`, async () => {
        await write(store, seed);
        const fault = new Error('the backup is cut short');
        let seen;
        function* operations() {
          yield* manyRows(16_000);
          seen = store.getMany([numbered(0)]);
          yield* manyRows(6000);
          throw fault;
        }
        expect(await rejectionOf(write(store, operations()))).to.equal(fault);
        expect(await seen).to.eql([undefined]);
        await write(store, [put('z')]);
        await reopen();
        expect(await rowsOf(store)).to.eql([...seed, put('z')].map(({ key }) => [key, key]));
      });
    }

    it('lets a writer read, and passes its refusal through', async () => {
      await write(store, [put('a', '1')]);
      const refusal = new Error('no');
      expect(await rejectionOf(store.write(() => Promise.reject(refusal)))).to.equal(refusal);
      await store.write(async (reader) => [put('b', (await rowsOf(reader)).join())]);
      expect(await store.getMany(['b'])).to.eql(['a,1']);
    });

    it('keeps a snapshot as it was through writes and a purge', async () => {
      await write(store, [put('a', '1')]);
      const snapshot = await store.snapshot();
      await write(store, [remove('a'), put('b', '2')]);
      await store.purge();
      const [rows, values] = await Promise.all([rowsOf(snapshot), snapshot.getMany(['a', 'b'])]);
      await snapshot.close();
      expect(rows).to.eql([['a', '1']]);
      expect(values).to.eql(['1', undefined]);
      expect(await rowsOf(store)).to.eql([['b', '2']]);
    });

    it('ends the snapshots that are open when asked, and none after', async () => {
      await write(store, [put('a', '1')]);
      const ended = await store.snapshot();
      await store.endSnapshots();
      const later = await store.snapshot();
      expect(await rejectionOf(ended.getMany(['a']))).to.have.property('code');
      expect(await later.getMany(['a'])).to.eql(['1']);
      await Promise.all([ended.close(), later.close()]);
    });

    it('is unavailable once it is closed', async () => {
      await store.close();
      expect(await rejectionOf(store.getMany(['a']))).to.include({ code: 'unavailable' });
      expect(await rejectionOf(write(store, [put('a')]))).to.include({ code: 'unavailable' });
    });
  });
}
