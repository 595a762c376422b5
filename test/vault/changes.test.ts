/** Bounded writes, open pages and index tails, held to a plain array and to equal traces. */
import { describe, expect, test } from 'vitest';
import { assertIndistinguishable } from '../../server-mock/index.js';
import { BoundError, MemoryStore, Vault } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { FIXTURE_KEY, formatFixture } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { damage, DAMAGES, namesIn } from '../support/stores.js';
import { byId, copyOf, expectSameOutline, exported, KiB, MiB } from '../support/vault.js';
import { people, rowsOf, totals, tracedVault } from '../support/vault.js';

const BY_INDEX = { plan: 'index', maxRows: 3 } as const;
const lookUp = (vault: Vault, id: number, table = 't') =>
  rowsOf(vault, `SELECT * FROM ${table} WHERE id = $1`, { ...BY_INDEX, params: [id] });
const changesIn = (store: MemoryStore) => namesIn(store, /\/changes$/);

async function runModel(seed: number, steps: number, memory: number, sketch: object) {
  const { vault, run, settings } = await tracedVault({ memory });
  const random = seeded(seed);
  let model = people(random.pick([0, 40, 2500]));
  let nextId = model.length;
  const types = { id: 'integer', name: 'text', age: 'integer', note: 'text' } as const;
  await vault.import('t', model, { ...sketch, types });
  await vault.index('t', 'id');
  const note = () => 'é'.repeat(random.pick([0, 3, 15, 15, 15, 70, 70, 900]));

  for (let step = 0; step < steps; step++) {
    const first = random.pick([random.below(nextId + 1), nextId - 3, 0]);
    const count = random.pick([1, 1, 4, 60]);
    const isHit = ({ id }) => id >= first && id < first + count;
    const hits = model.filter(isHit).length;
    const maxRows = random.pick([count, count, count + 90, Math.max(1, count - 2), undefined]);
    const where = `WHERE id >= ${first} AND id < ${first + count}`;
    const write = async (sql: string, after: typeof model) => {
      const plan = count === 1 && maxRows === 1 && step % 2 ? 'index' : 'auto';
      const written = vault.query(`${sql} ${where}`, { maxRows, plan });
      if (maxRows !== undefined && hits > maxRows) {
        return expect(written).rejects.toThrow(BoundError);
      }
      expect((await written).rowCount).toBe(hits);
      model = after;
    };
    const kind = random.below(20);
    if (kind < 5) {
      const row = { id: nextId++, name: 'new', age: 2 ** random.below(40), note: note() };
      await vault.query('INSERT INTO t VALUES ($1, $2, $3, $4)', { params: Object.values(row) });
      model = [...model, row];
    } else if (kind < 8) {
      const rows = people(random.pick([30, 500, 1500]), nextId);
      if (random.below(25) === 0) rows[3].note = 'w'.repeat(70_000);
      nextId += rows.length;
      await vault.import('t', rows, { append: true });
      model = [...model, ...rows];
    } else if (kind < 15) {
      const text = note();
      const after = model.map((row) => (isHit(row) ? { ...row, age: step, note: text } : row));
      await write(`UPDATE t SET age = ${step}, note = '${text}'`, after);
    } else if (kind < 19) {
      await write(
        'DELETE FROM t',
        model.filter((row) => !isHit(row)),
      );
    } else await vault.vacuum('t');

    const wanted = model.filter(({ id }) => id === first);
    expect(await lookUp(vault, first), `step ${step}`).toEqual(wanted);
    if (step % 4 === 0) expect(await exported(vault, 't'), `step ${step}`).toEqual(model);
  }

  expect((await vault.describe('t')).rows).toBe(model.length);
  for (const plan of ['memory', 'segmented', 'index'] as const) {
    const [sql, options] = ['SELECT * FROM t WHERE id < 2', { plan, maxRows: 2 }];
    const { value, trace } = await run(sql, options);
    expect(byId(value!)).toEqual(model.filter(({ id }) => id < 2));
    expect(await vault.explain(sql, options)).toMatchObject(totals(trace));
  }
  if ('key' in sketch) expect(await vault.diff('t', model)).toEqual([]);
  await vault.gc({ graceMs: 0 });
  await vault.verify();
  const store = new MemoryStore();
  await vault.copy({ store });
  const copy = await Vault.open({ ...settings, store });
  expect(await exported(copy, 't')).toEqual(model);
  expect(await lookUp(copy, 1)).toEqual(model.filter(({ id }) => id === 1));
}

