/** Makes an empty store a directory, and refuses one that this version must not touch. */
import { randomUUID } from 'node:crypto';
import { ADMIN_ID, groupKey, momentOf, ROOT_ID, type GroupRecord } from '../model/records.js';
import {
  damaged,
  isEmpty,
  readRecord,
  type Operation,
  type Store,
  type StoreReader,
} from '../store/store.js';
import { withRows } from './checksum.js';
import { formatHead, NewerFormat } from './format.js';
import { FACT_PREFIX, FORMAT, HEAD_KEY, META_KEY, type Head, type Meta } from './layout.js';

/** Returns what the store says of itself. `suffix` counts only if the store is empty. */
export async function initialise(store: Store, suffix: string, now: number): Promise<Meta> {
  const existing = await readMeta(store);
  if (existing !== undefined) return existing;
  let meta: Meta = { format: FORMAT, suffix };
  await store.write(async (reader) => {
    // Another node may have got here first.
    const theirs = await readMeta(reader);
    meta = theirs ?? meta;
    return theirs === undefined ? emptyDirectory(meta, now) : [];
  });
  return meta;
}

/** Undefined for an empty store. */
export async function readMeta(reader: StoreReader): Promise<Meta | undefined> {
  if (await isEmpty(reader)) return undefined;
  const meta = await readRecord<Meta>(reader, META_KEY);
  if (typeof meta?.format !== 'number') throw damaged('it holds data but no format version');
  if (meta.format > FORMAT) throw new NewerFormat(meta.format);
  return meta;
}

function emptyDirectory(meta: Meta, now: number): Operation[] {
  const moment = momentOf(now);
  const root: GroupRecord = {
    name: '',
    parent: null,
    uuid: randomUUID(),
    created: moment,
    creator: ADMIN_ID,
    modified: moment,
    modifier: ADMIN_ID,
    rev: moment,
  };
  const key = FACT_PREFIX + groupKey(ROOT_ID);
  const value = JSON.stringify(root);
  const checksum = withRows(0, [[key, value]]);
  const head: Head = { format: FORMAT, moment, nextId: ROOT_ID + 1, checksum };
  return [
    { key: META_KEY, value: JSON.stringify(meta) },
    { key: HEAD_KEY, value: formatHead(head) },
    { key, value },
  ];
}
