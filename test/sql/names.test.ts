import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import { resolveName } from '../../src/sql/names.js';
import { compile, query, table } from './operators.js';

const LONG = `How satisfied are you with the "service" that you received, on a scale of one to`;
const people = table(
  'People',
  { Age: 'integer', 'first name': 'text', user: 'text', order: 'integer', born: 'date' },
  [[41, 'Ann', 'ann', 1, 0]],
);

describe('resolveName', () => {
  test('prefers the exact name, then one in another case', () => {
    expect(resolveName('column', 'id', ['ID', 'id'])).toBe('id');
    expect(resolveName('column', 'école', ['ÉCOLE', 'id'])).toBe('ÉCOLE');
  });

  test('suggests only what is near, and otherwise says what there is', () => {
    const names = ['delay', 'origin', 'id', 'a', 'b', 'c', 'd'];
    expect(() => resolveName('column', 'dealy', names)).toThrow('did you mean "delay"?');
    expect(() => resolveName('column', 'revenue', names)).toThrow(
      /"revenue": there are "delay", "origin", "id", "a", "b", "c" and 1 more$/,
    );
  });

  test('does not guess', () => {
    expect(() => resolveName('column', 'id', ['ID', 'Id'])).toThrow('could mean "ID" or "Id"');
    expect(() => resolveName('table', 'peple', ['pets', 'people'])).toThrow('mean "people"?');
    expect(() => resolveName('table', 'toString', [])).toThrow('there are no tables');
  });
});

