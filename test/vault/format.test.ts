/** The fixtures are vaults as each format stored them. A released format's is never made again. */
import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { Vault } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { FIXTURE_KEY as KEY, formatFixture, readByTheBook } from '../support/fixtures.js';
import { namesIn } from '../support/stores.js';
import { exported, rowsOf, totals } from '../support/vault.js';

const MIXED = [
  {
    b: true,
    i: -9223372036854775808n,
    d: 1.5,
    t: 'é😀',
    day: '0001-01-01',
    at: '9999-12-31T23:59:59.999999',
  },
  { b: null, i: null, d: null, t: null, day: null, at: null },
  { b: false, i: 7, d: -1e300, t: '', day: '2024-02-29', at: '1969-12-31T23:59:59' },
];
const NOTES = Array.from({ length: 12 }, (_, id) => ({
  id,
  note: id === 5 ? 'wide'.repeat(100) : `n${id}`,
}));

type Fixture = ReturnType<typeof formatFixture>;

function firstPage({ openObject }: Fixture, { id }: { id: string }) {
  return openObject(`tables/${id}/0`, `tables/${id}`, `tables/${id}/0#0`, 65_536 + 28);
}

/** The first two columns of the table "notes", as the format page says that they lie. */
function notesIn(page: Buffer) {
  const rows = page.readUInt32LE(0);
  const [ids, notes] = [8, 16].map((header) => page.readUInt32LE(header));
  expect([page[12], page[20]]).toEqual([0, 1]);
  let text = notes + 2 * rows + Math.ceil(rows / 8);
  return Array.from({ length: rows }, (_, i) => ({
    id: page.readInt8(ids + i),
    note: page.toString('utf8', text, (text += page.readInt16LE(notes + 2 * i))),
  }));
}

