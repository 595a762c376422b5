/** Integers of 64 bits. */

export const MIN_INTEGER = -(2n ** 63n);
export const MAX_INTEGER = 2n ** 63n - 1n;

/** A number if the integer is safe as a double, and otherwise a bigint, so that `===` compares. */
export function canonicalInteger(value: bigint): number | bigint {
  const rounded = Number(value);
  return Number.isSafeInteger(rounded) ? rounded : value;
}
