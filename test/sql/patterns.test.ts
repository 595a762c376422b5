import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { likeBytes, likePattern } from '../../src/sql/builtins/like.js';
import { InputError } from '../../src/index.js';
import { seeded } from '../support/random.js';
import { query, table } from './operators.js';
import { askPostgres, stopPostgres } from './postgres.js';

const texts = (...values: string[]) => [
  table(
    't',
    { s: 'text' },
    values.map((value) => [value]),
  ),
];

describe('LIKE', () => {
  const bytesOf = (text: string) => new TextEncoder().encode(text);

  test('agrees with a plain matcher on texts that make it retry', () => {
    const random = seeded(1);
    const run = (length: number, ...rare: string[]) =>
      Array.from({ length }, () => (random.below(40) === 0 ? random.pick(rare) : 'é')).join('');
    /** The lengths of the text's beginnings that the pattern so far matches. */
    const matches = (text: string[], pattern: string) =>
      [...pattern]
        .reduce(
          (ends, step) =>
            step === '%'
              ? text
                  .map((_, at) => at + 1)
                  .concat(0)
                  .filter((end) => end >= Math.min(...ends.slice(0, 1)))
                  .sort((a, b) => a - b)
              : ends
                  .filter((end) => end < text.length && (step === '_' || step === text[end]))
                  .map((end) => end + 1),
          [0],
        )
        .includes(text.length);
    const answers = Array.from({ length: 60 }, () => {
      const text = `${'é'.repeat(400)}${run(150, 'b', '😀')}`;
      const pattern = `%${run(50, '_')}${random.pick(['b', '😀'])}${run(random.below(40), '_', '%')}%`;
      const bytes = bytesOf(text);
      const answer = likeBytes(bytes, 0, bytes.length, likePattern(pattern));
      expect(answer, pattern).toBe(matches([...text], pattern));
      return answer;
    });
    expect(new Set(answers).size).toBe(2);
  });

  test('reads a text a bounded number of times, however long the pattern', () => {
    const bytes = bytesOf('a'.repeat(20_000));
    let reads = 0;
    const counted = new Proxy(bytes, { get: (target, at) => (reads++, target[Number(at)]) });
    expect(likeBytes(counted, 0, bytes.length, likePattern(`%${'a_'.repeat(1000)}b`))).toBe(false);
    expect(reads).toBeLessThan(20 * bytes.length);
  });
});

describe('regular expressions', () => {
  test('that would take a backtracking matcher for ever', async () => {
    const sql = `SELECT s ~ '^(a+)+$', regexp_replace(s, '(a|aa)*b', '') FROM t`;
    const long = 'a'.repeat(5000);
    expect((await query(texts(`${long}!`), sql)).rows).toEqual([[false, `${long}!`]]);
  });

  test('find every match in a long text', async () => {
    const sql = String.raw`SELECT regexp_replace(s, '(\w+) (é|absent)', '\2\1', 'g'),
      regexp_count(s, 'ab+sent|😀'), regexp_instr(s, 'word', 20, 2) FROM t`;
    const { rows } = await query(texts('word é😀'.repeat(500)), sql);
    expect(rows).toEqual([['éword😀'.repeat(500), 500, 29]]);
  });

  test('give up where every match reads the rest of the text', { tags: ['slow'] }, async () => {
    const count = (pattern: string) =>
      query(texts('a'.repeat(20_000)), `SELECT regexp_count(s, '${pattern}') FROM t`);
    await expect(count('a*b|a')).rejects.toThrow('20,000 characters takes too long');
    expect((await count('a{0,100}b|a')).rows).toEqual([[20_000]]);
  });

  test('give their groups where only one division fits', async () => {
    const sql = String.raw`SELECT regexp_replace(s, '(\d+|none) (\w+\.\w+)@(.*)', '\3 \2 \1') FROM t`;
    const { rows } = await query(texts('12 ann.lee@x', 'none b.c@y'), sql);
    expect(rows).toEqual([['x ann.lee 12'], ['y b.c none']]);
  });

  test('may come from a column or a parameter', async () => {
    const sql = `SELECT 'abc' ~ s, substring(s, $1) FROM t`;
    const { rows } = await query(texts('^a', 'x$'), sql, { params: ['\\w'] });
    expect(rows).toEqual([
      [true, 'a'],
      [false, 'x'],
    ]);
  });

  test.each([
    [`s ~ '((a{200}){200}){200}'`, 'too large'],
    [`s ~ '${'('.repeat(5000)}'`, 'nests more than 100'],
    [`s ~ '\\yb'`, 'letters outside ASCII'],
    [`substring(s, '(\\w+ ?)+')`, 'a group that repeats'],
    [`(regexp_match('ab', '(?:(a)|(b))+'))[1]`, 'one branch of a repeat'],
    [`regexp_like('aa', 'a{ 2}', 'x')`, 'blanks among the counts'],
    [`substring('aab', '(a*|a.b)(.*)')`, 'divided among the groups'],
    [`substring('abb', '(a?(?:ab)?)b*')`, 'divided among the groups'],
    [`regexp_replace(repeat(s, 1000), '', repeat(s, 1000), 'g')`, 'over 1,048,576'],
  ])('are refused where RE2 cannot give the answer: %#', async (expression, message) => {
    await expect(query(texts('éb'), `SELECT ${expression} FROM t`)).rejects.toThrow(message);
  });
});

