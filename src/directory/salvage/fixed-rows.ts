/** The rows that a store has one of. Each is undefined if it is lost or unreadable. */
import type { z } from 'zod';
import type { Moment } from '../../model/records.js';
import type { Remains } from '../../store/level/remains.js';
import { MemoryReader } from '../../store/memory-reader.js';
import { DamagedStore, type Row } from '../../store/store.js';
import { readMeta } from '../initialise.js';
import {
  ADMIN_KEY,
  CLOCK_KEY,
  HEAD_KEY,
  HORIZON_KEY,
  META_KEY,
  MISDATED_KEY,
  type Head,
  type Meta,
  type Span,
} from '../layout.js';
import { Faults } from '../verify/fault.js';
import { HEAD, HORIZON, META, MISDATED, readShaped } from '../verify/shapes.js';

export interface FixedRows {
  readonly meta: Meta | undefined;
  readonly head: Head | undefined;
  readonly horizon: Moment | undefined;
  /** Empty for a store that never had the row. Without it, no date can be relied on. */
  readonly misdated: readonly Span[] | undefined;
  /** Those that are copied as they are. */
  readonly loose: readonly Row[];
}

export async function readFixedRows(remains: Remains): Promise<FixedRows> {
  const { rows } = remains;
  // It refuses a newer format, whose rows would all look damaged.
  await readMeta(new MemoryReader(rows)).catch((error: unknown) => {
    if (!(error instanceof DamagedStore)) throw error;
  });
  const read = <Shape extends z.ZodType>(shape: Shape, key: string): z.output<Shape> | undefined =>
    readShaped(shape, [key, rows.get(key)], new Faults());
  const misdated = rows.has(MISDATED_KEY) ? read(MISDATED, MISDATED_KEY) : [];
  return {
    meta: read(META, META_KEY),
    head: read(HEAD, HEAD_KEY),
    horizon: read(HORIZON, HORIZON_KEY),
    misdated: remains.isCertainInTables(MISDATED_KEY) ? misdated : undefined,
    loose: [...rows].filter(([key]) => key === ADMIN_KEY || key === CLOCK_KEY),
  };
}
