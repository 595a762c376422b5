import fc from 'fast-check';
import { expect, test } from 'vitest';
import { generateKey, MemoryStore, Vault, type Column } from '../../src/index.js';
import { decimalOf } from '../../src/table/types/decimal.js';
import { COLUMN_TYPES } from '../../src/table/schema.js';
import { printed } from './read.js';

const RUNS = process.env.HUSHTABLE_TEST_FULL ? 1000 : 30;

const AWKWARD = [
  ...',;|\t "\'\\\r\n\0\x1a=-#[]{}.é😀\ufeff\u2028',
  ...['a', 'sep=', 'PAR1', '1', 'NaN', 'NULL', 'true', '2024-01-01', '__proto__'],
];
const text = fc.oneof(
  { weight: 4, arbitrary: fc.string({ unit: fc.constantFrom(...AWKWARD), maxLength: 5 }) },
  fc.string({ unit: 'binary' }),
);
const iso = fc
  .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
  .map((date) => date.toISOString());
const VALUES = {
  boolean: fc.boolean(),
  integer: fc
    .oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(-9n, 9n))
    .map((value) => (Number.isSafeInteger(Number(value)) ? Number(value) : value)),
  double: fc.oneof(fc.double(), fc.constantFrom(1.234, 2, -0, 1e20, NaN, -Infinity)),
  decimal: fc
    .tuple(fc.bigInt(-(10n ** 30n), 10n ** 30n), fc.nat(4))
    .map(([units, scale]) => String(decimalOf(units, scale))),
  time: iso.map((text) => text.slice(11, 19)),
  interval: fc.constantFrom('1 year 2 mons', '-3 days +04:05:06.5', '100:00:00', '00:00:00'),
  text,
  date: iso.map((text) => text.slice(0, 10)),
  timestamp: iso.map((text) => `${text.slice(0, 23)}001`),
};

const tables = (types: readonly Column['type'][]) =>
  fc
    .uniqueArray(
      fc.record({
        name: text.map((name) => name.trim()).filter(Boolean),
        type: fc.constantFrom(...types),
      }),
      { minLength: 1, maxLength: 4, selector: ({ name }) => name },
    )
    .chain((columns) => {
      const row = fc.tuple(
        ...columns.map(({ type }) => fc.option<unknown>(VALUES[type], { freq: 3 })),
      );
      return fc.record({ columns: fc.constant(columns), rows: fc.array(row, { maxLength: 6 }) });
    });

const typesByName = (columns: readonly Column[]) =>
  Object.fromEntries(columns.map(({ name, type }) => [name, type]));

/** Stores the table, exports it, imports that, and gives the rows of the copy in the same order. */
async function throughExport(
  { columns, rows }: { columns: Column[]; rows: unknown[][] },
  format: 'csv' | 'json' | 'jsonl',
  givesTypes: boolean,
) {
  const vault = await Vault.create({
    store: new MemoryStore(),
    key: generateKey(),
    stateDir: false,
  });
  const types = typesByName(columns);
  const objects = rows.map((row) =>
    Object.fromEntries(columns.map(({ name }, i) => [name, row[i]])),
  );
  await vault.import('first', objects, { types });
  const first = await vault.export('first', { rowMode: 'array', decimals: 'string' });
  const { text } = await printed(first.columns, first, { format, rawCsv: true });
  await vault.import('copy', Buffer.from(text), {
    types: givesTypes ? types : undefined,
    format: text === '' ? format : undefined,
  });
  const copy = await vault.export('copy', { rowMode: 'array', decimals: 'string' });
  const order = columns.map(({ name }) => copy.columns.findIndex((other) => other.name === name));
  const copied = (await copy.toArray()).map((row) => order.map((i) => row[i]));
  return { types: typesByName(copy.columns), rows: copied };
}

test.each(['csv', 'json', 'jsonl'] as const)('any table survives %s, given its types', (format) => {
  const property = fc.asyncProperty(tables(COLUMN_TYPES), async (table) => {
    const { types, rows } = await throughExport(table, format, true);
    expect(Object.entries(types).sort()).toEqual(Object.entries(typesByName(table.columns)).sort());
    expect(rows).toEqual(table.rows);
  });
  return fc.assert(property, { seed: 6, numRuns: RUNS });
});

test.each(['csv', 'jsonl'] as const)('with no types, %s keeps what the docs say', (format) => {
  const anchors: Partial<Record<string, unknown>> = { text: 'word', double: 1e-7 };
  const guessed = COLUMN_TYPES.filter((type) => !['time', 'interval', 'decimal'].includes(type));
  const property = fc.asyncProperty(tables(guessed), async ({ columns, rows }) => {
    const anchored = [...rows, columns.map(({ type }) => anchors[type] ?? null)];
    const copy = await throughExport({ columns, rows: anchored }, format, false);
    expect(copy.rows).toEqual(anchored);
    columns.forEach(({ name, type }, i) => {
      expect(copy.types[name]).toBe(anchored.some((row) => row[i] !== null) ? type : 'text');
    });
  });
  return fc.assert(property, { seed: 6, numRuns: RUNS });
});
