import { expect, test } from 'vitest';
import { BoundError } from '../../src/index.js';
import { expectSameOutline, KiB, people, totals, tracedVault } from '../support/vault.js';

test(
  'three differences in 300,000 rows are found for under 3% of a scan',
  { tags: ['slow'] },
  async () => {
    const { vault, observe } = await tracedVault();
    const rows = Array.from({ length: 300_000 }, (_, id) => ({
      id,
      score: id * 3,
      tag: `row-${id}`,
    }));
    await vault.import('t', rows, { sketch: 100, key: 'id' });
    rows[7] = { ...rows[7], tag: 'other' };
    rows[123_456] = { id: -5, score: 0, tag: '' };
    const { value, trace } = await observe(() => vault.diff('t', rows));
    expect(value).toEqual([
      { change: 'added', key: -5 },
      { change: 'changed', key: 7 },
      { change: 'removed', key: 123_456 },
    ]);
    const { bytesDown, bytesUp } = totals(trace);
    expect((bytesDown + bytesUp) / (await vault.explain('SELECT 1 FROM t')).bytesDown).toBeLessThan(
      0.03,
    );
  },
);

test('exactly D differences are named, and more are refused, with the same requests', async () => {
  const { vault, observe } = await tracedVault();
  const rows = people(500);
  await vault.import('t', rows, { sketch: 10, key: 'name' });
  const changing = (count: number) =>
    rows.map((row) => (row.id < count ? { ...row, age: null } : row));
  const longKey = { ...rows[0], name: 'longer than any key in the table' };
  const runs = [];
  for (const input of [
    rows,
    changing(10),
    [...changing(9), longKey],
    changing(11),
    changing(500),
    [...changing(10), longKey],
  ]) {
    runs.push(await observe(() => vault.diff('t', input)));
  }
  expect(runs.slice(0, 3).map(({ value }) => value!.length)).toEqual([0, 10, 10]);
  expect(runs[2].value).toContainEqual({ change: 'added', key: longKey.name });
  for (const { error } of runs.slice(3)) expect(error).toBeInstanceOf(BoundError);
  expectSameOutline(runs.map(({ trace }) => trace));
});

test('every write keeps the sketch true', async () => {
  const { vault } = await tracedVault();
  await vault.import('t', people(100), { sketch: 20, key: 'ID' });
  await vault.import('t', people(1, 100), { append: true });
  await vault.query(`INSERT INTO t (id) VALUES (200)`);
  await vault.query('UPDATE t SET age = 1000 WHERE id = 3');
  await vault.query('DELETE FROM t WHERE id = 4');
  await vault.vacuum('t');
  const changes = async () =>
    (await vault.diff('t', people(100))).map(({ change, key }) => `${change} ${key}`);
  expect(await changes()).toEqual(['changed 3', 'added 4', 'removed 100', 'removed 200']);
  await vault.import('t', people(99), { replace: true });
  expect(await changes()).toEqual(['added 99']);
});

test('a key that repeats is named, wherever it turns up, and nothing changes', async () => {
  const { vault, memory } = await tracedVault({ memory: 256 * KiB });
  const empty = [...memory.objects.keys()];
  const twice = [...people(20_000), ...people(1, 77)];
  await expect(vault.import('t', twice, { sketch: 1, key: 'id' })).rejects.toThrow(
    'the key 77 repeats',
  );
  expect([...memory.objects.keys()]).toEqual(empty);
  await vault.import('t', people(100), { sketch: 1, key: 'id' });
  await expect(vault.diff('t', twice)).rejects.toThrow('the key 77 repeats');
  await expect(vault.import('t', people(1, 5), { append: true })).rejects.toThrow(
    'the key 5 repeats',
  );
  await expect(vault.query('INSERT INTO t (id) VALUES (6)')).rejects.toThrow('the key 6 repeats');
  expect(await vault.diff('t', people(100))).toEqual([]);
  await expect(vault.import('u', people(1), { sketch: 1 })).rejects.toThrow(/go together/);
  await expect(vault.import('u', people(1), { sketch: 1e6, key: 'id' })).rejects.toThrow(
    /memory: \d+/,
  );
});
