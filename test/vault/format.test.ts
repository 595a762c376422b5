/** The fixtures are vaults as each format stored them. A released format's is never made again. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Vault } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { readStoredTable, writeStoredTable } from '../../src/vault/stored/table.js';
import { DEEP, INTEGERS, LARGE, LONG, PAGED, SECOND_KEY } from '../fixtures/format-2-rows.js';
import { FIXTURE_KEY as KEY, formatFixture, readByTheBook } from '../support/fixtures.js';
import { damage, namesIn } from '../support/stores.js';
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

/** A body's tables, with those that it only names taken from its shelf. */
function tablesOf({ body, openObject }: Fixture) {
  const shelf = JSON.parse(String(openObject(`blobs/${body.shelf.id}/shelf`)));
  return body.tables.flatMap((table) =>
    Array.isArray(table) ? shelf.slice(table[0], table[0] + table[1]) : table,
  );
}

/** The links of the chain of retired ids, newest first. */
function retiredLinks({ body, openObject }: Fixture) {
  const links = [];
  for (let link = body.olderRetired; link; link = links.at(-1).older) {
    links.push(JSON.parse(String(openObject(`blobs/${link.id}/retired`))));
  }
  return links;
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
    for (const name of namesIn(fixture.store, /^(history|ancestry|manifests.*\.)/)) {
      fixture.store.objects.delete(name);
    }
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

  const MIXED_2 = MIXED.map((row, i) => ({ ...row, ...NEW_TYPES[i] }));
  const ADA = { id: 1, owner: 'Ada', balance: '1.50', code: null };
  const THIRDS = Array.from({ length: 10 }, (_, n) => [`third_${n}`, '-42.6666666666666667']);
  const CONTENTS = {
    mixed: MIXED_2,
    notes: COSTS,
    integers: INTEGERS,
    paged: PAGED,
    large: LARGE,
    long: LONG,
    german: [{ tag: '2024-01-31', preis: '1234.5', leer: null }],
    accounts: [ADA],
    stale: [],
    emptied: [],
    backwards: COSTS.toReversed(),
    flat: LONG.slice(0, 150),
    deep: DEEP,
    packed: [{ i8: -128, half: '64.0', none: null, nan: 'NaN', ...Object.fromEntries(THIRDS) }],
  };

  async function opened(store = formatFixture(2).store) {
    const options = { store, stateDir: false as const };
    const vault = await Vault.open({ ...options, key: KEY });
    const rows = async (name: string) => (await vault.export(name, exactly)).toArray();
    const lookUp = (sql: string) => rowsOf(vault, sql, { ...exactly, plan: 'index', maxRows: 3 });
    return { options, vault, rows, lookUp };
  }

  test('holds every structure that the format can store', () => {
    const fixture = formatFixture(2);
    const { store, body } = fixture;
    const tables = tablesOf(fixture);
    const kindsOf = (values: unknown[]) => [...new Set(values)].sort();
    const names = [...store.objects.keys()].map((name) =>
      name.replace(/[0-9a-f]{16,24}/g, '*').replace(/^(orams|tables)\/.*/, '$1'),
    );
    expect(kindsOf(names).join(' ')).toBe(
      'ancestry/*-* ancestry/*-*.twin blobs/*/changes blobs/*/changes-twin blobs/*/retired ' +
        'blobs/*/root blobs/*/shelf blobs/*/shelf-twin blobs/*/sketch blobs/*/spill history/*-* ' +
        'manifests/* manifests/*.* orams tables',
    );
    const types = tables.flatMap(({ labels }) => labels.columns.map(({ type }) => type));
    expect(kindsOf(types).join(' ')).toBe(
      'boolean date decimal double integer interval text time timestamp',
    );
    const integers = firstPage(fixture, tables[2].extents[0]);
    expect([0, 1, 2, 3, 4].map((column) => integers[12 + 8 * column])).toEqual([0, 1, 2, 3, 4]);

    const shapeOf = ({ linear, trees }) => (linear ? 'linear' : trees[0].flat ? 'flat' : 'deep');
    const layouts = tables.flatMap(({ indexes }) => indexes.map(({ layout }) => layout));
    expect(kindsOf(layouts.map(({ leaves }) => shapeOf(leaves.oram)))).toEqual(['flat', 'linear']);
    expect(kindsOf(layouts.map(({ directory }) => directory.length))).toEqual([0, 1]);
    const savedShapes = body.saved.map(({ array }) => shapeOf(array.oram));
    expect(kindsOf(savedShapes)).toEqual(['deep', 'flat', 'linear']);
    // Thirteen decimals of 20 bytes each do not fit the slot, so they are packed.
    const packed = body.saved.find(({ labels }) => labels.name === 'packed');
    expect(packed.array.recordBytes).toBeLessThan(13 * 20 + 8);

    const extents = tables.flatMap((table) => table.extents);
    expect({
      void: extents.some((extent) => extent.void === 1),
      openPage: extents.some(({ load, replacements }) => load && !replacements),
      replacements: extents.some(({ replacements }) => replacements),
      objectsOfSeveralPages: extents.some(({ pages, pagesPerObject: n }) => n > 1 && pages > n),
      largerPages: tables.some(({ shape }) => shape.pageBytes > 65_536),
      reserve: tables.some(({ spareBytes }) => Number(spareBytes) >= 0),
      staleIndex: tables.some(({ staleIndexes }) => staleIndexes.length > 0),
      indexWithSpill: layouts.some(({ leaves }) => leaves.spillBytes > 0),
      discarded: body.saved.some(({ discarded }) => discarded === 1),
      unshelved: body.tables.some((table) => !Array.isArray(table)),
      chainOfRetired: retiredLinks(fixture).length > 1 && body.retired.length > 0,
      fence: body.fence > 0 && body.condemned.length > 0,
      origin: body.origin.finishedAt !== null,
    }).toSatisfy((held) => Object.values(held).every(Boolean));
  });

  test('has no field that the format pages do not name', () => {
    const fixture = formatFixture(2);
    const fields = new Set<string>();
    JSON.stringify([fixture.body, tablesOf(fixture), retiredLinks(fixture)], (field, value) => {
      if (/^[a-z]/.test(field)) fields.add(field);
      return value;
    });
    const pages = ['format', 'format-oram'].map((page) =>
      readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8'),
    );
    const named = (pages.join().match(/`[^`\n]+`/g) ?? []).flatMap((code) => code.split(/\W+/));
    expect(fields.size).toBeGreaterThan(80);
    expect([...fields].filter((field) => !named.includes(field))).toEqual([]);
  });

  test('gives back every table, saved result, index and sketch, with each key', async () => {
    const { options, vault, rows, lookUp } = await opened();
    expect(await vault.verify()).toMatchObject({ tables: 18, indexes: 4, savedResults: 4 });
    for (const [name, expected] of Object.entries(CONTENTS)) {
      expect(await rows(name), name).toEqual(expected);
    }
    expect(await lookUp('SELECT b FROM mixed WHERE price > 0')).toEqual([{ b: true }]);
    expect(await lookUp('SELECT * FROM notes WHERE cost BETWEEN 4 AND 7')).toEqual(
      COSTS.slice(4, 7),
    );
    expect(await lookUp(`SELECT * FROM long WHERE word = '${LONG[77].word}'`)).toEqual([LONG[77]]);
    expect(await lookUp('SELECT * FROM accounts WHERE id < 9')).toEqual([ADA]);
    expect((await vault.describe('stale')).indexes).toEqual([{ column: 'b', stale: true }]);
    expect(await vault.diff('notes', COSTS.slice(1))).toEqual([{ change: 'removed', key: 0 }]);
    await expect(vault.export('failed')).rejects.toThrow(/no table "failed"/);
    for (const secret of [{ key: SECOND_KEY }, { passphrase: 'format two' }]) {
      expect(await (await Vault.open({ ...options, ...secret })).keys()).toHaveLength(3);
    }
  });

  test('opens from its twins alone', async () => {
    const { store } = formatFixture(2);
    const firsts = namesIn(store, /^manifests\/\d+$|^ancestry\/[^.]+$|\/(shelf|changes)$/);
    for (const name of firsts) damage(store, name);
    const { vault, rows } = await opened(store);
    expect(await rows('mixed')).toEqual(MIXED_2);
    const { mended, remaining } = await vault.repair();
    expect([mended.flatMap(({ objects }) => objects).sort(), remaining]).toEqual([
      firsts.sort(),
      [],
    ]);
  });

  test('takes writes under its constraints and its memory of files, and restores', async () => {
    const { vault, rows, lookUp } = await opened();
    const history = await vault.history();
    expect(history.map(({ summary }) => summary)).toEqual([
      'failed to save "failed"',
      'dropped "dropped"',
      'truncated "emptied"',
    ]);
    await vault.restore(history[2].version);

    for (const [values, broken] of [
      [`1, 'Lin', 0, 'a'`, /accounts_pkey/],
      [`2, 'Ada', 0, NULL`, /one_code/],
      [`2, NULL, 0, 'a'`, /cannot hold NULL/],
      [`2, 'far too long', 0, 'a'`, /longer than 8/],
    ] as const) {
      await expect(vault.query(`INSERT INTO accounts VALUES (${values})`)).rejects.toThrow(broken);
    }
    await vault.query(`INSERT INTO accounts (id, owner) VALUES (2, 'Lin')`);
    await vault.query('DROP INDEX by_id');
    await vault.query('DELETE FROM mixed WHERE i = 7', { maxRows: 1 });
    await vault.query(`UPDATE notes SET note = 'new' WHERE cost = 0.5`, {
      plan: 'index',
      maxRows: 1,
    });
    const more = new TextEncoder().encode('tag;preis;leer\n01.02.2024;1.000;5\nk.A.;1;6\n');
    await vault.import('german', more, { append: true, format: 'csv' });
    await vault.gc({ graceMs: 0 });

    expect(await rows('dropped')).toEqual([{ n: 1 }]);
    expect(await rows('accounts')).toEqual([ADA, { ...ADA, id: 2, owner: 'Lin' }]);
    expect(await rows('mixed')).toEqual(MIXED_2.slice(0, 2));
    expect(await lookUp('SELECT note FROM notes WHERE cost < 1')).toEqual([{ note: 'new' }]);
    expect(await vault.diff('notes', COSTS)).toEqual([{ change: 'changed', key: 0 }]);
    expect((await rows('german')).slice(1)).toEqual([
      { tag: '2024-02-01', preis: '1000', leer: 5 },
      { tag: null, preis: '1', leer: 6 },
    ]);
    expect(await vault.verify()).toMatchObject({ tables: 19, indexes: 3 });
  });

  test('gives the same rows, twin, ancestry and snapshot to a reader written from the format page', () => {
    const fixture = formatFixture(2);
    const { store, name, body, openObject } = fixture;
    const [mixed, notes] = tablesOf(fixture);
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
    expect(data.length).toBe(12 + 3 * 92 + 28 + 32768 + 16384);
    const digest = createHash('sha256').update(data).digest('hex').slice(0, 16);
    const twin = Buffer.from(store.objects.get(`${name}.${digest}`)!.data);
    expect(twin.equals(Buffer.concat([Buffer.from('TWIN\n'), data]))).toBe(true);

    const tokens: string[] = body.ancestry.match(/.{16}/g);
    const numbered = (version: number) => String(version).padStart(16, '0');
    const oldest = body.version - tokens.length + 1;
    const archive = `ancestry/${numbered(oldest)}-${tokens.at(-1)}`;
    const archived = openObject(archive).toString('hex').match(/.{16}/g)!;
    const first = oldest - archived.length + 1;
    expect(openObject(`ancestry/${numbered(first)}-${archived.at(-1)}`).length).toBe(8 * first);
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
    const tables = tablesOf(formatFixture(2));
    const again = tables.map((table) => writeStoredTable(readStoredTable(table)));
    expect(JSON.stringify(again)).toBe(JSON.stringify(tables));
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

test('a handle that is open when a newer format arrives neither reads nor writes', async () => {
  const { store } = formatFixture(2);
  const options = { store, key: KEY, stateDir: false as const };
  const [vault, unrefreshed] = [
    await Vault.open(options),
    await Vault.open({ ...options, refresh: false }),
  ];
  await (await Vault.open(options)).drop('large');
  const { body, rewrite } = readByTheBook(store, KEY);
  rewrite({ format: 3, version: body.version });
  await store.delete(namesIn(store, /^manifests.*\./));
  const stored = [...store.objects.keys()];
  for (const call of [
    () => vault.tables(),
    () => vault.gc({ graceMs: 0 }),
    () => vault.repair({ acceptLoss: true }),
    () => unrefreshed.query('INSERT INTO stale VALUES (1, 2)'),
    () => unrefreshed.gc({ graceMs: 0 }),
  ]) {
    await expect(call()).rejects.toMatchObject({
      exitStatus: 2,
      message: expect.stringMatching(/has format 3.*upgrade hushtable/),
    });
  }
  expect([...store.objects.keys()]).toEqual(stored);
});
