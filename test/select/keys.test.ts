import fc from 'fast-check';
import { expect, test } from 'vitest';
import { computedRecords } from '../../src/operators/slots/records.js';
import { KeyWriter } from '../../src/operators/sort/key-writer.js';
import { comparer } from '../../src/operators/ordering.js';
import { Decimal, decimalOf } from '../../src/table/types/decimal.js';
import { Interval } from '../../src/table/types/interval.js';
import { RowBuffer } from '../../src/table/codecs/row-codec.js';
import type { Row } from '../../src/table/schema.js';
import { canonicalInteger } from '../../src/table/types/integer.js';

const near = (...values: number[]) =>
  fc.tuple(fc.constantFrom(...values), fc.integer({ min: -2, max: 2 }), fc.boolean());
const small = fc.integer({ min: -40, max: 40 });
const decimal = fc.oneof(
  fc.tuple(fc.bigInt(-(10n ** 37n), 10n ** 37n), fc.nat(40)).map(([u, s]) => decimalOf(u, s)),
  fc.tuple(small, fc.nat(2)).map(([u, s]) => decimalOf(BigInt(10 * u), s)),
  fc.constantFrom(NaN, Infinity, -Infinity).map((units) => new Decimal(units, 0)),
  fc.constant(decimalOf(10n ** 300n, 0)),
);
const TYPES = [
  fc.boolean(),
  fc.oneof(
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(canonicalInteger),
    near(0, 256, 2 ** 32, 2 ** 53, 2 ** 56).map(([base, step, negative]) =>
      canonicalInteger((BigInt(base) + BigInt(step)) * (negative ? -1n : 1n)),
    ),
  ),
  fc.oneof(
    fc.double(),
    near(0, 1, 256, 2 ** 51, 2 ** 53, 2 ** 64, Infinity, NaN).map(
      ([base, step, negative]) => (base + step / 2) * (negative ? -1 : 1),
    ),
  ),
  fc.string({ unit: fc.constantFrom(...'\0\x01\x02aé\uffff😀'), maxLength: 3 }),
  fc.string({ unit: fc.constantFrom(...'a😀\0'), minLength: 28, maxLength: 30 }),
  decimal,
  fc.tuple(small, small, small).map(([m, d, h]) => new Interval(m % 2, d, h * 432e8)),
];
const column = fc.constantFrom(...TYPES).chain((type) =>
  fc.record({
    descending: fc.boolean(),
    nullsFirst: fc.boolean(),
    values: fc.array(fc.option(type), { minLength: 3, maxLength: 3 }),
  }),
);

test('the bytes of keys sort as their values do, and a cut key is the start of the whole', () => {
  fc.assert(
    fc.property(fc.tuple(column, column), fc.nat(40), (columns, limit) => {
      const writer = new KeyWriter(columns);
      const bytesOf = (row: Row, most = 1e6) => {
        writer.write(row, most);
        return Buffer.from(writer.bytes.subarray(0, writer.length));
      };
      const rows = columns[0].values.flatMap((a) => columns[1].values.map((b) => [a, b] as Row));
      const keys = rows.map((row) => bytesOf(row));
      const compare = comparer(columns);
      expect(keys.map((a) => keys.map((b) => Buffer.compare(a, b))).join()).toBe(
        rows.map((a) => rows.map((b) => Math.sign(compare(a, b)))).join(),
      );
      expect(bytesOf(rows[0], limit).equals(keys[0].subarray(0, limit))).toBe(true);
      expect(writer.cut).toBe(keys[0].length > limit);
    }),
    { seed: 1, numRuns: 600 },
  );
});

test('a row with packed decimals comes back as it was, scales included', () => {
  const value = fc.option(decimal);
  fc.assert(
    fc.property(fc.tuple(value, fc.string(), value, value, small), fc.nat(99), (row, room) => {
      const codec = computedRecords(['decimal', 'text', 'decimal', 'decimal', 'integer'], room);
      const buffer = new RowBuffer(new Uint8Array(3 + codec.size(row)));
      codec.write(row, buffer, 3);
      expect(codec.read(buffer, 3)).toEqual(row);
    }),
    { seed: 1, numRuns: 300 },
  );
});