describe('a vault of format 1', () => {
  async function expectWhole(vault: Vault) {
    expect(await vault.verify()).toMatchObject({ indexes: 1, savedResults: 1 });
    expect(await exported(vault, 'mixed')).toEqual(MIXED);
    expect(await exported(vault, 'backwards')).toEqual(NOTES.toReversed());
    expect(
      await rowsOf(vault, 'SELECT * FROM notes WHERE id BETWEEN 4 AND 6', {
        plan: 'index',
        maxRows: 3,
      }),
    ).toEqual(NOTES.slice(4, 7));
    expect(await vault.diff('notes', NOTES.slice(1))).toEqual([{ change: 'removed', key: 0 }]);
  }

  test('opens whole, with either key, and takes writes', async () => {
    const options = { store: formatFixture(1).store, stateDir: false as const };
    const vault = await Vault.open({ ...options, key: KEY });
    expect(await vault.tables()).toHaveLength(3);
    await expectWhole(vault);
    expect(await vault.repair()).toEqual({ mended: [], remaining: [] });
    expect(readByTheBook(options.store, KEY).body.format).toBe(1);
    await vault.query('DELETE FROM notes WHERE id > 0');
    expect(
      await exported(await Vault.open({ ...options, passphrase: 'format one' }), 'notes'),
    ).toEqual(NOTES.slice(0, 1));
  });

  test('becomes format 2 at its first write, with no page uploaded again', async () => {
    const fixture = formatFixture(1);
    const store = recordTrace(fixture.store);
    const open = () => Vault.open({ store, key: KEY, stateDir: false });
    const vault = await open();
    const before = await vault.tables();
    await vault.restore(fixture.body.version);
    expect(store.trace.filter(({ name }) => !/^(manifests|history)\//.test(name))).toEqual([]);
    expect(readByTheBook(fixture.store, KEY).body).toMatchObject({
      format: 2,
      ancestry: expect.stringMatching(`^.{16}${fixture.body.history.join('')}$`),
    });
    expect(await (await open()).tables()).toEqual(before);
    await expectWhole(await open());
  });

  test('with hundreds of tokens has them archived by that write, as explain says', async () => {
    const fixture = formatFixture(1);
    // The manifest is moved to a high number by commits, and then given format 1's body again.
    const busy = await Vault.open({ store: fixture.store, key: KEY, stateDir: false });
    for (let version = fixture.body.version; version < 300; version++) await busy.restore(version);
    for (const name of namesIn(fixture.store, /^(history|ancestry|manifests.*\.)/))
      fixture.store.objects.delete(name);
    const history = Array.from({ length: 290 }, (_, i) => i.toString(16).padStart(16, '0'));
    readByTheBook(fixture.store, KEY).rewrite({ ...fixture.body, version: 300, history });

    const store = recordTrace(fixture.store);
    const open = () => Vault.open({ store, key: KEY, stateDir: false });
    const [vault, options] = [await open(), { maxRows: 1, save: 'one' }];
    const explained = await vault.explain('SELECT 1', options);
    store.trace.splice(0);
    await vault.query('SELECT 1', options);
    expect(explained).toMatchObject(totals(store.trace));
    const { body, openObject } = readByTheBook(fixture.store, KEY);
    const archive = openObject(`ancestry/0000000000000174-${history[126]}`);
    expect(body.ancestry.slice(16) + archive.toString('hex').slice(16)).toBe(history.join(''));
    expect(body.firstKnownVersion).toBe(11);
    await (await open()).verify();
  });

  test('gives the same rows to a reader written from the format page', () => {
    const fixture = formatFixture(1);
    const table = fixture.body.tables.find(({ name }) => name === 'notes');
    expect(notesIn(firstPage(fixture, table.extents[0]))).toEqual(NOTES);
  });
});

describe('a vault of format 2', () => {
  const COSTS = NOTES.map((row) => ({ ...row, cost: `${row.id}.50` }));
  const NEW_TYPES = [
    {
      clock: '23:59:59.999999',
      span: '1 year 2 mons 3 days 04:05:06.7',
      price: '19.99',
      scales: '2.5',
      wide: '12345678901234567890.12',
    },
    { clock: null, span: null, price: null, scales: null, wide: null },
    { clock: '00:00:00', span: '-1 days', price: '-0.10', scales: '19.990', wide: 'NaN' },
  ];
  const exactly = { decimals: 'string' } as const;

  test('opens whole, with either key, and takes writes', async () => {
    const options = { store: formatFixture(2).store, stateDir: false as const };
    const vault = await Vault.open({ ...options, key: KEY });
    const rows = async (name: string) => (await vault.export(name, exactly)).toArray();
    expect(await vault.verify()).toMatchObject({ tables: 2, indexes: 2, savedResults: 1 });
    expect(await rows('mixed')).toEqual(MIXED.map((row, i) => ({ ...row, ...NEW_TYPES[i] })));
    expect(
      await rowsOf(vault, 'SELECT b FROM mixed WHERE price > 0', { plan: 'index', maxRows: 3 }),
    ).toEqual([{ b: true }]);
    expect(await rows('backwards')).toEqual(COSTS.toReversed());
    const lookup = { ...exactly, plan: 'index', maxRows: 3 } as const;
    expect(await rowsOf(vault, 'SELECT * FROM notes WHERE cost BETWEEN 4 AND 7', lookup)).toEqual(
      COSTS.slice(4, 7),
    );
    expect(await vault.diff('notes', COSTS.slice(1))).toEqual([{ change: 'removed', key: 0 }]);

    const history = await vault.history();
    expect(history.map(({ summary }) => summary)).toEqual([
      'failed to save "failed"',
      'dropped "dropped"',
      'collected garbage',
    ]);
    await vault.restore(history[2].version);
    await vault.gc({ graceMs: 0 });
    const again = await Vault.open({ ...options, passphrase: 'format two' });
    expect(await exported(again, 'dropped')).toEqual([{ n: 1 }]);
  });

  test('gives the same rows, twin, ancestry and snapshot to a reader written from the format page', () => {
    const fixture = formatFixture(2);
    const { store, name, body, openObject } = fixture;
    const [mixed, notes] = body.tables;
    expect([notes.labels.name, notes.rowCount, notes.indexes[0].column]).toEqual([
      'notes',
      '0000000000000012',
      '0002',
    ]);
    expect(notesIn(firstPage(fixture, notes.extents[0]))).toEqual(NOTES);

    const page = firstPage(fixture, mixed.extents[0]);
    const [price, scales, wide] = [8, 9, 10].map((column) => {
      const header = page.subarray(8 + 8 * column);
      return { flags: [...header.subarray(4, 8)], data: page.subarray(header.readUInt32LE(0)) };
    });
    expect([price.flags, price.data.readInt16LE(0)]).toEqual([[1, 1, 2, 0], 1999]);
    expect([scales.flags, scales.data.readInt16LE(0), scales.data[7]]).toEqual([
      [1, 1, 3, 1],
      2500,
      1,
    ]);
    const coefficient = wide.data.readBigUInt64LE(0) + (wide.data.readBigInt64LE(8) << 64n);
    expect([wide.flags, coefficient, wide.data.readUInt16LE(18)]).toEqual([
      [5, 1, 0, 0],
      1234567890123456789012n,
      2,
    ]);

    const { data } = store.objects.get(name)!;
    expect(data.length).toBe(12 + 2 * 92 + 28 + 8192 + 16384);
    const digest = createHash('sha256').update(data).digest('hex').slice(0, 16);
    const twin = Buffer.from(store.objects.get(`${name}.${digest}`)!.data);
    expect(twin.equals(Buffer.concat([Buffer.from('TWIN\n'), data]))).toBe(true);

    const tokens: string[] = body.ancestry.match(/.{16}/g);
    const numbered = (version: number) => String(version).padStart(16, '0');
    const oldest = body.version - tokens.length + 1;
    const archive = `ancestry/${numbered(oldest)}-${tokens.at(-1)}`;
    expect(openObject(archive).length).toBe(8 * oldest);
    expect(openObject(`${archive}.twin`)).toEqual(openObject(archive));
    const snapshot = openObject(`history/${numbered(body.version - 1)}-${tokens[0]}`);
    expect(JSON.parse(String(snapshot))).toMatchObject({
      ancestry: tokens[1],
      tables: body.tables,
    });
  });

  test('is stored under the same names when it is written again', async () => {
    const { store, body } = formatFixture(2);
    await (await Vault.open({ store, key: KEY, stateDir: false })).setSingleWriter(true);
    const written = readByTheBook(store, KEY).body;
    const { version, committedAt, summary, ancestry, garbageBytes } = written;
    expect(written).toEqual({
      ...body,
      singleWriter: true,
      version,
      committedAt,
      summary,
      ancestry,
      garbageBytes,
    });
  });

  test('has the header and the number by which a reader of format 1 alone refuses it', () => {
    const { store, name, body } = formatFixture(2);
    expect([store.objects.get(name)!.data[10], body.format]).toEqual([1, 2]);
  });
});

test('a newer format is refused by its number', async () => {
  const { store, name, body, rewrite } = formatFixture(1);
  const open = () => Vault.open({ store, key: KEY, stateDir: false });
  rewrite({ ...body, format: 3 });
  await expect(open()).rejects.toThrow(/has format 3.*upgrade hushtable/);
  await store.put(name, store.objects.get(name)!.data.with(10, 3));
  await expect(open()).rejects.toThrow(/claims format 3/);
});
