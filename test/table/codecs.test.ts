import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Decimal, decimalFromNumber, decimalOf } from '../../src/table/types/decimal.js';
import { Interval } from '../../src/table/types/interval.js';
import { PageBuilder, pageBytesFor } from '../../src/table/codecs/page-builder.js';
import { Page } from '../../src/table/codecs/page.js';
import { RowBuffer, RowCodec } from '../../src/table/codecs/row-codec.js';
import { COLUMN_TYPES, type Row } from '../../src/table/schema.js';
import { canonicalInteger } from '../../src/table/types/integer.js';
import { appendedShape, ShapeTally, worstTotal } from '../../src/table/shape.js';
import { compareText } from '../../src/table/types/text.js';
import { formatTimestamp, MAX_DATE, MIN_DATE } from '../../src/table/types/values.js';

const integer = fc.oneof(
  fc.integer({ min: -200, max: 200 }),
  fc.integer(),
  fc.maxSafeInteger(),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(canonicalInteger),
);
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ maxLength: 300, size: 'max' }));
const money = fc.integer({ min: -40_000, max: 40_000 }).map((units) => new Decimal(units, 2));
const short = fc.tuple(fc.integer(), fc.nat(5)).map((parts) => new Decimal(...parts));
const decimal = fc.oneof(
  short,
  fc.tuple(fc.maxSafeInteger(), fc.nat(30)).map((parts) => new Decimal(...parts)),
  fc
    .tuple(fc.bigInt(1n - 10n ** 38n, 10n ** 38n - 1n), fc.integer({ min: -50, max: 50 }))
    .map((parts) => decimalOf(...parts)),
  fc.double().map(decimalFromNumber),
  fc.constantFrom(NaN, Infinity, -Infinity).map(decimalFromNumber),
);
const VALUES = {
  boolean: fc.boolean(),
  integer,
  double: fc.double(),
  text,
  date: fc.integer({ min: MIN_DATE, max: MAX_DATE }),
  timestamp: integer,
  time: fc.integer({ min: 0, max: 86_400_000_000 }),
  interval: fc.tuple(fc.integer(), fc.integer(), integer).map((parts) => new Interval(...parts)),
};
const tables = fc
  .array(fc.constantFrom(...COLUMN_TYPES), { minLength: 1, maxLength: 10 })
  .chain((types) => fc.constantFrom(money, short, decimal).map((decimals) => ({ types, decimals })))
  .chain(({ types, decimals }) => {
    const row = fc.tuple(
      ...types.map((type) => fc.option<unknown>(type === 'decimal' ? decimals : VALUES[type])),
    ) as fc.Arbitrary<Row>;
    return fc.record({ types: fc.constant(types), rows: fc.array(row, { maxLength: 25 }) });
  });
const SEEDED = { seed: 1, numRuns: 150 };

test('a page and the row codec give back the rows that they took', () => {
  const property = fc.property(tables, ({ types, rows }) => {
    const builder = new PageBuilder(types, pageBytesFor(types.length, 0));
    rows.forEach((row) => expect(builder.add(row)).toBe(true));
    const { bytes, rowWidths } = builder.finish();
    const page = new Page(bytes, types);
    expect([...page.rows()]).toEqual(rows);

    const codec = new RowCodec(types);
    rows.forEach((row, i) => {
      const [written, copied] = [0, 1].map(
        () => new RowBuffer(new Uint8Array(rowWidths[i] + 3).fill(255)),
      );
      expect(codec.rowBytes(row)).toBe(rowWidths[i]);
      expect(codec.write(row, written, 3)).toBe(rowWidths[i] + 3);
      expect(codec.copy(page, i, copied, 3)).toBe(rowWidths[i] + 3);
      expect([codec.read(written, 3), codec.read(copied, 3)]).toEqual([row, row]);
    });
  });
  fc.assert(property, SEEDED);
});

