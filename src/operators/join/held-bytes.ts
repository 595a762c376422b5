import type { ColumnType } from '../../table/schema.js';

/**
 * For each row: the index (hashes, buckets and chains, or else a bitmap, its ranks and chains), a
 * bitmap to filter scans by, the row's verdict, and a copy of its link in a chain.
 */
const INDEX_BYTES = 14 + 4 + 1 + 4;

/** The most that one value is charged. A column with an integer beyond 53 bits has them all boxed. */
const MOST_BYTES: Record<ColumnType, number> = {
  boolean: 1,
  date: 4,
  double: 8,
  time: 8,
  text: 4,
  integer: 32,
  timestamp: 32,
  decimal: 29,
  interval: 17,
};

/**
 * The most that a join with stored values for keys is charged for holding and indexing these rows.
 * It holds whatever the values are, and so is several times what ordinary numbers take.
 */
export function mostHeldBytes(
  rows: number,
  types: readonly ColumnType[],
  textBytes: number,
): number {
  const rowBytes = types.reduce((sum, type) => sum + MOST_BYTES[type] + 1 / 8, INDEX_BYTES);
  return Math.ceil((rows + 1) * rowBytes + textBytes);
}
