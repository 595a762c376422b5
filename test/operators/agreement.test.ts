/** Aggregates, windows and sorts, in memory and by passes, held to PostgreSQL. */
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import { parseDecimal } from '../../src/table/types/decimal.js';
import { parseInterval } from '../../src/table/types/interval-text.js';
import type { Value } from '../../src/table/schema.js';
import { timestampFromParts } from '../../src/table/types/values.js';
import { query, table } from '../sql/operators.js';
import { askPostgres, difference, loadPostgres, stopPostgres } from '../sql/postgres.js';
import { seeded } from '../support/random.js';
import { queryByPasses } from './passes.js';

const random = seeded(15);
const orNull = (values: Value[]) => (random.below(7) === 0 ? null : random.pick(values));
const decimals = ['-2.5', '0', '0.10', '1', '1.25', '3', '1234567890123456789.5'].map(parseDecimal);
const spans = ['-1 day', '0', '90 min', '1 day', '29 days', '1 mon 1 day'].map((s) =>
  parseInterval(s),
);
/** Around the ends of February and March 2024, and far from them. */
const days = [19_751, 19_752, 19_753, 19_781, 19_782, 19_783, 19_812, 19_813, -719_162, 2_932_896];

const t = table(
  't',
  {
    id: 'integer',
    g: 'integer',
    k: 'integer',
    big: 'integer',
    x: 'double',
    odd: 'double',
    n: 'decimal',
    s: 'text',
    d: 'date',
    at: 'timestamp',
    tm: 'time',
    span: 'interval',
    b: 'boolean',
  },
  Array.from({ length: 60 }, (_, id) => [
    id,
    id === 7 ? 9 : orNull([1, 2, 2, 2]),
    orNull([-3, 0, 1, 2, 2, 3, 5, 8]),
    orNull([-(2n ** 63n), 2n ** 63n - 1n, 2n ** 63n - 2n, 2 ** 53 - 1, 2n ** 53n, 0]),
    orNull([-1.5, 0.25, 1, 2, 2.5, 16]),
    orNull([-Infinity, Infinity, NaN, 0, 1, 2.5]),
    orNull(decimals as Value[]),
    orNull(['', 'a', 'ab', 'abc', 'é', '😀', 'a long text, 1', 'a long text, 2']),
    orNull(days),
    orNull(days.map((day) => timestampFromParts(day, random.below(24) * 3_600_000_000))),
    orNull([0, 1_800_000_000, 3_600_000_000, 86_000_000_000]),
    orNull(spans as Value[]),
    orNull([true, false]),
  ]),
);

beforeAll(() => loadPostgres([t]), 60_000);
afterAll(stopPostgres);

/** Every statement orders its rows. A statement that PostgreSQL refuses must be refused. */
async function disagreements(statements: string[], { fails = false } = {}) {
  const found: string[] = [];
  for (const sql of statements) {
    const theirs = await askPostgres(sql).catch((error: Error) => error);
    if (theirs instanceof Error !== fails) found.push(`${sql}: PostgreSQL gives ${theirs}`);
    const runs = [query([t], sql, { decimals: 'string' }), queryByPasses(t, sql)];
    for (const ours of await Promise.all(runs.map((run) => run.catch((error: Error) => error)))) {
      const wrong =
        theirs instanceof Error
          ? !(ours instanceof InputError) && `not refused, but ${ours}`
          : ours instanceof Error
            ? ours.stack
            : difference(ours, theirs, true, { eitherForm: /percentile|mode/.test(sql) });
      if (wrong) found.push(`${sql}: ${wrong}`);
    }
  }
  return found.slice(0, 5);
}

const rounded = (call: string) => `round((${call})::numeric, 9)`;
const PAIRS =
  'corr covar_pop covar_samp regr_avgx regr_avgy regr_sxx regr_syy regr_sxy regr_slope regr_intercept regr_r2 regr_count'.split(
    ' ',
  );

