/** Counts the memory that a query holds, with JavaScript's overheads on a 64-bit heap. */
import { Decimal } from '../table/types/decimal.js';
import type { Row, Value } from '../table/schema.js';
import { clamp } from '../units.js';

/** An element of an array that grows by half whenever it is full. */
export const ELEMENT_BYTES = 12;
/** An array's own header, and that of its elements. */
export const ARRAY_BYTES = 48;
const STRING_HEADER_BYTES = 24;
/** From this length, a string may be a view that keeps a larger one alive. */
const SHORTEST_VIEW = 13;
const VIEW_BYTES = 32;
/** A decimal's or an interval's header and fields. */
const OBJECT_BYTES = 48;

const BYTES_PER_CHUNK_ROW = 8192;
export const MOST_CHUNK_ROWS = 4096;

export class OverBudget extends Error {}

/**
 * The accountant of one statement. The schedule fixes its size, and all that grows with the data is
 * charged to it. Each operator has an `account` of its own, which is closed when it has ended.
 */
export class Budget {
  /** What this account holds, with the accounts opened from it. */
  used = 0;
  /** The most that it has held. */
  peak = 0;

  constructor(
    readonly bytes: number,
    private parent?: Budget,
  ) {}

  /** What can still be charged. */
  get free(): number {
    return Math.min(this.bytes - this.used, this.parent?.free ?? Infinity);
  }

  /** The most rows in a chunk that an operator makes, so that those in flight take little room. */
  get chunkRows(): number {
    return clamp(Math.floor(this.bytes / BYTES_PER_CHUNK_ROW), 64, MOST_CHUNK_ROWS);
  }

  /** Throws `OverBudget` if these bytes do not fit. A negative number gives bytes back. */
  charge(bytes: number): void {
    if (bytes > 0 && !this.fits(bytes)) throw new OverBudget();
    this.#add(bytes);
  }

  fits(bytes: number): boolean {
    return bytes <= this.free;
  }

  /** An account that draws on this one, for at most `bytes`. */
  account(bytes: number = this.bytes): Budget {
    return new Budget(bytes, this);
  }

  /** Gives back all that this account holds. Nothing done with it later reaches the others. */
  close(): void {
    this.#add(-this.used);
    this.parent = undefined;
  }

  #add(bytes: number): void {
    this.used += bytes;
    if (this.used > this.peak) this.peak = this.used;
    if (this.parent) this.parent.#add(bytes);
  }
}

/** What a `detached` value costs, beside the element or field that points to it. */
export function valueBytes(value: Value): number {
  if (typeof value === 'object' && value !== null) {
    return OBJECT_BYTES + valueBytes(value instanceof Decimal ? value.units : value.micros);
  }
  if (typeof value === 'bigint') {
    return BigInt.asIntN(64, value) === value ? 24 : 24 + (value.toString(16).length >> 1);
  }
  if (typeof value === 'number') return (value | 0) === value ? 0 : 16;
  if (typeof value !== 'string') return 0;
  const characters = /[^\0-\x7f]/.test(value) ? 2 * value.length : value.length;
  return STRING_HEADER_BYTES + characters + (value.length >= SHORTEST_VIEW ? VIEW_BYTES : 0);
}

/** What a row takes as JavaScript values. */
export function rowBytesInMemory(row: Row): number {
  let bytes = ARRAY_BYTES;
  for (const value of row) bytes += ELEMENT_BYTES + valueBytes(value);
  return bytes;
}

/** The value, with no hold on any longer text that it was cut from. */
export function detached(value: Value): Value {
  return typeof value === 'string' && value.length >= SHORTEST_VIEW ? ` ${value}`.slice(1) : value;
}
