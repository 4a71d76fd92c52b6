/**
 * Reads what is left of a damaged LevelDB folder, without LevelDB and without changing a file.
 * Where a part is lost, an older version of a key may show through, so it keeps track of where.
 */
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, quote, SetupError } from '../../errors.js';
import { DamagedStore } from '../store.js';
import { ALL_KEYS, ByteReader, type KeyRange, type Version } from './bytes.js';
import { FILLING_KEY } from './database.js';
import { recordsIn, survivingRecordsIn } from './log-file.js';
import { fileName, manifestOf, type Manifest } from './manifest.js';
import { blocksIn, isSoundTable } from './table-file.js';
import { WITNESS_FILE, witnessedIn } from './witness.js';

export interface Remains {
  /** The latest version that survives of each key. */
  readonly rows: ReadonlyMap<string, string>;
  /** What is wrong with the files. */
  readonly damage: readonly string[];
  /** What became of the last writes that were acknowledged. */
  readonly end: 'whole' | 'lost' | 'unknown';
  /** Whether no lost part, short of a lost end, can have held a later put or delete of the key. */
  isCertain(key: string): boolean;
  /** The same, as far as tables go: the loss of a log or the manifest does not count. */
  isCertainInTables(key: string): boolean;
}

const BATCH_HEADER_BYTES = 12;
const DELETION = 0;
/** Each batch ends by writing down its own number. Without that operation, nothing is missing. */
const BOOKKEEPING = 1;

export function readRemains(folder: string): Promise<Remains> {
  return new Gatherer(folder).gather().catch((cause: NodeJS.ErrnoException) => {
    if (cause.syscall === undefined) throw cause;
    throw new SetupError(`cannot read ${quote(folder)}: ${messageOf(cause)}`, { cause });
  });
}

class Gatherer {
  private readonly folder: string;
  private readonly latest = new Map<string, Version>();
  private readonly sequences: number[] = [];
  private readonly holes: KeyRange[] = [];
  private readonly damage = new Set<string>();
  private reached = 0;

  constructor(folder: string) {
    this.folder = folder;
  }

  async gather(): Promise<Remains> {
    // By number, which may outgrow its six digits.
    const names = (await readdir(this.folder)).sort(
      new Intl.Collator('en', { numeric: true }).compare,
    );
    const manifest = await this.readManifest(names);
    const inUse = this.filesInUse(names, manifest);
    for (const name of inUse.filter((each) => each.endsWith('.ldb'))) {
      await this.readTable(name, manifest?.tables.get(name) ?? ALL_KEYS);
    }
    for (const name of inUse.filter((each) => each.endsWith('.log'))) await this.readLog(name);
    if (this.latest.get(FILLING_KEY)?.value !== undefined) {
      throw new SetupError(
        `${quote(this.folder)} holds a restore that was cut off; run that again`,
      );
    }
    const end = await this.judgeEnd(manifest);
    const rows = new Map<string, string>();
    for (const { key, value } of this.latest.values()) {
      if (value !== undefined && key < '~') rows.set(key, value);
    }
    const unbrokenFrom = startOfLastRun(this.sequences);
    const certainDespite = (holes: readonly KeyRange[]) => (key: string) =>
      (this.latest.get(key)?.sequence ?? 0) >= unbrokenFrom ||
      !holes.some(({ first, last }) => first <= key && key <= last);
    return {
      rows,
      damage: [...this.damage],
      end,
      isCertain: certainDespite(this.holes),
      isCertainInTables: certainDespite(this.holes.filter((hole) => hole !== ALL_KEYS)),
    };
  }

  private async readManifest(names: readonly string[]): Promise<Manifest | undefined> {
    const manifests = names.filter((each) => /^MANIFEST-\d+$/.test(each));
    const current = (await this.read('CURRENT')).toString('latin1');
    const named = manifests.find((each) => current === `${each}\n`);
    if (named === undefined) this.damage.add('CURRENT names no manifest that is there');
    const name = named ?? manifests.at(-1);
    if (name === undefined) return undefined;
    try {
      const manifest = manifestOf(recordsIn(await this.read(name), name));
      if (manifest.firstLog !== undefined) return manifest;
      this.damage.add(`${name} is incomplete`);
    } catch (error) {
      if (!(error instanceof DamagedStore)) throw error;
      this.damage.add(error.reason);
    }
    return undefined;
  }