const AGGREGATES = [
  'count(*), count(s), sum(k), avg(k), avg(big), sum(x), avg(odd), sum(n), avg(n), sum(span), avg(span)',
  'min(s), max(s), min(odd), max(odd), min(at), max(big), bool_and(b), bool_or(b)',
  `var_samp(k), stddev_pop(k), ${rounded('stddev(x)')}, var_pop(odd)`,
  'count(DISTINCT k), sum(DISTINCT n), count(DISTINCT s || k), count(DISTINCT odd), count(DISTINCT span)',
  'count(DISTINCT big), count(DISTINCT 1), sum(DISTINCT k) FILTER (WHERE b)',
  `string_agg(s, ',' ORDER BY id DESC), count(DISTINCT k)`,
  `string_agg(s, k::text ORDER BY x NULLS FIRST, id), string_agg(s, NULL ORDER BY -id)`,
  `string_agg(DISTINCT s, '|'), string_agg(DISTINCT s, '|' ORDER BY s DESC)`,
  `string_agg((10 / k)::text, ' ' ORDER BY 10 / k) FILTER (WHERE k <> 0), sum(k ORDER BY id)`,
  `string_agg(coalesce(k::text, '-'), ',' ORDER BY k), percentile_disc(0.3) WITHIN GROUP (ORDER BY k)`,
  ...[0, 0.25, 0.5, 0.9, 1, 'NULL::float8'].map((fraction) =>
    ['k', 'x DESC', 'span', 'n', 'odd']
      .flatMap((key) =>
        ['cont', 'disc'].map(
          (kind) => `percentile_${kind}(${fraction}) WITHIN GROUP (ORDER BY ${key})`,
        ),
      )
      .join(),
  ),
  'percentile_disc(0.5) WITHIN GROUP (ORDER BY s) FILTER (WHERE b), percentile_disc(0.4) WITHIN GROUP (ORDER BY big)',
  ['k', 'k DESC', 's', 'odd DESC', 'b', 'd']
    .map((key) => `mode() WITHIN GROUP (ORDER BY ${key})`)
    .join(),
  PAIRS.map((name) => rounded(`${name}(x, k)`)).join(),
  PAIRS.map(
    (name) => `${name}(odd, k), ${rounded(`${name}(1, k)`)}, ${rounded(`${name}(x, 1)`)}`,
  ).join(),
];

const WINDOW_CALLS = [
  'count(*)',
  'count(s)',
  'sum(k)',
  'avg(big)',
  'sum(x)',
  'avg(odd)',
  'sum(n)',
  'avg(span)',
  'min(s)',
  'max(odd)',
  'bool_and(b)',
  'var_samp(k)',
  'sum(k) FILTER (WHERE b)',
  'regr_count(x, k)',
];
/** These depend on the order of peers, so they are tried only where peers have one value. */
const PICKING_CALLS = [
  'first_value(#)',
  'last_value(#)',
  'nth_value(#, 1)',
  'nth_value(#, 3)',
  'nth_value(#, id::int % 4 + 1)',
  `string_agg(#::text, ',')`,
];
const RANGE_OFFSETS: Record<string, string[]> = {
  id: ['0', '2', '9'],
  k: ['0', '1', '3'],
  big: ['1', '9223372036854775807'],
  odd: ['0', '1.5', `'Infinity'`],
  n: ['0.9', '2', `'Infinity'`],
  d: [`'1 day'`, `'1 mon'`, `'36 hours'`],
  at: [`'0'`, `'1 mon'`, `'29 days'`],
  tm: [`'30 min'`, `'1 day 1 hour'`],
  span: [`'1 day'`, `'1 mon'`],
};