describe('random regular expressions', { tags: ['slow'] }, () => {
  beforeAll(() => askPostgres('SELECT 1'));
  afterAll(stopPostgres);

  const random = seeded(2);
  const some = (most: number, make: () => string) =>
    Array.from({ length: 1 + random.below(most) }, make);
  const piece = (depth: number): string => {
    if (random.below(12) === 0) return random.pick(['^', '$', '\\y']);
    const atom =
      depth > 0 && random.below(3) === 0
        ? `(${some(2, () => some(3, () => piece(depth - 1)).join('')).join('|')})`
        : random.pick(['a', 'B', '.', '[ab]', '[^a]', '\\w', '\\s', '\\n']);
    return atom + random.pick(['', '', '', '*', '+', '?', '{2}', '{1,2}']);
  };

  test('find the matches that PostgreSQL finds', async () => {
    for (let round = 0; round < 20; round++) {
      const cases = Array.from({ length: 100 }, (_, number) => {
        const text = some(8, () => random.pick([...'aab B\n'])).join('');
        return `(${number}, '${text}', '${some(3, () => piece(2)).join('')}', '${random.pick(['', 'i', 'n'])}')`;
      });
      const sql = `SELECT s, p, f, regexp_like(s, p, f), regexp_replace(s, p, '<\\&>', f || 'g')
        FROM (VALUES ${cases}) cases (number, s, p, f) ORDER BY number`;
      expect((await query([], sql)).rows).toEqual((await askPostgres(sql)).rows);
    }
  });

  test('give the groups that PostgreSQL gives, or refuse', async () => {
    const cases = Array.from({ length: 1500 }, (_, number) => {
      const text = some(8, () => random.pick([...'aaab B'])).join('');
      const group = () => `(${some(2, () => some(2, () => piece(0)).join('')).join('|')})`;
      const pattern = some(3, () =>
        random.below(3) ? group() + random.pick(['', '', '?']) : piece(1),
      );
      return { number, text, pattern: pattern.join('') };
    });
    const replaced = `regexp_replace(s, p, '<\\1|\\2|\\3>')`;
    const values = cases.map(({ number, text, pattern }) => `(${number}, '${text}', '${pattern}')`);
    const { rows } = await askPostgres(
      `SELECT ${replaced} FROM (VALUES ${values}) c (n, s, p) ORDER BY n`,
    );
    let refused = 0;
    const wrong = [];
    for (const { number, text, pattern } of cases) {
      const sql = `SELECT ${replaced} FROM (VALUES ('${text}', '${pattern}')) c (s, p)`;
      const ours = await query([], sql).then(
        ({ rows }) => rows[0][0],
        (error) => error,
      );
      if (ours instanceof InputError) refused++;
      else if (ours !== rows[number][0])
        wrong.push([text, pattern, ours, rows[number][0]].join(' ~ '));
    }
    expect(wrong).toEqual([]);
    expect(refused).toBeLessThan(cases.length / 4);
  });
});

test('a char(n) that is mixed with text can be compared and cast, but not shown', async () => {
  const mixed = `coalesce(s::char(3), 'none')`;
  const sql = `SELECT ${mixed} = 'a', ${mixed}::text, ${mixed}::char(4) FROM t`;
  expect((await query(texts('a'), sql)).rows).toEqual([[true, 'a', 'a   ']]);
  await expect(query(texts('a'), `SELECT ${mixed} FROM t`)).rejects.toThrow('cast it to text');
  const shifted = `SELECT lag(s::char(3), 1, 'x') OVER () FROM t`;
  await expect(query(texts('a'), shifted)).rejects.toThrow('cast it to text');
});
