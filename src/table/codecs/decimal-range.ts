/** Chooses how one page stores a column of decimals, as its rows arrive. */
import { POWERS_OF_TEN, type Decimal } from '../types/decimal.js';

/**
 * What some decimals need in order to be stored as integers at one scale. Fewer values never need
 * more, which is why any subset of a page's rows fits a page.
 */
export class DecimalRange {
  /** The largest scale, or -1 while there is no value. */
  scale = -1;
  /** Whether any value has a smaller scale. */
  mixed = false;
  /** The largest size of a value in units of that scale, or Infinity if that is no safe integer. */
  largest = 0;

  /** Becomes the range of `before` with one more value. */
  extend(before: DecimalRange, value: Decimal | null): void {
    this.scale = before.scale;
    this.mixed = before.mixed;
    this.largest = before.largest;
    if (value === null) return;
    const scale = (this.scale = Math.max(before.scale, value.scale));
    this.mixed ||= before.scale >= 0 && before.scale !== value.scale;
    if (typeof value.units === 'bigint' || scale >= POWERS_OF_TEN.length) {
      this.largest = Infinity;
      return;
    }
    const earlier = before.largest * POWERS_OF_TEN[scale - Math.max(0, before.scale)];
    const largest = Math.max(earlier, Math.abs(value.units) * POWERS_OF_TEN[scale - value.scale]);
    // Written so that NaN is not safe.
    this.largest = largest <= Number.MAX_SAFE_INTEGER ? largest : Infinity;
  }
}