function windowStatement() {
  const unit = random.pick(['ROWS', 'RANGE', 'RANGE', 'GROUPS']);
  const key = random.pick(Object.keys(RANGE_OFFSETS));
  const offset = () =>
    random.pick(unit === 'RANGE' ? RANGE_OFFSETS[key] : ['0', '1', '2', '5', '99']);
  const bounds = [
    () => 'UNBOUNDED PRECEDING',
    () => `${offset()} PRECEDING`,
    () => 'CURRENT ROW',
    () => `${offset()} FOLLOWING`,
    () => 'UNBOUNDED FOLLOWING',
  ];
  const start = random.below(4);
  const end = Math.max(1, start + random.below(5 - start));
  const exclude = random.pick(['NO OTHERS', 'NO OTHERS', 'CURRENT ROW', 'GROUP', 'TIES']);
  const direction = random.pick(['', 'DESC', 'NULLS FIRST', 'DESC NULLS LAST']);
  const window = `${random.pick(['', 'PARTITION BY g', 'PARTITION BY b, g % 2'])}
    ORDER BY ${key} ${direction} ${unit === 'ROWS' ? ', id' : ''}
    ${unit} BETWEEN ${bounds[start]()} AND ${bounds[end]()} EXCLUDE ${exclude}`;
  const picked = unit === 'ROWS' ? 's' : key === 'at' ? `at::date` : key;
  const calls = [...WINDOW_CALLS, ...PICKING_CALLS.map((call) => call.replace('#', picked))].map(
    (call) => `${call} OVER w`,
  );
  calls.push(rounded('stddev(x) OVER w'), rounded('covar_pop(x, k) OVER w'));
  return `SELECT ${calls} FROM t WINDOW w AS (${window}) ORDER BY id`;
}