describe('random small writes agree with a plain array, in its order', () => {
  test('in a short run', () => runModel(1, 12, 4 * MiB, {}));

  const seeds = Array.from({ length: process.env.HUSHTABLE_TEST_FULL ? 20 : 2 }, (_, i) => i + 2);
  test.each(seeds)('with seed %i', { tags: ['slow'], timeout: 300_000 }, (seed) =>
    runModel(seed, 50, seed % 2 ? MiB : 8 * MiB, seed % 3 ? {} : { sketch: 3, key: 'id' }),
  );
});

describe.each([
  ['a change', 0, {}],
  ['a change with a sketch', 0, { sketch: 4, key: 'id' }],
  ['a fold', 256, {}],
])('%s', (_, earlierSlots, sketch) => {
  test(
    'looks alike, then and later, for no match, some, the bound, more, and an error',
    { tags: 'key' in sketch ? ['slow'] : [] },
    async () => {
      const setup = await tracedVault({ memory: MiB });
      const rows = people(600);
      await setup.vault.import('t', rows, sketch);
      await setup.vault.index('t', 'id');
      await setup.vault.query(`INSERT INTO t VALUES (-1, 'open', 1, 'page')`);
      if (earlierSlots) {
        await setup.vault.query('DELETE FROM t WHERE false', { maxRows: earlierSlots });
      }
      const statements = [
        'UPDATE t SET age = 1 WHERE false',
        `UPDATE t SET age = 1, note = '' WHERE id IN (-1, 300)`,
        'DELETE FROM t WHERE id >= 595',
        'UPDATE t SET age = 2 WHERE id < 100',
        'UPDATE t SET age = 1 / (id - 7) WHERE id IN (6, 7)',
        'UPDATE t SET id = 5 WHERE id = 400',
      ];
      const runs = [];
      for (const sql of statements) {
        const memory = copyOf(setup.memory);
        const store = recordTrace(memory);
        const vault = await Vault.open({ ...setup.settings, store });
        const failed = await vault.query(sql, { maxRows: 5 }).then(
          () => false,
          () => true,
        );
        const [{ n }] = await rowsOf(vault, 'SELECT count(*) AS n FROM t');
        await rowsOf(vault, 'SELECT * FROM t ORDER BY 2', { plan: 'segmented', maxRows: 'all' });
        await vault.query(`INSERT INTO t VALUES (-2, 'next', 1, 'row')`);
        await lookUp(vault, 300);
        const trace = store.trace.splice(0);
        await vault.gc({ graceMs: 0 });
        runs.push({ failed, n, trace, changes: changesIn(memory).length });
      }
      expectSameOutline(runs.map(({ trace }) => trace));
      assertIndistinguishable(
        runs.map(({ trace }) => trace.filter(({ name }) => !name.startsWith('orams/'))),
      );
      expect(runs.map(({ failed }) => failed)).toEqual([
        false,
        false,
        false,
        true,
        true,
        'key' in sketch,
      ]);
      expect(runs.map(({ n }) => n)).toEqual([601, 601, 596, 601, 601, 601]);
      expect(runs[0].changes).toBe(earlierSlots ? 0 : 1);
    },
  );
});

test(
  'the pages of a write that broke a constraint look like any others, and never count',
  { tags: ['slow'] },
  async () => {
    const setup = await tracedVault({ memory: MiB });
    await setup.vault.query('CREATE TABLE t (id int, name text NOT NULL, age int, note text)');
    await setup.vault.index('t', 'id');
    const traces = [];
    for (const name of ['', null]) {
      const store = recordTrace(copyOf(setup.memory));
      const vault = await Vault.open({ ...setup.settings, store });
      const rows = [...people(2000), { id: -1, name, age: 0, note: '' }];
      await vault
        .import('t', rows, { append: true })
        .catch((error) => expect(error.message).toMatch(/null/i));
      const kept = name === null ? [] : rows;
      expect([await exported(vault, 't'), await lookUp(vault, 5)]).toEqual([
        kept,
        kept.slice(5, 6),
      ]);
      // These pages merge with the others, and make the index due.
      await vault.import('t', people(5000, 2000), { append: true });
      expect(await lookUp(vault, 5)).toEqual(kept.slice(5, 6));
      expect(await rowsOf(vault, 'SELECT count(*) AS n FROM t')).toEqual([
        { n: kept.length + 5000 },
      ]);
      traces.push(store.trace.splice(0));
      await vault.verify();
    }
    expectSameOutline(traces);
  },
);

