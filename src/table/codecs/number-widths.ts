/**
 * A page stores a column's numbers at the width of the widest, so one large value can cost bytes
 * in every row of its page. This bounds that cost from counts alone, wherever the values lie.
 */
import { DecimalRange } from './decimal-range.js';
import type { Decimal } from '../types/decimal.js';
import { numberBytes } from './page-builder.js';
import type { ColumnType, Value } from '../schema.js';
import { utf8Length } from '../types/text.js';
import { WIDE_BYTES } from './wide-codec.js';

const WIDEST = WIDE_BYTES.decimal;

/** Counts one column's values by the bytes that each needs. For a text, that is its length's. */
export class NumberWidths {
  /** For each scale, the values of each width. Types other than decimal have the one scale 0. */
  readonly #counts = new Map<number, Float64Array>();
  readonly #range = new DecimalRange();

  constructor(private readonly type: ColumnType) {}

  add(value: Value): void {
    const { type } = this;
    if (type === 'double') return this.#count(0, 8);
    if (type === 'interval') return this.#count(0, WIDE_BYTES.interval);
    if (value === null || typeof value === 'boolean') return;
    if (typeof value === 'string') return this.#count(0, numberBytes(utf8Length(value)));
    if (type !== 'decimal') return this.#count(0, numberBytes(value as number | bigint));
    const alone = new DecimalRange();
    alone.extend(alone, value as Decimal);
    if (alone.largest === Infinity) return this.#count(0, WIDEST);
    this.#count(alone.scale, numberBytes(alone.largest));
    this.#range.extend(this.#range, value as Decimal);
  }

  /** The most that the column's numbers take, if `rows` rows lie in pages of `rowsPerPage`. */
  mostBytes(rows: number, rowsPerPage: number): number {
    const ofWidth = this.#valuesOfWidth();
    let [bytes, atLeastAsWide] = [rows, 0];
    for (let width = WIDEST; width > 1; width--) {
      atLeastAsWide += ofWidth[width];
      bytes += Math.min(rows, atLeastAsWide * rowsPerPage);
    }
    return bytes;
  }

  /**
   * How many values need each width. A decimal of an unusual scale makes its page store every value
   * at the largest scale, with a byte for its own.
   */
  #valuesOfWidth(): Float64Array {
    const total = (counts: Float64Array): number => counts.reduce((sum, count) => sum + count, 0);
    const [usual, ...others] = [...this.#counts.values()].sort((a, b) => total(b) - total(a));
    const ofWidth = usual?.slice() ?? new Float64Array(WIDEST + 1);
    const { largest } = this.#range;
    const mixed = largest === Infinity ? WIDEST : numberBytes(largest) + 1;
    for (const counts of others) {
      ofWidth[WIDEST] += counts[WIDEST];
      ofWidth[mixed] += total(counts) - counts[WIDEST];
    }
    return ofWidth;
  }

  #count(scale: number, width: number): void {
    let counts = this.#counts.get(scale);
    if (!counts) this.#counts.set(scale, (counts = new Float64Array(WIDEST + 1)));
    counts[width]++;
  }
}