  /** Files that are out of use may hold keys whose deletion is on record nowhere any more. */
  private filesInUse(names: readonly string[], manifest: Manifest | undefined): string[] {
    const all = names.filter((name) => /^\d+\.(ldb|log)$/.test(name));
    const { tables = new Map<string, KeyRange>(), firstLog = 0 } = manifest ?? {};
    const needed = new Map<string, KeyRange>(tables);
    if (firstLog > 0) needed.set(fileName(firstLog, 'log'), ALL_KEYS);
    const missing = [...needed].filter(([name]) => !all.includes(name));
    for (const [name, range] of missing)
      this.lose(range, `the manifest names ${name}, which is missing`);
    const listed = all.filter((name) =>
      name.endsWith('.log') ? Number.parseInt(name, 10) >= firstLog : tables.has(name),
    );
    if (manifest !== undefined && missing.length === 0) return listed;
    if (manifest === undefined || listed.length < all.length) this.holes.push(ALL_KEYS);
    return all;
  }

  private async readTable(name: string, bounds: KeyRange): Promise<void> {
    const file = await this.read(name);
    if (!isSoundTable(file)) this.damage.add(`${name} is cut short or fails a checksum`);
    for (const block of blocksIn(file, bounds)) {
      if ('lost' in block) this.holes.push(block.lost);
      else for (const version of block.versions) this.add(version);
    }
  }

  private async readLog(name: string): Promise<void> {
    for (const batch of survivingRecordsIn(await this.read(name))) {
      const first = Number(batch.readBigUInt64LE(0));
      if (first > this.reached + BOOKKEEPING + 1) {
        this.lose(ALL_KEYS, `writes are missing in or before ${name}`);
      }
      // The format is in LevelDB's db/write_batch.cc.
      const reader = new ByteReader(batch.subarray(BATCH_HEADER_BYTES));
      for (let sequence = first; !reader.isAtEnd; sequence++) {
        const [kind, key] = [reader.varint(), reader.string().toString('latin1')];
        this.add({
          key,
          sequence,
          value: kind === DELETION ? undefined : reader.string().toString(),
        });
      }
    }
  }

  private async judgeEnd(manifest: Manifest | undefined): Promise<Remains['end']> {
    const witnessed = witnessedIn(await this.read(WITNESS_FILE));
    // The manifest counts a write that failed too, so by itself it proves no loss.
    const counted = this.holes.length > 0 ? (manifest?.sequence ?? 0) : 0;
    if (Math.max(witnessed ?? 0, counted) > this.reached + BOOKKEEPING) {
      this.damage.add('the last writes that were acknowledged are missing');
      return 'lost';
    }
    if (witnessed !== undefined) return 'whole';
    this.damage.add(`${WITNESS_FILE}, which tells how far the writes went, is missing or damaged`);
    return 'unknown';
  }

  private add(version: Version): void {
    const { key, sequence } = version;
    this.sequences.push(sequence);
    this.reached = Math.max(this.reached, sequence);
    if (sequence > (this.latest.get(key)?.sequence ?? 0)) this.latest.set(key, version);
  }

  private lose(range: KeyRange, damage: string): void {
    this.holes.push(range);
    this.damage.add(damage);
  }

  /** A file that is gone, or that the disk cannot read, has nothing left in it. */
  private read(name: string): Promise<Buffer> {
    return readFile(join(this.folder, name)).catch((error: NodeJS.ErrnoException) => {
      if (error.code === 'ENOENT' || error.code === 'EIO') return Buffer.alloc(0);
      throw error;
    });
  }
}

/** From this number on, every operation is there. */
function startOfLastRun(sequences: readonly number[]): number {
  const sorted = Float64Array.from(sequences).sort();
  return (
    sorted.findLast((sequence, at) => (sorted[at - 1] ?? -Infinity) < sequence - 1) ?? Infinity
  );
}