test('a sketch stays true when a small write gives it a longer key', async () => {
  const { vault } = await tracedVault();
  const rows = people(20);
  await vault.import('t', rows, { sketch: 3, key: 'name' });
  const name = 'n'.repeat(40);
  await vault.query('UPDATE t SET name = $1 WHERE id = 2', { maxRows: 1, params: [name] });
  await vault.query('DELETE FROM t WHERE id = 3', { maxRows: 1 });
  const taken = vault.query(`INSERT INTO t VALUES (50, $1, 0, '')`, { params: [name] });
  await expect(taken).rejects.toThrow(/repeats/);
  expect(await vault.diff('t', rows.with(2, { ...rows[2], name }))).toEqual([
    { change: 'added', key: rows[3].name },
  ]);
});

test('an append that asks for a new sketch on a key that repeats changes nothing', async () => {
  const { vault } = await tracedVault();
  await vault.import('t', people(45), { sketch: 3, key: 'id' });
  const appending = vault.import('t', people(1, 45), { append: true, sketch: 3, key: 'note' });
  await expect(appending).rejects.toThrow(/repeats in the column "note"/);
  expect(await vault.diff('t', people(45))).toEqual([]);
});

test('folding does not show whether a row that was made wide is still there', async () => {
  const setup = await tracedVault({ memory: MiB });
  await setup.vault.import('t', people(300));
  await setup.vault.query(`UPDATE t SET note = repeat('w', 500) WHERE id = 9`, { maxRows: 1 });
  const traces = [];
  for (const id of [9, 10]) {
    const store = recordTrace(copyOf(setup.memory));
    const vault = await Vault.open({ ...setup.settings, store });
    await vault.query(`DELETE FROM t WHERE id = ${id}`);
    await rowsOf(vault, 'SELECT * FROM t ORDER BY 2', { plan: 'segmented', maxRows: 'all' });
    traces.push(store.trace);
  }
  expectSameOutline(traces);
});

test('a lookup that deleted rows crowd out is refused, never short', async () => {
  const { vault, run } = await tracedVault({ memory: 4 * MiB });
  await vault.import('t', people(2000));
  await vault.index('t', 'id');
  await vault.query('DELETE FROM t WHERE id < 200', { maxRows: 200 });
  const crowded = await run('SELECT id FROM t WHERE id <= 201', BY_INDEX);
  const plain = await run('SELECT id FROM t WHERE id BETWEEN 198 AND 201', BY_INDEX);
  expect(crowded.error.message).toMatch(/since changed or deleted/);
  expect(plain.value).toEqual([{ id: 200 }, { id: 201 }]);
  expectSameOutline([crowded.trace, plain.trace]);
  await vault.index('t', 'id');
  expect(await rowsOf(vault, 'SELECT id FROM t WHERE id <= 201', BY_INDEX)).toEqual(plain.value);
});

test('a key that is too long for a fence does not stop a write, and is found', async () => {
  const { vault } = await tracedVault({ memory: 4 * MiB });
  const keys = Array.from({ length: 60 }, (_, id) =>
    `${(id * 7) % 60}\u{10ffff}`.padEnd(300, '\ud7ff'),
  );
  await vault.import(
    't',
    keys.map((key, id) => ({ id, key })),
  );
  await vault.index('t', 'key');
  await vault.query(`UPDATE t SET key = key || repeat('x', 2000) WHERE id % 3 > 0`);
  for (const id of [0, 1, 17, 58, 59]) {
    const params = [keys[id] + 'x'.repeat(id % 3 > 0 ? 2000 : 0)];
    expect(await rowsOf(vault, 'SELECT id FROM t WHERE key = $1', { ...BY_INDEX, params })).toEqual(
      [{ id }],
    );
  }
});

