import { afterAll, describe, expect, test } from 'vitest';
import { fuzzRound, REMOTE_PLANS, Tally } from './fuzz/fuzz.js';
import { EXPRESSIONS, STATEMENTS } from './examples.js';
import { query, table } from './operators.js';
import { askPostgres, difference, loadPostgres, stopPostgres } from './postgres.js';

// All that needs PostgreSQL is in this file, so that it starts once.
afterAll(stopPostgres);

describe('random statements agree with PostgreSQL', () => {
  test('in a vault, under every plan', { tags: ['slow'] }, async () => {
    const tally = new Tally();
    for (let seed = 1; seed <= 4; seed++) await fuzzRound(seed, ['memory', 'remote'], tally);
    expect(tally.failures).toEqual([]);
    expect(tally.counts['runs under memory']).toBe(92);
    for (const plan of REMOTE_PLANS) expect(tally.counts[`runs under ${plan}`]).toBeGreaterThan(10);
    expect(tally.counts['write']).toBe(8);
  });

  test('over many small pages', { tags: ['slow'] }, async () => {
    const tally = new Tally();
    for (let seed = 101; seed <= 116; seed++) await fuzzRound(seed, ['operators'], tally);
    expect(tally.failures).toEqual([]);
    expect(tally.counts['with rows']).toBeGreaterThan(240);
    expect(tally.counts['row errors']).toBeGreaterThan(3);
    expect(tally.counts['with a join']).toBeGreaterThan(60);
  });
});

describe('chosen statements agree with PostgreSQL, or fail where it does', () => {
  const tables = [
    table('p', { id: 'integer', name: 'text', age: 'integer', score: 'double' }, [
      [1, 'Ann', 31, 1.5],
      [2, 'Bo', null, -2.5],
      [3, null, 31, null],
      [4, 'Cy', 0, 8],
    ]),
    table('q', { age: 'double', id: 'integer', note: 'text' }, [
      [31, 1, 'one'],
      [7.5, 9, null],
    ]),
  ];

  async function disagreements(statements: string[]) {
    await loadPostgres(tables);
    const found: string[] = [];
    for (const line of statements) {
      const sql = line.replace(/ -- fails$/, '');
      const theirs = await askPostgres(sql).catch((error: Error) => error);
      if (theirs instanceof Error !== (sql !== line))
        found.push(`${line}: PostgreSQL gives ${theirs}`);
      const ours = await query(tables, sql, { decimals: 'string' }).catch((error: Error) => error);
      const problem =
        ours instanceof Error || theirs instanceof Error
          ? !(theirs instanceof Error && (ours as Error).name === 'InputError') && String(ours)
          : difference(ours, theirs, sql.includes('ORDER BY'));
      if (problem) found.push(`${line}: ${problem}`);
    }
    return found;
  }

  test('constant expressions', async () => {
    expect(await disagreements(EXPRESSIONS.map((line) => `SELECT ${line}`))).toEqual([]);
  });

  test('names, clauses and their errors', async () => {
    expect(await disagreements(STATEMENTS)).toEqual([]);
  });
});
