import { MiB } from '../units.js';
import type { Decimal } from './types/decimal.js';
import type { Interval } from './types/interval.js';

export const COLUMN_TYPES = [
  'boolean',
  'integer',
  'double',
  'text',
  'date',
  'timestamp',
  'decimal',
  'time',
  'interval',
] as const;
/** The types that a table stores. docs/sql.md describes them. */
export type ColumnType = (typeof COLUMN_TYPES)[number];

/** A column of a table or a result. */
export interface Column {
  name: string;
  type: ColumnType;
}

/**
 * A value inside hushtable, read according to its column's type:
 * - integer: a number if it is a safe integer, otherwise a bigint, so that `===` compares; never -0;
 * - date: days since 1970-01-01;
 * - timestamp: microseconds since 1970-01-01 00:00, in no time zone, held like an integer;
 * - time: microseconds since midnight;
 * - decimal, interval: an object, which `sameValue` compares;
 * - text: a string with no lone surrogate.
 */
export type Value = null | boolean | number | bigint | string | Decimal | Interval;
export type Row = Value[];

export const MAX_COLUMNS = 4096;
/** The most bytes in one row, as `RowCodec.rowBytes` counts them. */
export const MAX_ROW_BYTES = 16 * MiB;

export function typesOf(columns: readonly Column[]): ColumnType[] {
  return columns.map((column) => column.type);
}