test('a rebuilt index does not show that a write made a key longer', async () => {
  const traces = [];
  for (const id of [3, 9999]) {
    const { vault, run } = await tracedVault();
    const rows = people(40).map((row) => ({ ...row, note: 'x'.repeat(row.id === 3 ? 0 : 200) }));
    await vault.import('t', rows);
    await vault.index('t', 'name');
    const name = 'y'.repeat(100);
    const write = await run('UPDATE t SET name = $1 WHERE id = $2', { params: [name, id] });
    const lookup = { params: [name], plan: 'index', maxRows: 1 } as const;
    const read = await run('SELECT id FROM t WHERE name = $1', lookup);
    expect(read.value).toEqual(id === 3 ? [{ id }] : []);
    traces.push([...write.trace, ...read.trace]);
  }
  expectSameOutline(traces);
});

test('a rebuilt sketch does not show whether a write failed', async () => {
  const traces = [];
  for (const id of [3, 9999]) {
    const { vault, run } = await tracedVault();
    const rows = people(300).map(({ id }) => ({ id, s: id ? `key ${id}` : 'k'.repeat(200) }));
    await vault.import('t', rows, { sketch: 10, key: 's' });
    await vault.query('DELETE FROM t WHERE id = 0', { maxRows: 1 });
    const { error, trace } = await run('INSERT INTO t SELECT * FROM t WHERE id = $1', {
      params: [id],
    });
    expect(error !== undefined).toBe(id === 3);
    traces.push(trace);
  }
  expectSameOutline(traces);
});

test('a row that would make an index enormous outdates it, with a warning', async () => {
  const warnings: string[] = [];
  const { vault, run } = await tracedVault({ onWarning: (text: string) => warnings.push(text) });
  await vault.import('t', people(300));
  await vault.index('t', 'id');
  const note = 'x'.repeat(900 * KiB);
  const { trace } = await run('INSERT INTO t (id, note) VALUES (300, $1)', { params: [note] });
  expect(totals(trace).bytesUp).toBeLessThan(4 * MiB);
  expect(warnings).toEqual([expect.stringContaining('its index on "id"')]);
  expect((await exported(vault, 't')).at(-1)).toMatchObject({ id: 300, note });
  const lookup = await run('SELECT id FROM t WHERE id = 300', { plan: 'index', maxRows: 1 });
  expect(lookup.error.message).toContain('outdated');
});

test('INSERTs and UPDATEs in turn do not make a table grow', async () => {
  const { vault } = await tracedVault({ memory: MiB });
  await vault.import('t', people(3));
  const pages = [];
  for (let id = 3; id < 12; id++) {
    await vault.query(`INSERT INTO t VALUES (${id}, 'n', 1, '')`);
    await vault.query(`UPDATE t SET age = age + 1, name = 'longer' WHERE id >= 3`);
    pages.push((await vault.describe('t')).pages);
  }
  expect(new Set(pages)).toEqual(new Set([4]));
  expect((await exported(vault, 't')).slice(3).map(({ age }) => age)).toEqual([
    10, 9, 8, 7, 6, 5, 4, 3, 2,
  ]);
});

test('a vault of format 1 takes small writes, and its index and sketch stay true', async () => {
  const { store } = formatFixture(1);
  const vault = await Vault.open({ store, key: FIXTURE_KEY, stateDir: false, memory: 256 * KiB });
  const before = await exported(vault, 'notes');
  const index = namesIn(store, /^blobs\/.*root/);
  await vault.query(`INSERT INTO notes VALUES (12, 'new')`);
  expect(namesIn(store, /^blobs\/.*root/)).toEqual(index);
  expect(await lookUp(vault, 12, 'notes')).toEqual([{ id: 12, note: 'new' }]);
  await vault.query(`UPDATE notes SET note = 'changed' WHERE id = 3`, { maxRows: 1 });
  await vault.query('DELETE FROM notes WHERE id = 4', { maxRows: 1 });
  const after = [...before, { id: 12, note: 'new' }]
    .with(3, { id: 3, note: 'changed' })
    .toSpliced(4, 1);
  for (const id of [2, 3, 4, 5, 12]) {
    expect(await lookUp(vault, id, 'notes')).toEqual(after.filter((row) => row.id === id));
  }
  expect([await exported(vault, 'notes'), await vault.diff('notes', after)]).toEqual([after, []]);
  expect(await vault.verify()).toMatchObject({ indexes: 1 });
});

