// Known answers, worked out from docs/format.md. Format 2 is frozen: none of these may change.
import { expect, test } from 'vitest';
import { generateKey, MemoryStore, Vault } from '../../src/index.js';
import { PageBuilder } from '../../src/table/codecs/page-builder.js';
import { Page } from '../../src/table/codecs/page.js';
import { RowBuffer, RowCodec } from '../../src/table/codecs/row-codec.js';
import type { ColumnType, Row, Value } from '../../src/table/schema.js';
import { parseDecimal } from '../../src/table/types/decimal.js';
import { Interval } from '../../src/table/types/interval.js';

const bytesOf = (hex: string) => new Uint8Array(Buffer.from(hex.replaceAll(' ', ''), 'hex'));
const zeros = (count: number) => '00'.repeat(count);
const decimal = (text: string) => parseDecimal(text)!;

function expectRow(types: ColumnType[], row: Row, hex: string) {
  const [codec, expected] = [new RowCodec(types), bytesOf(hex)];
  const out = new RowBuffer(new Uint8Array(codec.rowBytes(row)).fill(0xee));
  codec.write(row, out, 0);
  expect(out.bytes).toEqual(expected);
  expect(codec.read(new RowBuffer(expected), 0)).toEqual(row);
}

function expectPage(types: ColumnType[], rows: Row[], hex: string) {
  const expected = new Uint8Array(128);
  expected.set(bytesOf(hex));
  const builder = new PageBuilder(types, expected.length);
  for (const row of rows) builder.add(row);
  expect(builder.finish().bytes).toEqual(expected);
  expect([...new Page(expected, types).rows()]).toEqual(rows);
}

test.each<[ColumnType, Value, string]>([
  ['boolean', true, '01'],
  ['date', -2, 'feffffff'],
  ['integer', 258, '0201000000000000'],
  ['integer', -(2n ** 63n), '0000000000000080'],
  ['time', 1e6, '40420f0000000000'],
  ['timestamp', -1, 'ffffffffffffffff'],
  ['double', 1.5, '000000000000f83f'],
  ['double', -0, '0000000000000080'],
  ['double', NaN, '000000000000f87f'],
  ['text', 'é', '02 c3a9'],
  ['text', 'a'.repeat(130), `8201 ${'61'.repeat(130)}`],
  ['interval', new Interval(1, -2, 3), '0300000000000000 feffffff 01000000'],
  ['decimal', decimal('-1.50'), `6a${'ff'.repeat(15)} 0000 0200`],
  ['decimal', decimal('18446744073709551616'), `${zeros(8)} 01${zeros(7)} 0000 0000`],
  // 10^37, and 3 more zeros.
  ['decimal', decimal('1e40'), '00000000a036f400d946dad510ee8507 0300 0000'],
  ['decimal', decimal('NaN'), `${zeros(16)} ffff 0000`],
  ['decimal', decimal('Infinity'), `01${zeros(15)} ffff 0000`],
  ['decimal', decimal('-Infinity'), `${'ff'.repeat(16)} ffff 0000`],
])('an encoded row of one %s (%#)', (type, value, hex) => {
  expectRow([type], [value], `00 ${hex}`);
});

test('an encoded row has a bit and zeros for each NULL', () => {
  const types = 'boolean date integer time timestamp double text interval decimal'.split(' ');
  const row = [true, ...new Array(8).fill(null)];
  expectRow(types as ColumnType[], row, `fe01 01 ${zeros(4 + 4 * 8 + 1 + 16 + 20)}`);
});

// The last four bytes of the column's header, and then its data.
test.each<[ColumnType, Value[], string]>([
  ['boolean', [true, null], '00010000 0100 02'],
  ['integer', [-128, 127], '00000000 807f 00'],
  ['integer', [128, -1], '01000000 8000 ffff 00'],
  ['date', [32768, 1], '02000000 00800000 01000000 00'],
  ['time', [2 ** 31, 1], '03000000 000000000000e041 000000000000f03f 00'],
  ['timestamp', [2n ** 53n, 1], '04000000 0000000000002000 0100000000000000 00'],
  ['double', [null, 1], `03010000 ${zeros(8)} 000000000000f03f 01`],
  ['text', ['é', 'a'], '00000000 0201 00 c3a961'],
  ['decimal', [decimal('1.25'), null], '00010200 7d00 02'],
  ['decimal', [decimal('1.5'), decimal('0.01')], '01000201 9600 0100 00 0102'],
  [
    'decimal',
    [decimal('0.1'), decimal('1e-23')],
    `05000000 01${zeros(17)}0100 01${zeros(17)}1700 00`,
  ],
  [
    'interval',
    [null, new Interval(1, 2, 3)],
    `05010000 ${zeros(16)} 03${zeros(7)} 02000000 01000000 01`,
  ],
])('a page of one %s column (%#)', (type, values, hex) => {
  const rows = values.map((value) => [value]);
  expectPage([type], rows, `02000000 00000000 10000000 ${hex}`);
});

test("each column's data starts at a multiple of 8", () => {
  const headers = '01000000 00000000 18000000 00000000 28000000 00000000';
  const data = `07 00 ${'61'.repeat(7)} ${zeros(7)} 05 00`;
  expectPage(['text', 'integer'], [['aaaaaaa', 5]], `${headers} ${data}`);
});

test('to a sketch, a NaN that was computed equals one that was read', async () => {
  const store = new MemoryStore();
  await using vault = await Vault.create({ store, key: generateKey(), stateDir: false });
  await vault.import('t', [{ id: 1, x: Infinity }], { sketch: 10, key: 'id' });
  await vault.query('UPDATE t SET x = x - x');
  expect(await vault.diff('t', [{ id: 1, x: NaN }])).toEqual([]);
});
