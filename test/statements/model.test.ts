/** Random histories against PostgreSQL: undisturbed, with a failure at every request, and killed. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { generateKey, MemoryStore, StoreError, Vault, type OpenOptions } from '../../src/index.js';
import { askPostgres, difference, stopPostgres } from '../sql/postgres.js';
import { formatFixture } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { copyOf, crashing, MiB } from '../support/vault.js';
import { answerOf, differenceFrom, emptyPostgres, expectAgreement } from './beside-postgres.js';
import { makeHistory, MODEL_TABLES, type Step } from './history.js';

afterAll(stopPostgres);

const SCALE = process.env.HUSHTABLE_TEST_FULL ? 10 : 1;
const seeds = (count: number, first: number) =>
  Array.from({ length: count * SCALE }, (_, i) => first + i);
const settingsFor = (store: OpenOptions['store'], key = generateKey()) => ({
  store,
  key,
  stateDir: false as const,
  leaseMs: 0,
});

async function freshHistory(seed: number, length: number) {
  await emptyPostgres();
  return makeHistory(seed, length);
}

/** Throws only what the store throws, or an outcome that is not PostgreSQL's. */
async function replay(vault: Vault, { statements }: Step) {
  for (const { sql, options, expected } of statements) {
    const label = `${sql} ${JSON.stringify(options)}`;
    const ours = await answerOf(vault, sql, options).catch((error) => {
      if (error instanceof StoreError) throw error;
      if (error.code !== expected) throw new Error(`${label}: ${error.message}`, { cause: error });
    });
    if (typeof expected === 'string') expect(ours, label).toBeUndefined();
    else expect(difference(ours!, expected, false), label).toBeUndefined();
    if (ours && /^(INSERT|UPDATE|DELETE)/.test(sql))
      expect(expected, label).toMatchObject({ changed: ours.changed });
  }
}

/** How the vault differs from the state after a step, by scans and then by its indexes. */
async function differenceFromStep(vault: Vault, { contents, indexed }: Step) {
  const byScan = await differenceFrom(vault, contents, MODEL_TABLES);
  if (byScan) return byScan;
  const withIndex = (await vault.tables()).filter(
    ({ name, indexes }) => MODEL_TABLES.test(name) && indexes.length > 0,
  );
  if (
    withIndex
      .map(({ name }) => name)
      .sort()
      .join() !== indexed.join()
  )
    return 'other tables have indexes';
  for (const name of indexed) {
    const found = await answerOf(vault, `SELECT * FROM ${name} WHERE id >= -1000`, {
      plan: 'index',
      maxRows: contents.get(name)!.rows.length + 100,
      memory: 1024 * MiB,
    });
    const byIndex = difference(found, contents.get(name)!, false);
    if (byIndex) return `the index of ${name}: ${byIndex}`;
  }
  return undefined;
}

const versionOf = async (vault: Vault) => (await vault.history({ limit: 1 }))[0].version;
const described = ({ statements }: Step) => statements.map(({ sql }) => sql).join('; ');

async function expectFollows(vault: Vault, steps: Step[], seed: number) {
  const { below, pick } = seeded(seed);
  for (const step of steps) {
    await replay(vault, step);
    if (below(25) === 0) await vault.gc({ graceMs: 0 });
    if (below(25) === 0 && step.contents.size > 0)
      await vault.vacuum(pick([...step.contents.keys()]));
    expect(await differenceFromStep(vault, step), described(step)).toBeUndefined();
  }
  await vault.gc({ graceMs: 0 });
  await vault.verify();
}

test.each(seeds(1, 1))('history %i agrees with PostgreSQL', { tags: ['slow'] }, async (seed) => {
  const steps = await freshHistory(seed, 100);
  const memory = seed % 2 ? undefined : 16 * MiB;
  await expectFollows(
    await Vault.create({ ...settingsFor(new MemoryStore()), memory }),
    steps,
    seed,
  );
});

