/** What damage costs, what is said of it, and what `repair` does. */
import { beforeAll, describe, expect, test } from 'vitest';
import { generateKey, IntegrityError, MemoryStore, Vault } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { damage, DAMAGES, namesIn } from '../support/stores.js';
import { copyOf, crashing, expectSameOutline, exported, intercepted } from '../support/vault.js';
import { KiB, people, rowsOf, tracedVault } from '../support/vault.js';

const PAGE = 64 * KiB + 28;
/** Sixteen rows fill a page, so the rows of a page are known without asking the code under test. */
const WIDE = Array.from({ length: 90 }, (_, id) => ({ id, text: String(id).padEnd(4000, '.') }));
const SMALL = people(20);

let setup: Awaited<ReturnType<typeof tracedVault>>;
beforeAll(async () => {
  setup = await tracedVault({ memory: 512 * KiB, leaseMs: 0 });
  const { vault } = setup;
  await vault.import('wide', WIDE, { sketch: 2, key: 'id' });
  await vault.import('small', SMALL, { sketch: 2, key: 'id' });
  await vault.index('small', 'id');
  await vault.query('SELECT * FROM small WHERE id < 5', { maxRows: 5, save: 'few' });
});

async function damaged(harm: (store: MemoryStore) => void) {
  const store = copyOf(setup.memory);
  harm(store);
  const warnings: string[] = [];
  const onWarning = (text: string) => warnings.push(text);
  return { store, warnings, vault: await Vault.open({ ...setup.settings, store, onWarning }) };
}

async function salvage(vault: Vault, name: string) {
  const rows: unknown[] = [];
  try {
    for await (const row of await vault.export(name, { salvage: true })) rows.push(row);
    return { rows, faults: [] };
  } catch (error) {
    expect(error).toBeInstanceOf(IntegrityError);
    return { rows, faults: (error as IntegrityError).faults };
  }
}

const faultsOf = (vault: Vault) =>
  vault.verify().then(
    () => [],
    (error: IntegrityError) => error.faults,
  );
const lookUp = (vault: Vault) =>
  rowsOf(vault, 'SELECT * FROM small WHERE id = 3', { plan: 'index', maxRows: 1 });

/** The objects of the table "wide", in order. Each has two pages. */
const wideObjects = () =>
  namesIn(setup.memory, /^tables/).filter(
    (name) => setup.memory.objects.get(name)!.data.length > PAGE,
  );

/** Every object in the full run. Otherwise only one node of each ORAM's tier, and one snapshot. */
function objectsToDamage() {
  const names = [...setup.memory.objects.keys()];
  if (process.env.HUSHTABLE_TEST_FULL) return names;
  const kindOf = (name: string) => /^(orams\/\w+\/\d+\/\d+|history)\//.exec(name)?.[0] ?? name;
  return [...new Map(names.map((name) => [kindOf(name), name])).values()];
}

test.each(Object.keys(DAMAGES) as (keyof typeof DAMAGES)[])(
  'with each object in turn %s, only a damaged page is lost, and the message says what to run',
  { tags: ['slow'] },
  async (how) => {
    const kinds = new Set<string>();
    for (const name of objectsToDamage()) {
      const { vault } = await damaged((store) => damage(store, name, DAMAGES[how]));
      const faults = await faultsOf(vault);
      // A snapshot that is missing is one that gc may have taken.
      expect(faults, name).toHaveLength(how === 'deleted' && name.startsWith('history/') ? 0 : 1);
      const [fault] = faults;
      if (fault) kinds.add(fault.kind);
      expect(fault?.advice ?? '`hushtable ').toContain('`hushtable ');

      const object = wideObjects().indexOf(name);
      const lostPages =
        object < 0 ? [] : how === 'deleted' ? [2 * object, 2 * object + 1] : [2 * object + 1];
      const left = {
        wide: WIDE.filter(({ id }) => !lostPages.includes(id >> 4)),
        small: name.startsWith('tables/') && object < 0 ? [] : SMALL,
      };
      for (const [table, all] of [
        ['wide', WIDE],
        ['small', SMALL],
      ] as const) {
        const salvaged = await salvage(vault, table);
        const rowsLost = all.length - left[table].length;
        expect(salvaged.rows, name).toEqual(left[table]);
        expect(salvaged.faults).toMatchObject(
          rowsLost ? [{ table, rowsLost, objects: [name] }] : [],
        );
        if (rowsLost > 0) expect(fault).toMatchObject({ table, rowsLost, objects: [name] });
      }
      for (const [use, expected] of [
        [() => exported(vault, 'wide'), WIDE],
        [() => lookUp(vault), [SMALL[3]]],
        [() => exported(vault, 'few'), SMALL.slice(0, 5)],
        [() => vault.diff('small', SMALL), []],
      ] as const) {
        await use().then(
          (rows) => expect(rows).toEqual(expected),
          (error) =>
            expect([error.exitStatus, error.message]).toEqual([
              5,
              expect.stringContaining('`vault.'),
            ]),
        );
      }

      const { remaining } = await vault.repair();
      expect(remaining, name).toHaveLength(fault?.rowsLost ? 1 : 0);
      if (remaining.length > 0) await vault.repair({ acceptLoss: true });
      await vault.verify();
      if (fault?.table === 'wide') {
        expect(await exported(vault, 'wide')).toEqual(left.wide);
        expect(await vault.diff('wide', left.wide)).toEqual([]);
      }
      if (left.small.length > 0) expect(await lookUp(vault)).toEqual([SMALL[3]]);
    }
    const expected = ['index', 'manifest', 'pages', 'saved result', 'sketch', 'snapshot'];
    expect([...kinds].sort()).toEqual(expected.slice(0, how === 'deleted' ? -1 : undefined));
  },
);

