import { expect, test } from 'vitest';
import { civil, firstOfMonth } from '../../src/sql/builtins/calendar.js';
import { MAX_DATE, MIN_DATE } from '../../src/table/types/values.js';

test('the calendar agrees with Date over a whole cycle of 400 years, and at both ends', () => {
  const wrong = [];
  for (const [from, count] of [
    [MIN_DATE, 800],
    [-30_000, 146_097],
    [MAX_DATE - 799, 800],
  ]) {
    for (let days = from; days < from + count; days++) {
      const date = new Date(days * 86_400_000);
      const { year, month, day } = civil(days);
      const agrees =
        year === date.getUTCFullYear() &&
        month === date.getUTCMonth() + 1 &&
        day === date.getUTCDate();
      if (!agrees || firstOfMonth(year, month) !== days - day + 1) wrong.push(days);
    }
  }
  expect(wrong).toEqual([]);
});