describe('beside PostgreSQL', { tags: ['slow'], timeout: 120_000 }, () => {
  test('aggregates', async () => {
    const statements = AGGREGATES.flatMap((list) => [
      `SELECT ${list} FROM t`,
      `SELECT ${list} FROM t WHERE id < 0`,
      `SELECT g, ${list} FROM t GROUP BY g ORDER BY g`,
      `SELECT ${list} FROM t GROUP BY id % 23, b ORDER BY id % 23, b`,
      `SELECT ${list} FROM t GROUP BY ROLLUP (g) ORDER BY GROUPING(g), g`,
      `SELECT ${list} FROM t WHERE id < 0 GROUP BY GROUPING SETS ((g), (), ())`,
    ]);
    expect(await disagreements(statements)).toEqual([]);
  });

  test('a constant column has no spread, and tiny or huge ones still correlate', async () => {
    const constant = PAIRS.filter((name) => name !== 'regr_sxy').flatMap((name) =>
      [`${name}(id, 0.1)`, `${name}(0.1, id)`].map(rounded),
    );
    const statements = [
      `SELECT ${constant}, regr_sxy(id, 0.1) FROM t`,
      'SELECT regr_slope(id, 0.1) OVER (ORDER BY id ROWS BETWEEN 9 PRECEDING AND 9 FOLLOWING) FROM t',
      ...['1e100', '1e-100'].map(
        (unit) => `SELECT corr(x * ${unit}, x * ${unit}), regr_r2(x * ${unit}, x * ${unit}) FROM t`,
      ),
      'SELECT regr_count(x * 1e200, x) FROM t',
    ];
    expect(await disagreements(statements)).toEqual([]);
  });

  test('a spread too large for a double is an error', async () => {
    const calls = ['var_pop(x * 1e200)', 'stddev(x * 1e307)', 'corr(x * 1e200, x)'];
    const statements = calls.flatMap((call) => [
      `SELECT ${call} FROM t`,
      `SELECT ${call} OVER (ORDER BY id) FROM t`,
    ]);
    expect(await disagreements(statements, { fails: true })).toEqual([]);
  });

  test('keys and orders of every type', async () => {
    const statements = t.columns.flatMap(({ name }) => [
      `SELECT ${name}, count(*) FROM t GROUP BY 1 ORDER BY 1 DESC`,
      `SELECT DISTINCT ${name}, b FROM t ORDER BY 1 NULLS FIRST, 2 LIMIT 9 OFFSET 1`,
      `SELECT DISTINCT ON (${name}) id FROM t ORDER BY ${name} DESC, id DESC`,
      `SELECT id FROM t ORDER BY coalesce(${name}, NULL) DESC NULLS LAST, id LIMIT 40`,
    ]);
    expect(await disagreements(statements)).toEqual([]);
  });

  test('ranks and shifts', async () => {
    const ranks = ['rank()', 'dense_rank()', 'percent_rank()', 'cume_dist()', 'sum(k)', 'count(*)'];
    const places = [
      'row_number()',
      'ntile(1)',
      'ntile(4)',
      'ntile(99)',
      'ntile(NULL)',
      'ntile(abs(k)::int + 1)',
      'lag(s)',
      'lead(s)',
      'lag(n, 0)',
      'lag(k, -2)',
      'lead(k, -1, 7)',
      'lead(s, 3, s)',
      'lag(k, NULL, 1)',
      'lag(id, k::int, 0.5)',
      'lead(span, k::int)',
      'nth_value(s, NULL)',
    ];
    const over = (calls: string[], window: string) =>
      `SELECT ${calls.map((call) => `${call} OVER (${window})`)} FROM t ORDER BY id`;
    const statements = ['', 'PARTITION BY g', 'PARTITION BY s, b'].flatMap((partition) => [
      ...['', 'ORDER BY k', 'ORDER BY odd DESC, b'].map((order) =>
        over(ranks, `${partition} ${order}`),
      ),
      over(places, `${partition} ORDER BY x, id`),
      over(['row_number()', 'lag(s)'], `${partition} ORDER BY id DESC`),
    ]);
    expect(await disagreements(statements)).toEqual([]);
  });

  test('frames', async () => {
    const count = process.env.HUSHTABLE_TEST_FULL ? 3000 : 150;
    expect(await disagreements(Array.from({ length: count }, windowStatement))).toEqual([]);
  });

  test('frames of months, where a later moment can lead to an earlier one', async () => {
    const frames = [
      `CURRENT ROW AND '1 mon' FOLLOWING`,
      `'1 mon' FOLLOWING AND UNBOUNDED FOLLOWING`,
      `'1 mon' PRECEDING AND CURRENT ROW`,
      `UNBOUNDED PRECEDING AND '1 mon' PRECEDING`,
    ];
    const statements = ['at', 'at DESC'].flatMap((order) =>
      frames.map(
        (frame) =>
          `SELECT count(*) OVER (ORDER BY ${order} RANGE BETWEEN ${frame}) FROM t ORDER BY id`,
      ),
    );
    expect(await disagreements(statements)).toEqual([]);
  });

  test('errors', async () => {
    const calls = [
      'ntile(0) OVER ()',
      'nth_value(k, 0) OVER ()',
      'rank(k) OVER ()',
      'lag() OVER ()',
      'lag(k, s) OVER ()',
      'lag(k, 1, s) OVER ()',
      'abs(k) OVER ()',
      'rank() FILTER (WHERE b) OVER ()',
      'count(DISTINCT k) OVER ()',
      'sum(k) OVER (ROWS -1 PRECEDING)',
      'sum(k) OVER (ROWS NULL PRECEDING)',
      'sum(k) OVER (ROWS k PRECEDING)',
      'sum(k) OVER (GROUPS 1 PRECEDING)',
      'sum(k) OVER (RANGE 1 PRECEDING)',
      'sum(k) OVER (ORDER BY s RANGE 1 PRECEDING)',
      'sum(k) OVER (ORDER BY k RANGE -1 PRECEDING)',
      'sum(k) OVER (ORDER BY k RANGE 1.5 PRECEDING)',
      `sum(k) OVER (ORDER BY x RANGE 'NaN' PRECEDING)`,
      `sum(k) OVER (ORDER BY d RANGE '-1 day' PRECEDING)`,
      'sum(k) OVER (ORDER BY d RANGE 1 PRECEDING)',
      'percentile_cont(1.5) WITHIN GROUP (ORDER BY k)',
      'percentile_cont(0.5) WITHIN GROUP (ORDER BY s)',
      'percentile_disc(0.5)',
      'mode(k)',
      'mode() WITHIN GROUP (ORDER BY k, x)',
      'sum(k) WITHIN GROUP (ORDER BY k)',
      `string_agg(k, ',')`,
      'string_agg(s)',
      `string_agg(DISTINCT s, ',' ORDER BY id)`,
      'corr(x)',
      'corr(x, s)',
    ];
    const statements = calls.map((call) => `SELECT ${call} FROM t`);
    expect(await disagreements(statements, { fails: true })).toEqual([]);
  });
});