test('verify lists every fault at once, with the rows that each costs', async () => {
  const [first, , third] = wideObjects();
  const { vault, store } = await damaged((store) => {
    damage(store, first);
    damage(store, namesIn(store, /^manifests/)[1]);
    damage(store, namesIn(store, /root$/)[0]);
  });
  expect(await faultsOf(vault)).toMatchObject([
    { kind: 'manifest', rowsLost: 0 },
    {
      table: 'wide',
      message: expect.stringMatching(/lost 16 of its 90 rows \(page 2 of 6, rows 17 to 32;/),
    },
    { kind: 'index', table: 'small', rowsLost: 0 },
  ]);
  damage(store, third, DAMAGES.deleted);
  await expect(vault.verify()).rejects.toThrow(
    /^3 faults.*lost 42 of its 90 rows \(page 2 of 6, after 16 readable rows; pages 5 to 6 of 6, after 48 readable rows/,
  );
});

test('repair keeps a damaged page, which a backup can still make good, and trims a lengthened object', async () => {
  const [first, second] = wideObjects();
  const { vault, store } = await damaged((store) => {
    damage(store, first);
    damage(store, second, (data) => new Uint8Array([...data, 0]));
  });
  expect(await vault.repair()).toMatchObject({
    mended: [{ objects: [second], rowsLost: 0 }],
    remaining: [{ objects: [first], rowsLost: 16 }],
  });
  store.objects.set(first, setup.memory.objects.get(first)!);
  expect(await vault.repair()).toEqual({ mended: [], remaining: [] });
  expect(await exported(vault, 'wide')).toEqual(WIDE);
});

test('verify, salvage and repair do not show whether the damaged page held any row', async () => {
  const traces = [];
  const losses = [];
  for (const condition of ['false', 'id < 32', 'true']) {
    const memory = copyOf(setup.memory);
    const store = recordTrace(memory);
    const vault = await Vault.open({ ...setup.settings, store });
    await vault.query(`DELETE FROM wide WHERE ${condition}`);
    const written = store.trace.filter(
      ({ method, name }) => method === 'PUT' && /^tables/.test(name),
    );
    damage(memory, written[0].name);
    losses.push((await faultsOf(vault))[0].rowsLost);
    await salvage(vault, 'wide');
    await vault.repair();
    await vault.repair({ acceptLoss: true });
    await rowsOf(vault, 'SELECT 1 FROM wide WHERE false', { plan: 'segmented', maxRows: 'all' });
    traces.push(store.trace);
  }
  expect([losses[0], losses[2]]).toEqual([16, 0]);
  expectSameOutline(traces);
});

test('gc does the rest, and names an index that it cannot tidy', async () => {
  const { vault, store, warnings } = await damaged((store) => {
    for (const name of namesIn(store, /\/log\//)) damage(store, name);
  });
  await vault.drop('wide');
  expect((await vault.gc({ graceMs: 0 })).removed.objects).toBe(4);
  expect(namesIn(store, /^tables/)).toHaveLength(1);
  expect(warnings).toMatchObject([
    expect.stringMatching(/the index of "small" on "id".*hushtable repair/),
    expect.stringMatching(/the saved result "few"/),
  ]);
});

test('objects that gc took from under verify are no fault', async () => {
  const store = copyOf(setup.memory);
  const other = await Vault.open({ ...setup.settings, store });
  let done = false;
  const slow = intercepted(store, async (_, name) => {
    if (done || !name.startsWith('tables/')) return;
    done = true;
    await other.vacuum('wide').then(() => other.gc({ graceMs: 0 }));
  });
  const vault = await Vault.open({ ...setup.settings, store: slow });
  await expect(vault.repair({ acceptLoss: true })).rejects.toMatchObject({ exitStatus: 7 });
  expect(await exported(vault, 'wide')).toEqual(WIDE);
});

describe('the twin', () => {
  test('is read with a warning, and the next write leaves no damage behind', async () => {
    const { vault, warnings } = await damaged((store) =>
      damage(store, namesIn(store, /^manifests/)[0]),
    );
    await vault.tables();
    expect(warnings).toEqual([expect.stringMatching(/twin was read: run .*`hushtable repair`/)]);
    await vault.drop('few');
    await vault.verify();
  });

  test('of an older version is never read in place of a damaged newest', async () => {
    const { vault, store } = await damaged(() => undefined);
    await vault.drop('few');
    const newest = namesIn(store, /^manifests/);
    for (const name of namesIn(setup.memory, /^manifests/))
      store.objects.set(name, setup.memory.objects.get(name)!);
    for (const name of newest) damage(store, name);
    await expect(Vault.open({ ...setup.settings, store })).rejects.toThrow(/both damaged/);
    for (const harm of [DAMAGES.deleted, DAMAGES.flipped]) {
      const copy = copyOf(store);
      damage(copy, newest[harm === DAMAGES.deleted ? 0 : 1], DAMAGES.deleted);
      await expect(Vault.open({ ...setup.settings, store: copy })).rejects.toMatchObject({
        exitStatus: 5,
      });
    }
  });

  test('cannot take a client back, nor onto another branch, and repair does not help it to', async () => {
    const [ours, theirs] = [await damaged(() => undefined), await damaged(() => undefined)];
    await ours.vault.drop('few');
    await theirs.vault.drop('small');
    for (const [from, alarm] of [
      [setup.memory, /rolled back/],
      [theirs.store, /forked/],
    ] as const) {
      for (const name of namesIn(ours.store, /^manifests/)) ours.store.objects.delete(name);
      const twin = namesIn(from, /^manifests/)[1];
      ours.store.objects.set(twin, from.objects.get(twin)!);
      await expect(ours.vault.tables()).rejects.toThrow(alarm);
      await expect(ours.vault.repair()).rejects.toThrow(alarm);
      expect(namesIn(ours.store, /^manifests/)).toEqual([twin]);
    }
  });

  test('keeps a slow writer from taking the number of a manifest that was lost', async () => {
    const { vault, store } = await damaged(() => undefined);
    let done = false;
    const slowStore = intercepted(store, async (method, name) => {
      if (done || method !== 'PUT' || !name.startsWith('manifests/')) return;
      done = true;
      await vault.import('acknowledged', people(1));
      store.objects.delete(name);
    });
    const slow = await Vault.open({ ...setup.settings, store: slowStore });
    await expect(slow.import('late', people(1))).rejects.toMatchObject({ exitStatus: 6 });
    const fresh = await Vault.open({ ...setup.settings, store });
    expect((await fresh.tables()).map(({ name }) => name)).toEqual([
      'wide',
      'small',
      'acknowledged',
      'few',
    ]);
    await fresh.repair();
    await fresh.verify();
  });

  test('goes with a removed key', async () => {
    const { vault, store } = await damaged(() => undefined);
    const [old] = await vault.keys();
    await vault.addKey({ key: generateKey() });
    await vault.removeKey(old.id);
    damage(store, namesIn(store, /^manifests/)[0], DAMAGES.deleted);
    await expect(Vault.open({ ...setup.settings, store })).rejects.toMatchObject({ exitStatus: 4 });
  });

  test.each(['gc', 'repair'] as const)(
    'that a crash left unwritten is no fault, and %s adds it',
    async (upkeep) => {
      const store = copyOf(setup.memory);
      const fault = crashing(store);
      const arming = intercepted(fault.store, (method, name) => {
        if (method === 'PUT' && /^manifests.*\./.test(name)) fault.arm(1, false);
      });
      await (
        await Vault.open({ ...setup.settings, store: arming })
      )
        .drop('few')
        .catch(() => undefined);
      const vault = await Vault.open({ ...setup.settings, store });
      expect(await vault.verify()).toMatchObject({ savedResults: 0 });
      await vault[upkeep]();
      damage(store, namesIn(store, /^manifests/)[0]);
      expect(await (await Vault.open({ ...setup.settings, store })).tables()).toHaveLength(2);
    },
  );
});
