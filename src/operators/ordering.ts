import type { Row } from '../table/schema.js';
import { compareValues, sameValue } from '../table/types/values.js';
import type { Direction } from './sort/key-writer.js';

export type Comparer = (a: Row, b: Row) => number;

/** Compares rows that have the values of the keys from `first` on. */
export function comparer(keys: readonly Direction[], first = 0): Comparer {
  const signs = keys.map((key) => (key.descending ? -1 : 1));
  const nullSigns = keys.map((key) => (key.nullsFirst ? -1 : 1));
  return (a, b) => {
    for (let index = 0; index < signs.length; index++) {
      const x = a[first + index];
      const y = b[first + index];
      const order = compareValues(x, y);
      if (order === 0) continue;
      return order * (x === null || y === null ? nullSigns[index] : signs[index]);
    }
    return 0;
  };
}

/** Whether two rows start with the same values. */
export function sameValues(a: Row, b: Row, count = a.length): boolean {
  for (let index = 0; index < count; index++) if (!sameValue(a[index], b[index])) return false;
  return true;
}
