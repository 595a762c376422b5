import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { generateKey, MemoryStore, Vault, type Store } from '../../src/index.js';
import {
  copyOf,
  exported,
  intercepted,
  KiB,
  people,
  rowsOf,
  tracedVault,
} from '../support/vault.js';

const ROWS = people(4000).map((row) => (row.id === 3 ? { ...row, note: 'w'.repeat(3000) } : row));
let setup: Awaited<ReturnType<typeof tracedVault>>;
beforeAll(async () => {
  setup = await tracedVault({ memory: 512 * KiB, leaseMs: 1 });
  const { vault } = setup;
  await vault.import('t', ROWS, { sketch: 3, key: 'id' });
  await vault.index('t', 'id');
  await vault.query('SELECT * FROM t WHERE id < 5', { maxRows: 5, save: 'few' });
  await vault.gc({ graceMs: 0 });
});

type Change = (data: Uint8Array, other: Uint8Array) => Uint8Array | undefined;
const flip = (data: Uint8Array, at: number) => data.with(at, data[at] ^ 1);
const CHANGES: Record<string, Change> = {
  'altered at its start': (data) => flip(data, 0),
  'altered in its middle': (data) => flip(data, data.length >> 1),
  'altered at its end': (data) => flip(data, data.length - 1),
  cut: (data) => data.slice(0, -1),
  emptied: () => new Uint8Array(0),
  lengthened: (data) => new Uint8Array([...data, 0]),
  swapped: (_, other) => other,
  missing: () => undefined,
};

function change(store: MemoryStore, name: string, how: Change) {
  const { data } = store.objects.get(name)!;
  const others = [...store.objects]
    .filter(([other]) => other !== name)
    .map(([, object]) => object.data);
  const changed = how(data, others.find((other) => other.length === data.length) ?? others[0]);
  if (changed) store.objects.set(name, { data: changed, modified: 0 });
  else store.objects.delete(name);
}

const USES: [(vault: Vault) => Promise<unknown>, unknown][] = [
  [
    (vault) => rowsOf(vault, 'SELECT * FROM t WHERE id % 1000 = 3'),
    [3, 1003, 2003, 3003].map((id) => ROWS[id]),
  ],
  [
    (vault) => rowsOf(vault, 'SELECT * FROM t WHERE id = 3', { plan: 'index', maxRows: 1 }),
    [ROWS[3]],
  ],
  [(vault) => exported(vault, 'few'), ROWS.slice(0, 5)],
  [(vault) => vault.diff('t', ROWS), []],
];

describe.each(Object.keys(CHANGES))('an object that is %s', (how) => {
  const KINDS = [
    /^manifests/,
    /^tables.*0$/,
    /^tables.*1$/,
    /sketch$/,
    /root$/,
    /spill$/,
    /\/log\//,
    /^orams\/\w+\/0\/0\//,
  ];

  test.each(KINDS)('%s is reported by verify, and never gives a wrong row', async (kind) => {
    const store = copyOf(setup.memory);
    change(
      store,
      [...store.objects.keys()].find((name) => kind.test(name))!,
      CHANGES[how],
    );
    const open = () => Vault.open({ ...setup.settings, store: copyOf(store) });
    await expect(open().then((vault) => vault.verify())).rejects.toMatchObject({ exitStatus: 5 });
    for (const [use, expected] of USES) {
      await open()
        .then(use)
        .then(
          (rows) => expect(rows).toEqual(expected),
          (error) => expect(error).toMatchObject({ exitStatus: 5 }),
        );
    }
  });

  // A sort reads ranges, so bytes that are added after them never reach the client.
  const SORTS = how === 'lengthened' ? [] : ['1/sort', '0/sort'];
  test.each(['iblt', 'oram0', 'segments', ...SORTS])(
    'in the scratch %s fails the query',
    async (label) => {
      const store = copyOf(setup.memory);
      let done = false;
      const hostile = intercepted(store, (method, name) => {
        if (done || method !== 'GET' || !name.includes(`/${label}/`)) return;
        done = true;
        change(store, name, CHANGES[how]);
      });
      const vault = await Vault.open({ ...setup.settings, store: hostile });
      const options = /iblt|oram/.test(label)
        ? { plan: 'classic' as const, maxRows: 2 }
        : { plan: 'segmented' as const, maxRows: 2000 };
      await expect(
        vault.query('SELECT id FROM t WHERE id < 2 ORDER BY 1', options),
      ).rejects.toMatchObject({ exitStatus: 5 });
    },
  );
});