test('decimals take the narrowest width, and a byte more if their scales differ', () => {
  const rowsInPage = (valueAt: (row: number) => Decimal) => {
    const builder = new PageBuilder(['decimal'], 2 ** 16);
    while (builder.add([valueAt(builder.rowCount)]));
    return builder.rowCount;
  };
  const bytesEach = (valueAt: (row: number) => Decimal) =>
    Math.floor(2 ** 16 / rowsInPage(valueAt));
  expect(bytesEach((row) => new Decimal(row % 100, 2))).toBe(1);
  expect(bytesEach((row) => new Decimal(1e6 + row, 2))).toBe(4);
  expect(bytesEach((row) => new Decimal(1e6 + row, row % 3))).toBe(5);
  expect(bytesEach((row) => new Decimal(row === 0 ? NaN : row, 0))).toBe(20);
});

test('some of the decimals in a page never need more room than all of them', () => {
  const leastBytes = (values: Decimal[]) => {
    for (let bytes = 16; ; bytes += 8) {
      const builder = new PageBuilder(['decimal'], bytes);
      if (values.every((value) => builder.add([value]))) return bytes;
    }
  };
  const marked = fc.array(fc.tuple(fc.oneof(money, money, short, decimal), fc.boolean()));
  const property = fc.property(marked, (all) => {
    const some = all.filter(([, kept]) => kept);
    const [whole, part] = [all, some].map((list) => leastBytes(list.map(([value]) => value)));
    expect(part).toBeLessThanOrEqual(whole);
  });
  fc.assert(property, SEEDED);
});

test('text is ordered as its UTF-8 bytes are', () => {
  const property = fc.property(text, text, (a, b) => {
    expect(Math.sign(compareText(a, b))).toBe(Buffer.compare(Buffer.from(a), Buffer.from(b)));
  });
  fc.assert(property, { ...SEEDED, examples: [['\uffff', '😀']] });
});

test('timestamps are written to the microsecond, far from 1970 too', () => {
  expect(formatTimestamp(-1)).toBe('1969-12-31T23:59:59.999999');
  expect(formatTimestamp(253_402_300_799_999_999n)).toBe('9999-12-31T23:59:59.999999');
  expect(formatTimestamp(-62_135_596_800_000_000n)).toBe('0001-01-01T00:00:00');
});

test('a shape never understates the widest rows, alone or combined', () => {
  const widths = fc.array(
    fc.oneof(fc.integer({ min: 2, max: 90 }), fc.integer({ min: 2, max: 1e5 })),
    {
      maxLength: 60,
    },
  );
  const tallyOf = (rows: number[]) => {
    const tally = new ShapeTally(2 ** 20);
    tally.addPage(rows);
    return tally;
  };
  const shapeOf = (rows: number[]) => tallyOf(rows).shape();
  const widest = (rows: number[], count: number) =>
    rows
      .toSorted((x, y) => y - x)
      .slice(0, count)
      .reduce((sum, width) => sum + width, 0);
  const property = fc.property(widths, widths, fc.nat(70), (a, b, count) => {
    const bound = (shape: ReturnType<typeof shapeOf>) => worstTotal(shape, count, (width) => width);
    expect(bound(appendedShape(shapeOf(a), shapeOf(b)))).toBeGreaterThanOrEqual(
      widest([...a, ...b], count),
    );
    expect(bound(tallyOf(b).covering(shapeOf(a)))).toBeGreaterThanOrEqual(
      Math.max(widest(a, count), widest(b, count)),
    );
    // Rewriting some or all of the rows leaves the shape as it was, after an append too.
    const appended = appendedShape(shapeOf(a), shapeOf(b));
    const rewritten = tallyOf(a.slice(count));
    rewritten.addPage(b);
    expect(rewritten.covering(appended)).toEqual(appended);
  });
  fc.assert(property, SEEDED);
});

test('texts that are all of one length but for one, wherever it is, keep their bounds', () => {
  for (const count of [7, 32, 77]) {
    for (let odd = 0; odd < count; odd++) {
      // Or one in every eight, which looks even to a comparison of words alone.
      for (const isOdd of [(i) => i === odd, (i) => i % 8 === odd]) {
        const rows = Array.from({ length: count }, (_, i) => [`${i}`.padEnd(isOdd(i) ? 4 : 3)]);
        const builder = new PageBuilder(['text'], pageBytesFor(1, 0));
        rows.forEach((row) => builder.add(row));
        expect([...new Page(builder.finish().bytes, ['text']).rows()]).toEqual(rows);
      }
    }
  }
});