test.each(seeds(1, 100))(
  'history %i goes on from a vault of format 1',
  { tags: ['slow'] },
  async (seed) => {
    const { store, key } = formatFixture(1);
    const vault = await Vault.open(settingsFor(store, key));
    // Its table has an index and a sketch, and the first write is one that needs the index rebuilt.
    await emptyPostgres();
    await askPostgres('CREATE TABLE notes (id bigint, note text)');
    await askPostgres('CREATE INDEX ix_of_format_1 ON notes (id)');
    for (const row of (await answerOf(vault, 'TABLE notes')).rows)
      await askPostgres('INSERT INTO notes VALUES ($1, $2)', row);
    expect(
      await expectAgreement(vault, `UPDATE notes SET note = 'new' WHERE id = 3`, {
        plan: 'index',
        maxRows: 1,
      }),
    ).toBe(true);
    for (const change of ['ADD PRIMARY KEY (id)', 'RENAME note TO s0', 'RENAME TO a']) {
      expect(await expectAgreement(vault, `ALTER TABLE notes ${change}`)).toBe(true);
    }
    await expectFollows(vault, await makeHistory(seed, 30), seed);
  },
);

test.each(seeds(1, 200))(
  'in history %i, a failure at any request leaves a step whole or undone',
  { tags: ['slow'] },
  async (seed) => {
    const steps = await freshHistory(seed, 20);
    const { below } = seeded(seed);
    let memory = new MemoryStore();
    const settings = settingsFor(memory);
    await Vault.create(settings);
    const seen = { undone: 0, whole: 0 };
    for (const [index, step] of steps.entries()) {
      const version = await versionOf(await Vault.open({ ...settings, store: memory }));
      let from = memory;
      for (let at = 1; index > 0; at++) {
        const copy = copyOf(memory);
        const client = crashing(copy);
        const vault = await Vault.open({ ...settings, store: client.store });
        client.arm(at, below(3) > 0);
        const isAcknowledged = await replay(vault, step).then(
          () => true,
          (error) => (expect(error, String(error)).toBeInstanceOf(StoreError), false),
        );
        const next = await Vault.open({ ...settings, store: copy });
        const label = `${described(step)}, at request ${at}`;
        const isWhole = isAcknowledged || (await versionOf(next)) > version;
        expect(
          await differenceFromStep(next, steps[isWhole ? index : index - 1]),
          label,
        ).toBeUndefined();
        seen[isWhole ? 'whole' : 'undone']++;
        if (!client.crashed()) break;
        // The history goes on from among what one of the crashes left behind.
        if (!isWhole && below(at) === 0) from = copy;
      }
      memory = from;
      await replay(await Vault.open({ ...settings, store: memory }), step);
    }
    expect(Math.min(seen.undone, seen.whole)).toBeGreaterThan(15);
    await expectFollows(
      await Vault.open({ ...settings, store: memory }),
      [{ ...steps.at(-1)!, statements: [] }],
      seed,
    );
  },
);

test.each(seeds(1, 300))(
  'in history %i, SIGKILL loses no step that was acknowledged',
  { tags: ['slow'] },
  async (seed) => {
    const steps = await freshHistory(seed, 30);
    const { below } = seeded(seed);
    const folder = mkdtempSync(join(tmpdir(), 'killed-'));
    const settings = settingsFor(folder);
    const vault = await Vault.create(settings);
    let kills = 0;
    for (let next = 1; next < steps.length; kills++) {
      const rest = steps
        .slice(next)
        .map(({ statements }) => statements.map(({ sql, options }) => ({ sql, options })));
      const input = JSON.stringify({
        folder,
        key: [...settings.key],
        steps: rest,
        requests: 30 + below(80),
      });
      const script = join(import.meta.dirname, 'doomed-writer.ts');
      const { signal, status, stdout, stderr } = spawnSync(
        process.execPath,
        ['--import', 'tsx', script],
        { input, encoding: 'utf8' },
      );
      expect(signal === 'SIGKILL' || status === 0, stderr).toBe(true);
      const versions = stdout.split('\n').slice(0, -1).map(Number);
      next += versions.length - 1;
      // The step that was under way is committed if there is a newer version, and else is run again.
      if ((await versionOf(vault)) > versions.at(-1)!) next++;
      expect(
        await differenceFromStep(vault, steps[next - 1]),
        described(steps[next - 1]),
      ).toBeUndefined();
    }
    expect(kills).toBeGreaterThan(1);
    await expectFollows(vault, [{ ...steps.at(-1)!, statements: [] }], seed);
  },
);
