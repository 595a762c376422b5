/** A manifest's size may show its labels' length to a power of two above 16 KiB, and nothing finer. */
import { expect, test } from 'vitest';
import { Vault } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { copyOf, KiB, people, totals, tracedVault } from '../support/vault.js';

/** INSERTs, and enough new tables that the public part of the manifest doubles among them. */
async function sizesOfInserts(
  vault: Vault,
  trace: { name: string; size: number }[],
  table: string,
) {
  for (let i = 0; i < 40; i++) {
    await vault.query(`INSERT INTO "${table}" VALUES (${i})`);
    if (i % 4 === 0) await vault.import(`more${i}`, [{ n: 1 }]);
  }
  const sizes = trace
    .filter(({ name }) => /^(manifests|history)\/\d/.test(name))
    .map(({ size }) => size);
  expect(new Set(sizes.filter((size) => size > 16 * KiB)).size).toBeGreaterThan(3);
  return sizes;
}

test('the commit at which a manifest grows does not depend on any name, type or note', async () => {
  const runs = [];
  for (const length of [1, 250]) {
    const { vault, store } = await tracedVault({ memory: 256 * KiB });
    const [table, column] = ['t', '表'].map((letter) => letter.repeat(length));
    const wide = Array.from({ length: 15 }, (_, i) => [column + i, length > 1 ? 'text' : 1]);
    await vault.import('wide', [Object.fromEntries(wide)]);
    await vault.import(table, [{ [column]: 1 }]);
    await vault.index(table, column);
    await vault.query(`SELECT "${column}" FROM "${table}"`, {
      maxRows: 1,
      save: 's'.repeat(length),
    });
    runs.push(await sizesOfInserts(vault, store.trace, table));
  }
  expect(runs[1]).toEqual(runs[0]);
});

test('nor on whether an earlier save failed, or how many rows a DELETE left', async () => {
  const { vault, memory, settings } = await tracedVault({ memory: 256 * KiB });
  await vault.import('t', [{ n: 0 }]);
  await vault.import('big', people(1000));
  const runs = [];
  for (const [matches, deleted] of [
    [1, 0],
    [3, 1000],
  ]) {
    const store = recordTrace(copyOf(memory));
    const copy = await Vault.open({ ...settings, store });
    const saving = copy.query(`SELECT * FROM big WHERE id < ${matches}`, {
      maxRows: 2,
      save: 'few',
    });
    expect(
      await saving.then(
        () => true,
        () => false,
      ),
    ).toBe(matches === 1);
    await copy.query(`DELETE FROM big WHERE id < ${deleted}`);
    runs.push(await sizesOfInserts(copy, store.trace, 't'));
  }
  expect(runs[1]).toEqual(runs[0]);
});

test('labels past 16 KiB show as a power of two, and long ones in any script fit', async () => {
  const sizes = [];
  for (const length of [40, 45, 100]) {
    const { vault, settings, store } = await tracedVault();
    const columns = Array.from({ length: 100 }, (_, i) => ['"😀'.repeat(length / 2 + 3) + i, 1]);
    const name = '"😀'.repeat(85);
    await vault.import(name, [Object.fromEntries(columns)]);
    sizes.push(store.trace.findLast(({ method }) => method === 'PUT')!.size);
    const again = await Vault.open(settings);
    expect((await again.describe(name)).columns.map(({ name }) => name)).toEqual(
      columns.map(([name]) => name),
    );
    expect((await again.history())[0].summary).toMatch(/^created ""😀.*\.\.\.$/u);
  }
  expect([sizes[1] - sizes[0], sizes[2] - sizes[0]]).toEqual([0, 32 * KiB]);
});

test('explain gives what a save sends: alone, when it archives tokens, and for a single writer', async () => {
  const { vault, run } = await tracedVault();
  await vault.import('t', people(3));
  for (let version = 2; version < 255; version++) await vault.restore(version);
  for (const save of ['plain', 'archiving', 'single']) {
    if (save === 'single') await vault.setSingleWriter(true);
    const explained = await vault.explain('SELECT * FROM t', { maxRows: 3, save });
    const { trace } = await run('SELECT * FROM t', { maxRows: 3, save });
    expect(explained).toMatchObject(totals(trace));
    expect(trace.filter(({ name }) => name.startsWith('ancestry/'))).toHaveLength(
      save === 'archiving' ? 2 : 0,
    );
  }
});
