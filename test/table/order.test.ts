import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hashValues } from '../../src/operators/columns/hash.js';
import { writeOrdered } from '../../src/operators/sort/object-order.js';
import {
  Decimal,
  decimalFromNumber,
  decimalOf,
  parseDecimal,
} from '../../src/table/types/decimal.js';
import { parseInterval } from '../../src/table/types/interval-text.js';
import { intervalOf, type Interval } from '../../src/table/types/interval.js';
import { canonicalValue, compareValues, sameValue, setKey } from '../../src/table/types/values.js';

const SEEDED = { seed: 1, numRuns: 1000 };

/** Each value comes with a bigint that sorts as it must. */
type Ranked = [value: Decimal | Interval, rank: bigint];

/** Few digits and many zeros, so that equal values in different forms are common. */
const decimals = fc.oneof(
  {
    weight: 9,
    arbitrary: fc
      .tuple(
        fc.oneof(fc.bigInt(-3n, 3n), fc.bigInt(2n ** 53n - 2n, 2n ** 53n + 2n), fc.bigInt()),
        fc.constantFrom(0, 1, 16, 30),
        fc.constantFrom(0, 1, 14, 25),
      )
      .map(([units, scale, zeros]): Ranked => [
        decimalOf(units * 10n ** BigInt(zeros), scale + zeros),
        units * 10n ** BigInt(30 - scale),
      ]),
  },
  {
    weight: 1,
    arbitrary: fc.constantFrom<Ranked>(
      [new Decimal(-Infinity, 0), -(10n ** 200n)],
      [new Decimal(Infinity, 0), 10n ** 200n],
      [new Decimal(NaN, 0), 10n ** 201n],
    ),
  },
);

const DAY = 86_400_000_000n;
const intervals = fc
  .tuple(
    fc.oneof(fc.constantFrom(0, 1, -1), fc.constantFrom(0, 1), fc.integer()),
    fc.oneof(fc.constantFrom(0, 30, -30, 29), fc.constantFrom(0, 30), fc.integer()),
    fc.oneof(
      fc.constantFrom(0n, DAY, -DAY, -1n),
      fc.constant(0n),
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    ),
  )
  .map(([months, days, micros]): Ranked => [
    intervalOf(months, days, micros)!,
    BigInt(30 * months + days) * DAY + micros,
  ]);

function orderedBytes(value: Decimal | Interval) {
  const out = new Uint8Array(100);
  return Buffer.from(out.subarray(0, writeOrdered(value, out, 0)));
}

test.each([
  ['decimals', decimals],
  ['intervals', intervals],
])('%s compare, sort as bytes and hash by their values alone', (_, values) => {
  let equalPairs = 0;
  const property = fc.property(values, values, ([a, rankA], [b, rankB]) => {
    const order = Math.sign(Number(rankA - rankB));
    expect(Math.sign(compareValues(a, b)) + 0).toBe(order);
    // What follows one key must not change its order.
    const followed = (value: Ranked[0], byte: number) =>
      Buffer.from([...orderedBytes(value), byte]);
    expect(Buffer.compare(followed(a, 255), followed(b, 0))).toBe(order || 1);
    expect(sameValue(a, b)).toBe(order === 0);
    expect(new Set([setKey(a), setKey(b)]).size).toBe(order === 0 ? 1 : 2);
    if (order !== 0) return;
    equalPairs += Number(String(a) !== String(b));
    expect(hashValues([a], 1)).toBe(hashValues([b], 1));
    expect(canonicalValue(a)).toEqual(canonicalValue(b));
  });
  fc.assert(property, SEEDED);
  expect(equalPairs).toBeGreaterThan(0);
});

test('decimals and intervals read back from their text', () => {
  fc.assert(
    fc.property(decimals, ([a]) => void expect(parseDecimal(String(a))).toEqual(a)),
    SEEDED,
  );
  fc.assert(
    fc.property(intervals, ([a]) => void expect(parseInterval(String(a))).toEqual(a)),
    SEEDED,
  );
});

test('every double comes back from its decimal', () => {
  const property = fc.property(fc.double(), (x) =>
    Object.is(decimalFromNumber(x).toNumber(), x + 0),
  );
  fc.assert(property, SEEDED);
});