describe('damage to a table with changes', () => {
  async function changed() {
    const setup = await tracedVault({ memory: MiB });
    await setup.vault.import('t', people(50));
    await setup.vault.index('t', 'id');
    await setup.vault.query('DELETE FROM t WHERE id = 1', { maxRows: 1 });
    await setup.vault.query('UPDATE t SET age = -1 WHERE id = 2', { maxRows: 1 });
    await setup.vault.gc({ graceMs: 0 });
    return setup;
  }

  const CHANGED = people(50)
    .with(2, { ...people(1, 2)[0], age: -1 })
    .toSpliced(1, 1);
  const copiesIn = (store: MemoryStore) => namesIn(store, /\/changes(-twin)?$/);

  test('damage to either copy of the changes costs nothing, and repair mends it', async () => {
    const setup = await changed();
    expect(copiesIn(setup.memory)).toHaveLength(2);
    for (const name of copiesIn(setup.memory)) {
      for (const how of Object.values(DAMAGES)) {
        const store = copyOf(setup.memory);
        damage(store, name, how);
        const vault = await Vault.open({ ...setup.settings, store });
        expect(await exported(vault, 't')).toEqual(CHANGED);
        expect(await (await vault.export('t', { salvage: true })).toArray()).toHaveLength(49);
        expect([await lookUp(vault, 1), await lookUp(vault, 2)]).toEqual([[], [CHANGED[1]]]);
        const faults = [{ table: 't', objects: [name], rowsLost: 0 }];
        await expect(vault.verify()).rejects.toMatchObject({ faults });
        expect(await vault.repair()).toMatchObject({ mended: faults, remaining: [] });
        store.objects.delete(copiesIn(store).find((other) => other !== name)!);
        expect(await exported(vault, 't')).toEqual(CHANGED);
      }
    }
  });

  test('a write and a copy go on from the twin, and store both copies again', async () => {
    const { vault, memory, settings } = await changed();
    damage(memory, changesIn(memory)[0]);
    const store = new MemoryStore();
    await vault.copy({ store });
    await vault.query('DELETE FROM t WHERE id = 0', { maxRows: 1 });
    const copy = await Vault.open({ ...settings, store });
    await Promise.all([vault.verify(), copy.verify()]);
    expect([await exported(vault, 't'), await exported(copy, 't')]).toEqual([
      CHANGED.slice(1),
      CHANGED,
    ]);
  });

  test('if both copies are lost, no row is given until that loss is accepted', async () => {
    const { vault, memory } = await changed();
    const objects = copiesIn(memory);
    for (const name of objects) damage(memory, name);
    for (const read of [
      () => rowsOf(vault, 'SELECT 1 FROM t'),
      () => lookUp(vault, 1),
      () => exported(vault, 't'),
      () => vault.query('DELETE FROM t WHERE id = 3', { maxRows: 1 }),
      () => vault.vacuum('t'),
    ]) {
      await expect(read()).rejects.toMatchObject({ exitStatus: 5 });
    }
    const advice = expect.stringContaining('deleted rows come back');
    const faults = [{ table: 't', objects, rowsLost: 49, advice }];
    const salvaged: unknown[] = [];
    const salvage = async () => {
      for await (const row of await vault.export('t', { salvage: true })) salvaged.push(row);
    };
    await expect(salvage()).rejects.toMatchObject({ faults });
    expect(salvaged).toEqual([]);
    await expect(vault.verify()).rejects.toMatchObject({ faults });
    expect((await vault.repair()).remaining).toMatchObject(faults);
    expect((await vault.repair({ acceptLoss: true })).mended).toHaveLength(1);
    expect([await exported(vault, 't'), await lookUp(vault, 2)]).toEqual([
      people(50),
      people(1, 2),
    ]);
  });

  test('a lost page of replacements costs just those rows', async () => {
    const { vault, memory, run } = await changed();
    memory.objects.delete((await run('SELECT 1 FROM t')).trace.at(-1)!.name);
    await expect(vault.verify()).rejects.toThrow(/lost 1 of its 49 rows/);
    await vault.repair({ acceptLoss: true });
    expect(await exported(vault, 't')).toEqual(people(50).toSpliced(1, 2));
    expect([await lookUp(vault, 2), await lookUp(vault, 3)]).toEqual([[], people(1, 3)]);
  });
});