test.each(['iblt', 'oram0'])(
  'an old version of a block of the scratch %s fails the query',
  async (label) => {
    const store = copyOf(setup.memory);
    const replaying: Store = intercepted(store, () => undefined);
    replaying.put = async (name, data) =>
      (name.includes(`/${label}/`) && store.objects.has(name)) || store.put(name, data);
    const vault = await Vault.open({ ...setup.settings, store: replaying });
    const options = { plan: 'classic' as const, maxRows: 2 };
    await expect(
      vault.query('SELECT id FROM t WHERE id < 2 ORDER BY 1', options),
    ).rejects.toMatchObject({ exitStatus: 5 });
  },
);

test('pages that change places, or come from an older version, are noticed', async () => {
  const store = copyOf(setup.memory);
  const vault = await Vault.open({ ...setup.settings, store });
  const firstObject = () => [...store.objects.keys()].findLast((name) => /^tables.*0$/.test(name))!;
  const old = store.objects.get(firstObject())!.data;
  await vault.query('UPDATE t SET age = 0');
  const { data } = store.objects.get(firstObject())!;
  for (const forged of [
    old,
    new Uint8Array([...data.subarray(data.length / 2), ...data.subarray(0, data.length / 2)]),
  ]) {
    await store.put(firstObject(), forged);
    await expect(rowsOf(vault, 'SELECT count(*) FROM t')).rejects.toMatchObject({ exitStatus: 5 });
  }
});

test('a change to the header is made good by the twin; with none, it gives exit 5, or 4 in the key slot', async () => {
  const [name, twin] = [...setup.memory.objects.keys()].filter((name) => /^manifests/.test(name));
  for (let at = 0; at < 120; at++) {
    const store = copyOf(setup.memory);
    change(store, name, (data) => data.with(at, data[at] ^ 2));
    expect(await (await Vault.open({ ...setup.settings, store })).tables()).toHaveLength(2);
    store.objects.delete(twin);
    const exitStatus = at >= 12 && at < 12 + 92 ? 4 : 5;
    await expect(Vault.open({ ...setup.settings, store }), `byte ${at}`).rejects.toMatchObject({
      exitStatus,
    });
  }
});

describe('a client with saved state', () => {
  async function client(from: MemoryStore = setup.memory) {
    const store = Object.assign(copyOf(from), { location: 'here' });
    const settings = { ...setup.settings, store, stateDir: mkdtempSync(join(tmpdir(), 'state-')) };
    const become = (other: MemoryStore) => {
      store.objects.clear();
      other.objects.forEach((object, name) => store.objects.set(name, object));
    };
    return { store, settings, become, vault: await Vault.open(settings) };
  }

  test('refuses a rollback, until it is accepted as a restore', async () => {
    const { vault, settings, become } = await client();
    await vault.drop('few');
    become(setup.memory);
    await expect(vault.tables()).rejects.toThrow(/rolled back/);
    await expect(Vault.open(settings)).rejects.toThrow(/rolled back.*acceptRestore: true/);
    // What the docs warn of: with no saved state, the old vault looks sound.
    expect(await (await Vault.open({ ...settings, stateDir: false })).tables()).toHaveLength(2);
    await Vault.open({ ...settings, acceptRestore: true });
    expect(await exported(await Vault.open(settings), 'few')).toHaveLength(5);
  });

  test.each([1, 3])('refuses a fork that has gone %i versions on', async (commits) => {
    const [ours, theirs] = [await client(), await client()];
    await ours.vault.drop('few');
    for (let i = 0; i < commits; i++) await theirs.vault.import(`u${i}`, people(1));
    ours.become(theirs.store);
    await expect(Vault.open(ours.settings)).rejects.toThrow(/forked/);
    await expect(ours.vault.drop('t')).rejects.toThrow(/forked/);
  });

  test('refuses an old manifest under a new number', async () => {
    const { vault, store, settings } = await client();
    const [, old] = [...store.objects].find(([name]) => name.startsWith('manifests/'))!;
    await vault.drop('few');
    store.objects.set('manifests/0000000000000099', old);
    await expect(Vault.open(settings)).rejects.toMatchObject({ exitStatus: 5 });
  });

  test('refuses an index that was rolled back by itself', async () => {
    const { vault, settings, become } = await client();
    await USES[1][0](vault);
    become(setup.memory);
    await expect(USES[1][0](await Vault.open(settings))).rejects.toMatchObject({ exitStatus: 5 });
  });

  test('refuses a store that was emptied, or given another vault under the same key', async () => {
    const { settings, become } = await client();
    const other = new MemoryStore();
    become(other);
    await expect(Vault.open(settings)).rejects.toMatchObject({ exitStatus: 5 });
    await Vault.create({ ...setup.settings, store: other });
    become(other);
    await expect(Vault.open(settings)).rejects.toThrow(/swapped/);
    await expect(Vault.open({ ...settings, key: generateKey() })).rejects.toMatchObject({
      exitStatus: 4,
    });
  });
});