describe('suggestions', () => {
  const tables = [
    table('t', { x: 'integer', id: 'integer', unit_price: 'integer', prime: 'text' }),
  ];
  const suggestion = async (sql: string) => {
    const { message } = await compile(tables, sql).catch((error) => error);
    expect(message).toMatch(/^(there is no|not supported)/);
    return /(?:did you mean "|the nearest is )(\w+)/.exec(message)?.[1];
  };

  test.each([
    ['SELECT mdd5(1)', 'md5'],
    ['SELECT cuont(1)', 'count'],
    ['SELECT gratest(1)', 'greatest'],
    ['SELECT concat_sw(1)', 'concat_ws'],
    ['SELECT 1::intger', 'integer'],
    ['SELECT 1::timestamptz', 'timestamp'],
    ['SELECT unit FROM t', 'unit_price'],
    ['SELECT idd FROM t', 'id'],
  ])('are made for a slip: %s', async (sql, meant) => {
    expect(await suggestion(sql)).toBe(meant);
  });

  test.each([
    ...['md4x', 'sha256', 'date_diff', 'median', 'random', 'nvl', 'lik'].map(
      (f) => `SELECT ${f}(1)`,
    ),
    ...['json', 'uuid', 'bytea', 'money'].map((type) => `SELECT 1::${type}`),
    ...['y', 'no', 'ix', 'total'].map((column) => `SELECT ${column} FROM t`),
    ...['u', 'orders'].map((name) => `SELECT 1 FROM ${name}`),
  ])('are not made where nothing is near: %s', async (sql) => {
    expect(await suggestion(sql)).toBeUndefined();
  });
});

describe('names', () => {
  test('match in any case, and keep the spelling of the catalog', async () => {
    const { columns, rows } = await query([people], 'SELECT age, people."USER" FROM people');
    expect(columns.map(({ name }) => name)).toEqual(['Age', 'user']);
    expect(rows).toEqual([[41, 'ann']]);
  });

  test('are not guessed between a query and its subquery', async () => {
    const tables = [people, table('pets', { age: 'integer' }, [[3]])];
    const ask = (column: string) =>
      query(tables, `SELECT (SELECT ${column} FROM people) FROM pets`);
    await expect(ask('age')).rejects.toThrow('could mean "Age" or an outer query\'s "age"');
    expect((await ask('people.age')).rows).toEqual([[41]]);
    expect((await ask('pets.age')).rows).toEqual([[3]]);
  });

  test('may be longer than the 63 bytes that the parser keeps', async () => {
    const bare = 'é'.repeat(40);
    const survey = table(bare, { [`${LONG} five`]: 'integer', [`${LONG} ten`]: 'integer' }, [
      [5, 10],
    ]);
    const quoted = `"${LONG.replaceAll('"', '""')}`;
    const result = await query(
      [survey],
      `SELECT ${quoted} ten", ${quoted} five" AS ${bare}X FROM ${bare}`,
    );
    expect(result.columns.map(({ name }) => name)).toEqual([`${LONG} ten`, `${bare}x`]);
    expect(result.rows).toEqual([[10, 5]]);
    await expect(compile([survey], `SELECT 1 AS ${bare}, + FROM t`)).rejects.toThrow(
      'character 57',
    );
  });

  test('and values that mean something in JavaScript stay text', async () => {
    const names = ['__proto__', 'constructor', '`${0}`);//', 'k0'];
    const odd = table('__proto__', Object.fromEntries(names.map((name) => [name, 'text'])), [
      names,
    ]);
    const where = names.map((name) => `"${name}" = '${name}'`).join(' AND ');
    const result = await query([odd], `SELECT DISTINCT * FROM __proto__ WHERE ${where}`);
    expect(result.columns.map(({ name }) => name)).toEqual(names);
    expect(result.rows).toEqual([names]);
  });
});

describe('errors say where, and what to do, in one line', () => {
  test.each([
    [
      "SELECT '😀é', agee FROM people",
      'there is no column "agee" (at character 14): did you mean "Age"?',
    ],
    ["SELECT '😀é' FROM people WHERE WHERE", 'syntax error at or near "WHERE" (at character 31)'],
    ['SELECT 1 FROM peple', 'there is no table "peple" (at character 15): did you mean "People"?'],
    ['SELECT first name FROM people', '"first name"? (write it with the double quotes)'],
    ["SELECT 1 FROM people WHERE first name = 'x'", 'a name with spaces needs double quotes'],
    ['SELECT order FROM people', 'if "order" is a name, write it in double quotes'],
    ['SELECT age, order FROM people', 'if "order" is a name, write it in double quotes'],
    ['SELECT user FROM people', 'if "user" is a column, write it in double quotes'],
    ['SELECT `first name` FROM people', 'double quotes'],
    ['SELECT 1 FROM people WHERE "user" = "Zoltan"', 'text goes in single quotes'],
    ['SELECT lenght("user") FROM people', 'the nearest is length'],
    ['SELECT 1 FROM people WHERE "user" = "zoltan"', 'text goes in single quotes'],
    ['selct 1', 'did you mean SELECT?'],
    ['FROM people', 'start with SELECT * FROM'],
    ["SELECT * FROM 'people.csv'", 'a file must be imported first'],
    ["COPY people TO 'people.csv'", 'hushtable export'],
    ['SELECT age + born::text FROM people', 'does not take (integer, text) (at character 12)'],
    ["SELECT 1 FROM people WHERE born > '31/01/2024'", '(at character 33): write it as 2024-01-31'],
    ["SELECT TIMESTAMP '2024-01-31 09:00+02'", 'timestamps have no time zone'],
    [
      'SELECT born, count(*) FROM people',
      '"born" must be in GROUP BY or inside an aggregate (at character 8)',
    ],
    ["SELECT 'a\n\x1b[2J\x9b\u2028'::int", '"a\\n\\u001b[2J\\u009b\\u2028" is not a valid integer'],
    ["SELECT 'never\nclosed", 'unterminated quoted string at or near "\'never\\nclosed"'],
    ['SELECT 1 +', 'syntax error at end of input (at character 11)'],
    ['SELECT 1\0', 'NUL'],
    [' -- nothing', 'the statement is empty'],
    ['', 'the statement is empty'],
  ])('%j', async (sql, message) => {
    const error = await compile([people], sql).catch((error) => error);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(message);
    expect(error.message).not.toMatch(/\p{Cc}/u);
  });
});

describe("a table's rules", () => {
  const declared = { type: 'bpchar', modifiers: [4] };
  const parts = {
    ...table('parts', { id: 'integer', code: 'text' }, [[1, 'ab']]),
    rules: {
      columns: [{ column: 'code', notNull: false, default: null, declared }],
      keys: [{ name: 'parts_pkey', columns: ['id'], primary: true, nullsMatch: false }],
      indexNames: [],
    },
  };

  test('pad a char(n) column, whose trailing spaces do not count', async () => {
    const { rows } = await query([parts], `SELECT *, length(code) FROM parts WHERE code = 'ab '`);
    expect(rows).toEqual([[1, 'ab  ', 2]]);
  });

  test('let GROUP BY the primary key stand for the whole row', async () => {
    const ask = (keys: string) =>
      query([parts], `SELECT a.code || '!', count(*) FROM parts a, parts b GROUP BY ${keys}`);
    expect((await ask('a.id')).rows).toEqual([['ab!', 1]]);
    await expect(ask('b.id')).rejects.toThrow('must be in GROUP BY');
    await expect(ask('ROLLUP (a.id)')).rejects.toThrow('must be in GROUP BY');
  });
});

describe('parameters', () => {
  test('a string takes its type from its place', async () => {
    const sql = 'SELECT $1, age + $1 FROM people WHERE age > $1 AND born = $2 AND $3 LIMIT $1';
    const { rows } = await query([people], sql, { params: ['40', '1970-01-01', 'true'] });
    expect(rows).toEqual([['40', 81]]);
  });

  test('other values keep their own', async () => {
    const params = [null, true, -0, 2.5, 2n ** 60n, 5n, new Date('1969-07-20T20:17:40.5Z')];
    const { rows } = await query([], 'SELECT $1, $2, $3, $4, $5, $6 / 2, $7', { params });
    expect(rows).toEqual([[null, true, 0, 2.5, 2n ** 60n, 2, '1969-07-20T20:17:40.5']]);
  });

  test.each([
    ['age = ANY($1)', [40, 41n], true],
    ['age = ANY($1)', ['40', null], null],
    ['age = ANY($1::int[])', '{41}', true],
    ['NULL = ANY($1)', [], false],
    ['age <> ALL($1)', [], true],
    ['age > ALL($1)', [1, 41], false],
    ['born = ANY($1)', [new Date(0)], true],
    [`'a", \\{NULL}' = ANY($1)`, ['a", \\{NULL}'], true],
    [`'NULL' = ANY($1)`, ['NULL'], true],
    ['"user" LIKE ANY($1)', ['b%', 'a%'], true],
  ])('an array goes in ANY and ALL: %s %#', async (test, array, answer) => {
    const { rows } = await query([people], `SELECT ${test} FROM people`, { params: [array] });
    expect(rows).toEqual([[answer]]);
  });

  test.each([
    [[], 'takes 1 parameter, but was given 0'],
    [[1, 2], 'takes 1 parameter, but was given 2'],
    [[undefined], 'parameter $1 must be'],
    [[[1]], 'parameter $1 must be'],
    [[[[1]]], 'an element of parameter $1 must be'],
    [[2n ** 63n], 'exceeds 64 bits'],
    [['\ud800'], 'half of a surrogate pair'],
    [[new Date(NaN)], 'invalid Date'],
    [['1; DROP TABLE people'], 'is not a valid integer'],
  ])('bad ones are refused: %#', async (params, message) => {
    await expect(compile([people], 'SELECT age = $1 FROM people', params)).rejects.toThrow(message);
  });
});
