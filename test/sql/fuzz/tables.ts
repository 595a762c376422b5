/** Random tables, rich in NULLs, ties and awkward values. */
import { Decimal, decimalOf, parseDecimal } from '../../../src/table/types/decimal.js';
import { intervalOf } from '../../../src/table/types/interval.js';
import type { ColumnType, Row, Value } from '../../../src/table/schema.js';
import { dateFromParts, timestampFromParts } from '../../../src/table/types/values.js';
import type { seeded } from '../../support/random.js';
import { table, type Table } from '../operators.js';

export type Random = ReturnType<typeof seeded>;

/**
 * `small` integers cannot overflow in a few steps, `tame` doubles add up without rounding, and `money`
 * stays within 38 digits. `big`, `wild` and `vast` are the extremes of the same three types.
 */
export type Kind =
  | 'small'
  | 'big'
  | 'tame'
  | 'wild'
  | 'text'
  | 'boolean'
  | 'date'
  | 'timestamp'
  | 'money'
  | 'vast'
  | 'time'
  | 'interval';

const TYPES: Record<Kind, ColumnType> = {
  small: 'integer',
  big: 'integer',
  tame: 'double',
  wild: 'double',
  text: 'text',
  boolean: 'boolean',
  date: 'date',
  timestamp: 'timestamp',
  money: 'decimal',
  vast: 'decimal',
  time: 'time',
  interval: 'interval',
};

/** `id` is unique in each table. The other names differ between the tables. */
export const SCHEMAS: Record<string, Record<string, Kind>> = {
  t: {
    id: 'small',
    i: 'small',
    j: 'small',
    big: 'big',
    x: 'tame',
    y: 'wild',
    s: 'text',
    w: 'text',
    b: 'boolean',
    d: 'date',
    ts: 'timestamp',
    price: 'money',
    rate: 'money',
    n: 'vast',
    tm: 'time',
    span: 'interval',
  },
  u: {
    id: 'small',
    k: 'small',
    huge: 'big',
    z: 'tame',
    label: 'text',
    day: 'date',
    ok: 'boolean',
    cost: 'money',
    wait: 'interval',
    opens: 'time',
  },
};

const LONG = 'a long shared beginning, '.repeat(5);
const SAFE = Number.MAX_SAFE_INTEGER;
const BIG = [0, 1, -1, 127, -129, 40_000, 2 ** 31, -(2 ** 31), 2 ** 32 + 1, SAFE, -SAFE];
const BEYOND = [2n ** 53n, 2n ** 53n + 1n, 2n ** 62n, 2n ** 63n - 1n, 2n ** 63n - 2n, -(2n ** 63n)];
const WILD = [0, -0, 0.1, -2.5, 3.5, 1 / 3, 1e15, 1e-5, 123456.789, 2 ** 53, 1e300, 5e-324];
const VAST = `0 1 -1.00 0.5 90071992547409.91 -9007199254740991 9007199254740992 9007199254740993.0
  9223372036854775807.5 -9223372036854775808.49 12345678901234567.89 0.000000000000000000000001
  0.99999999999999999999 ${'9'.repeat(38)} 1e40 -25e-45 NaN Infinity -Infinity`.split(/\s+/);
const ASCII = ['', ' ', 'a', 'A', 'ab', 'abc', 'aXbXc', ' a b ', 'b', 'Hello world', "it's", '12'];
const SIGNS = [
  '%',
  'a_c',
  'a\\b',
  '50%',
  '-7',
  '1.5',
  'true',
  '2020-02-29',
  'a,b,,c',
  '\x7f',
  '\n',
];
const WIDE = ['é', 'École', 'ñ', 'Ωμέγα', '日本語', '😀', 'a😀b', '\ufffd', '\ue000', 'я'];
const DAYS = [
  [1970, 1, 1],
  [1969, 12, 31],
  [2000, 2, 29],
  [2021, 1, 3],
  [2024, 12, 30],
  [2020, 1, 31],
  [1900, 3, 1],
  [1066, 10, 14],
  [8999, 12, 31],
];

export function randomValue(random: Random, kind: Kind): Exclude<Value, null> {
  const { pick, below } = random;
  switch (kind) {
    case 'small':
      return below(4) === 0 ? below(400) - 200 : below(9) - 2;
    case 'big':
      return pick([...BIG, ...BEYOND]);
    case 'tame':
      return (below(41) - 20) / pick([1, 2, 4]);
    case 'wild':
      return pick([...WILD, NaN, Infinity, -Infinity]);
    case 'money': {
      const scale = pick([0, 1, 2, 2, 2, 3]);
      // Halves make ties, in several spellings.
      const half = Math.trunc(((below(9) - 2) * 10 ** scale) / 2) + 0;
      return new Decimal(pick([half, half, below(2000) - 500, below(2e6) - 1e6]), scale);
    }
    case 'vast': {
      if (below(2) === 0) return parseDecimal(pick(VAST))!;
      const digits = Array.from({ length: 1 + below(pick([8, 17, 30])) }, () => below(10));
      return decimalOf(BigInt(pick(['', '', '-']) + digits.join('')), below(digits.length + 3));
    }
    case 'time':
      return pick([
        0,
        86_400e6,
        86_399_999_999,
        45_296_500_000,
        below(24) * 3600e6,
        below(86_400) * 1e6,
      ]);
    case 'interval': {
      const micros = pick([0, 0, 86_400e6, -1, 500_000, 5400e6, (below(4e5) - 2e5) * 999_983]);
      return intervalOf(
        pick([0, 0, 0, 1, -13, below(30)]),
        pick([0, 0, 1, 30, below(90) - 45]),
        micros,
      )!;
    }
    case 'text':
      return (below(12) === 0 ? LONG : '') + pick(pick([ASCII, ASCII, SIGNS, WIDE]));
    case 'boolean':
      return below(2) === 0;
    case 'date': {
      const [year, month, day] = pick(DAYS);
      return dateFromParts(year, month, day)! + pick([0, 0, below(800)]);
    }
    case 'timestamp': {
      const time = pick([0, 0, 86_399_999_999, 45_296_500_000, below(86_400) * 1e6]);
      return timestampFromParts(randomValue(random, 'date') as number, time);
    }
  }
}

export function randomTables(random: Random): Table[] {
  return Object.entries(SCHEMAS).map(([name, schema]) => {
    const kinds = Object.values(schema);
    const usual = name === 't' ? [9, 20, 30, 40] : [5, 8, 12, 50];
    const count = random.pick(random.below(10) === 0 ? [0, 0, 1] : usual);
    const nullRates = kinds.map(() => random.pick([0, 0, 0.1, 0.1, 0.2, 0.2, 0.5, 0.95]));
    // A page stores decimals of one scale in a way of its own.
    const onlyCents = kinds.map((kind) => kind === 'money' && random.below(2) === 0);
    const valueOf = (column: number): Value => {
      const value = randomValue(random, kinds[column]);
      return onlyCents[column] && (value as Decimal).scale !== 2 ? valueOf(column) : value;
    };
    const rows = Array.from({ length: count }, (_, row): Row =>
      kinds.map((_, column) => {
        if (column === 0) return (row * 7) % count;
        return random.float() < nullRates[column] ? null : valueOf(column);
      }),
    );
    const types = Object.entries(schema).map(([column, kind]) => [column, TYPES[kind]]);
    return table(name, Object.fromEntries(types), rows);
  });
}
