/** What a table remembers of its files, and `--alter`. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { recall } from '../../src/formats/inference/remembered.js';
import { ConflictError, Vault, type ImportOptions } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { copyOf, expectSameOutline, KiB, rowsOf, tracedVault } from '../support/vault.js';
import { columnsOf, read } from './read.js';

const ALTER = { append: true, alter: true };

/** A table `t` made of one file, and ways to add to it and to look at it. */
async function tableOf(first: string | Buffer, options: ImportOptions = {}) {
  const setup = await tracedVault();
  const { vault } = setup;
  await vault.import('t', Buffer.from(first), options);
  const append = async (text: string | Buffer, more: ImportOptions = {}) =>
    (await vault.import('t', Buffer.from(text), { append: true, ...more })).notes.join('\n');
  const rows = async (sql = 'SELECT * FROM t') =>
    (await vault.query(sql, { rowMode: 'array', decimals: 'string' })).toArray();
  const types = async () => (await vault.describe('t')).columns.map(({ type }) => type).join(' ');
  return { ...setup, append, rows, types };
}

describe('a later file is read as the first was', () => {
  const latin1 = (text: string) => Buffer.from(text, 'latin1');

  test.each<[string, string | Buffer, ImportOptions, string | Buffer, unknown[]]>([
    ['day first', 'd\n13/01/2025\n', {}, 'd\n01/02/2025\n', ['2025-02-01']],
    ['month first', 'd\n01/13/2025\n', {}, 'd\n01/02/2025\n', ['2025-01-02']],
    [
      'an order that was given',
      'd\n2025-01-13\n',
      { dateOrder: 'mdy' },
      'd\n01/02/2025\n',
      ['2025-01-02'],
    ],
    ['a decimal point', 'a,n\nx,3.20\n', {}, 'a,n\ny,"1,200"\n', ['y', '1200']],
    ["another column's mark", 'n;m\n5;3,20\n', {}, 'n;m\n1.200;4\n', [1200, '4']],
    ['money', 'a,n\nx,$5.00\n', { types: { n: 'decimal' } }, 'a,n\ny,($7.50)\n', ['y', '-7.50']],
    ['short years', 'd\n1/13/25\n', { types: { d: 'date' } }, 'd\n2/3/25\n', ['2025-02-03']],
    ['text for NULL', 'a,n\nx,1\n', { nullText: 'NA' }, 'a,n\ny,NA\n', ['y', null]],
    ['no header', 'ann,Oslo\n', { header: false }, 'bob,Rome\n', ['bob', 'Rome']],
    ['a separator', 'a^b\nx^y\n', { delimiter: '^' }, 'a^b\nu^v\n', ['u', 'v']],
    ['a row of units', 'a,n\n,kg\nx,1\n', { headerRows: 2 }, 'a,n\n,kg\ny,2\n', ['y', 2]],
    ['a row of totals', 'a,n\nx,1\nTotal,1\n', { skipFooter: 1 }, 'a,n\ny,2\nTotal,2\n', ['y', 2]],
    ['short rows', 'a,n\nx,1\n', { shortRows: true }, 'a,n\ny\n', ['y', null]],
    ['a code page', latin1('a\n\xa3\xf3d\x9f\n'), {}, latin1('a\nPawe\xb3\n'), ['Paweł']],
    ['a path in JSON', '{"x":[{"a":1}]}', {}, '{"x":[{"a":2}],"y":[{"b":3}]}', [2]],
    ['keyed JSON', '{"u":{"a":1},"v":{"a":2}}', {}, '{"w":{"a":3}}', ['w', 3]],
  ])('%s', async (_, first, options, later, last) => {
    const { append, rows } = await tableOf(first, options);
    const { length } = await rows();
    await append(later);
    expect((await rows()).slice(length)).toEqual([last]);
  });

  test.each<[string, string, ImportOptions, string, unknown[]]>([
    ['another mark', 'a;n\nx;3,20\n', {}, 'a;n\ny;3.25\n', ['y', '3.25']],
    ['the form of an export', 'a;n\nx;3,20\n', {}, 'a,n\ny,1.200\n', ['y', '1.200']],
    ['another order', 'd\n13/01/2025\n', {}, 'd\n02/13/2025\n', ['2025-02-13']],
    ['no units', 'a,n\n,kg\nx,1\n', { headerRows: 2 }, 'a,n\ny,2\n', ['y', 2]],
    ['no totals', 'a,n\nx,1\nTotal,1\n', { skipFooter: 1 }, 'a,n\ny,2\n', ['y', 2]],
    ['UTF-8', 'a\nx\n', { encoding: 'windows-1250' }, 'a\nZoë\n', ['Zoë']],
  ])('unless it shows %s', async (_, first, options, later, last) => {
    const { append, rows } = await tableOf(first, options);
    await append(later);
    expect((await rows()).slice(1)).toEqual([last]);
  });

  test('a fraction is not taken for thousands because the column is an integer', async () => {
    const { append, rows } = await tableOf('n\tm\n5\t3,20\n');
    await expect(append('n\tm\n1,200\t4\n')).rejects.toThrow(/`decimal: .*alter: true/);
    await append('n\tm\n1,200\t4\n', ALTER);
    expect(await rows('SELECT n FROM t')).toEqual([['5'], ['1.200']]);
  });

  test("what may be the table's own export is not read with its decimal comma", async () => {
    const { append, rows } = await tableOf('id,p\n1,"1,125"\n', { decimal: ',' });
    await expect(append('id,p\n2,1.125\n')).rejects.toThrow('`decimal: ');
    await append('id,p\n2,"2,250"\n');
    expect((await rows('SELECT p FROM t')).flat()).toEqual(['1.125', '2.250']);
  });

  test('and so is the file of a diff', async () => {
    const { vault } = await tableOf('id;n\n1;1.200\n2;3,20\n', { sketch: 3, key: 'id' });
    expect(await vault.diff('t', Buffer.from('id;n\n1;1.200\n'))).toEqual([
      { change: 'removed', key: 2 },
    ]);
  });

  test('a table of format 1 remembers what its notes say', () => {
    const columns = columnsOf({ Tag: 'date', Betrag: 'double', n: 'integer' });
    const notes = [
      'Column "Tag" is read with the day first (--type "Tag=text" overrides this).',
      `Column "Betrag" is read with a decimal comma, as in "1.200,50" (--decimal '.' overrides this).`,
    ];
    const remembered = recall({ columns, notes, revision: 3 });
    const later = read('Tag;Betrag;n\n01.02.2025;1.200;2.000\n', {}, { into: columns, remembered });
    return expect(later).resolves.toMatchObject({
      types: ['date', 'double', 'integer'],
      rows: [['2025-02-01', 1200, 2000]],
    });
  });
});

describe('a column that has held only NULL', () => {
  test('needs --alter under a key, so that no plain append shows whether it broke one', async () => {
    const runs = [];
    for (const id of [1, 2]) {
      const { vault, observe, append, types } = await tableOf('id,v\n1,\n');
      await vault.query('ALTER TABLE t ADD PRIMARY KEY (id)');
      const refused = await observe(() => append(`id,v\n${id},5\n`));
      expect(refused.error.message).toMatch(/"v" has held only NULL.* integer.*alter/);
      const taken = await observe(() => append(`id,v\n${id},\n`));
      expect(taken.error?.message ?? 'none').toMatch(id === 1 ? 'duplicate key' : 'none');
      runs.push([...refused.trace, ...taken.trace]);
      await append('id,v\n3,5\n', ALTER);
      expect(await types()).toBe('integer integer');
    }
    expectSameOutline(runs);
  });

  test.each([
    ['7', 'integer', 7],
    ['2025-01-13', 'date', '2025-01-13'],
    ['true', 'boolean', true],
    ['1e-3', 'decimal', '0.001'],
    ['007', 'text', '007'],
  ])('takes %j as %s, with the same requests as for any text', async (text, type, value) => {
    const [ours, plain] = await Promise.all([tableOf('id,v\n1,\n'), tableOf('id,v\n1,x\n')]);
    const runs = [ours, plain].map(({ observe, append }) =>
      observe(() => append(`id,v\n2,${text}\n`)),
    );
    expectSameOutline((await Promise.all(runs)).map(({ trace }) => trace));
    expect(await ours.types()).toBe(`integer ${type}`);
    const expected = [
      [1, null],
      [2, value],
    ];
    expect(await ours.rows()).toEqual(expected);
    const options = { plan: 'classic', maxRows: 2, rowMode: 'array', decimals: 'string' } as const;
    expect(await rowsOf(ours.vault, 'SELECT * FROM t ORDER BY id', options)).toEqual(expected);
  });

  test('waits through further NULLs', async () => {
    const { vault, append, types } = await tableOf('id,v\n1,\n');
    await append('id,v\n2,\n');
    await vault.query('INSERT INTO t (id) VALUES (3)');
    await append('id,v\n4,5\n');
    expect(await types()).toBe('integer integer');
  });

  test.each([`INSERT INTO t VALUES (2, 'x')`, `UPDATE t SET v = 'x'`])(
    'stays text after %s',
    async (sql) => {
      const { vault, append, rows } = await tableOf('id,v\n1,\n');
      await vault.query(sql);
      expect(await append('id,v\n3,5\n')).toContain('is text in the table');
      expect((await rows('SELECT v FROM t WHERE v IS NOT NULL')).flat()).toEqual(['x', '5']);
    },
  );

  test('stays text if that was asked for', async () => {
    const { append, types } = await tableOf('id,v\n1,\n', { types: { v: 'text' } });
    expect(await append('id,v\n3,5\n')).toBe('');
    expect(await types()).toBe('integer text');
  });
});

describe('--alter', () => {
  test.each<[string, string, string, unknown[], ImportOptions?]>([
    ['9223372036854775807', '0.5', 'decimal', ['9223372036854775807', '0.5']],
    ['1', '1e-7', 'decimal', ['1', '0.0000001']],
    ['1', '0.5', 'double', [1, 0.5], { types: { v: 'double' } }],
    ['2025-01-13', '2025-01-14 09:30', 'timestamp', ['2025-01-13T00:00:00', '2025-01-14T09:30:00']],
    ['17', 'A17', 'text', ['17', 'A17']],
    ['1.50', '2025-01-13', 'text', ['1.50', '2025-01-13']],
    ['17', '007', 'text', ['17', '007'], { types: { v: 'text' } }],
    ['', '1e-7', 'double', [null, 1e-7]],
  ])('%j and then %j make %s', async (first, later, type, values, options) => {
    const { append, rows, types } = await tableOf(`id,v\n1,${first}\n`);
    expect(await append(`id,v\n2,${later}\n`, { ...ALTER, ...options })).toContain(
      `is now ${type}`,
    );
    expect(await types()).toBe(`integer ${type}`);
    expect((await rows('SELECT v FROM t')).flat()).toEqual(values);
  });

  test.each<[string, ImportOptions, RegExp]>([
    ['id,v\n2,n/a\n', ALTER, /nullText/],
    ['id,v\n2,$5\n', ALTER, /types: { "v": 'integer' }/],
    ['id,v\n2,1\n', { ...ALTER, types: { v: 'date' } }, /only widens/],
    ['id,v\n2,1\n', { types: { v: 'text' } }, /give `alter: true`/],
    ['id,v\n2,x\n', {}, /alter: true/],
    ['id\n2\n', {}, /"v" is missing; `alter: true`/],
    ['id,v\n2,1\n', { append: false, alter: true }, /goes with `append: true`/],
  ])('%j with %j is refused', async (later, options, message) => {
    await expect((await tableOf('id,v\n1,17\n')).append(later, options)).rejects.toThrow(message);
  });

  test('keeps the sketch and the indexes true', async () => {
    const { vault, append } = await tableOf('id,v\n1,5\n', { sketch: 3, key: 'id' });
    await vault.index('t', 'v');
    await append('w,id\nx,2.5\n', ALTER);
    expect(await vault.diff('t', Buffer.from('id,v,w\n1,5,\n2.5,,x\n'))).toEqual([]);
    expect(await vault.diff('t', Buffer.from('id,v,w\n1,5,y\n2.5,,x\n'))).toEqual([
      { change: 'changed', key: 1 },
    ]);
    expect(
      await rowsOf(vault, 'SELECT * FROM t WHERE v = 5', { plan: 'index', maxRows: 1 }),
    ).toEqual([{ id: 1, v: 5, w: null }]);
  });

  test.each([
    ['a write comes before an alteration', 'id,v\n2,0.5\n', 'id,v\n3,7\n'],
    ['an alteration comes before a write', 'id,v\n3,7\n', 'id,v,w\n2,1,x\n'],
  ])('is a conflict if %s', async (_, slow, quick) => {
    const { settings, append, rows } = await tableOf('id,v\n1,5\n');
    const other = await Vault.open(settings);
    async function* overtaken() {
      await append(quick, ALTER);
      yield Buffer.from(slow);
    }
    await expect(other.import('t', overtaken(), ALTER)).rejects.toThrow(ConflictError);
    expect(await rows()).toHaveLength(2);
  });

  test('sends the same requests, then and later, whichever rows were deleted', async () => {
    const setup = await tracedVault({ memory: 256 * KiB });
    const rows = Array.from({ length: 9000 }, (_, id) => ({
      id,
      n: id % 7,
      s: 'x'.repeat(id % 20),
    }));
    await setup.vault.import('t', rows);
    const traces = [];
    for (const [where, left] of [
      ['false', 9000],
      ['id < 4500', 4500],
      ['true', 0],
    ] as const) {
      const store = recordTrace(copyOf(setup.memory));
      const vault = await Vault.open({ ...setup.settings, store });
      await vault.query(`DELETE FROM t WHERE ${where}`);
      const { notes } = await vault.import('t', Buffer.from('id,n,s,w\n-1,0.5,y,z\n'), ALTER);
      await vault.query('DELETE FROM t WHERE id = -2');
      const found = await rowsOf(vault, 'SELECT id FROM t WHERE id < 0', {
        plan: 'segmented',
        maxRows: 9,
      });
      traces.push(store.trace.splice(0));
      expect(notes.at(-1)).toContain('vacuum');
      expect(found).toEqual([{ id: -1 }]);
      expect(await rowsOf(vault, 'SELECT count(*) FROM t')).toEqual([{ count: left + 1 }]);
    }
    expectSameOutline(traces);
  });

  test('has room for full pages of any kind of row', () => {
    const kinds = {
      small: (i: number) => i % 100,
      huge: (i: number) => (i % 900 === 0 ? -(2n ** 63n) : 1),
      flag: (i: number) => i % 2 === 0,
      float: (i: number) => -1.2345678901234567e-100 * (i + 1),
      text: (i: number) => 'x'.repeat(i % 1500 === 7 ? 40_000 : i % 3),
    };
    const column = fc.record({
      kind: fc.constantFrom(...(Object.keys(kinds) as (keyof typeof kinds)[])),
      to: fc.constantFrom(undefined, 'text', 'decimal'),
    });
    const added = fc.array(fc.constantFrom('text', 'double', 'interval', 'integer'), {
      maxLength: 3,
    });
    const property = fc.asyncProperty(
      fc.array(column, { minLength: 1, maxLength: 3 }),
      added,
      async (columns, added) => {
        const { vault } = await tracedVault();
        const rows = Array.from({ length: 7000 }, (_, i) =>
          columns.map(({ kind }) => kinds[kind](i)),
        );
        await vault.import(
          't',
          rows.map((row) => ({ ...row })),
        );
        const isAllowed = ({ kind, to }: (typeof columns)[0]) =>
          to === 'text' || (to && ['small', 'huge'].includes(kind));
        const types = Object.fromEntries([
          ...columns.flatMap((one, i) => (isAllowed(one) ? [[i, one.to]] : [])),
          ...added.map((type, i) => [`new${i}`, type]),
        ]);
        const empty = Object.fromEntries(Object.keys(types).map((name) => [name, null]));
        await vault.import('t', [empty], { ...ALTER, types });
        const stored = await (
          await vault.export('t', { rowMode: 'array', decimals: 'string' })
        ).toArray();
        const spelled = (all: unknown[][]) =>
          all.map((row) => row.slice(0, columns.length).join()).join('\n');
        expect(spelled(stored.slice(0, -1)) === spelled(rows)).toBe(true);
      },
    );
    return fc.assert(property, { seed: 18, numRuns: process.env.HUSHTABLE_TEST_FULL ? 300 : 4 });
  });
});

test('a preview gives the types, the notes and the first rows, and writes nothing', async () => {
  const { vault, observe } = await tableOf('id,v\n1,5\n');
  const text = `id,v\n${'2,0.50\n'.repeat(30)}`;
  const { value, trace } = await observe(() =>
    vault.preview('t', Buffer.from(text), { ...ALTER, decimals: 'string' }),
  );
  expect(value).toEqual({
    rows: 30,
    columns: [
      { name: 'id', type: 'integer' },
      { name: 'v', type: 'decimal' },
    ],
    notes: ['Column "v" was integer, and is now decimal.'],
    firstRows: Array(10).fill([2, '0.50']),
  });
  expect(trace.filter(({ method }) => !['GET', 'LIST'].includes(method))).toEqual([]);
  await expect(vault.import('u', [{ a: 1 }], { dryRun: true } as never)).rejects.toThrow(/preview/);
});
