/** How the things that are sorted or stored in slots turn into bytes. */
import { Decimal, decimalOf, fitsDigits } from '../../table/types/decimal.js';
import { RowCodec, type RowBuffer } from '../../table/codecs/row-codec.js';
import type { ColumnType, Row, Value } from '../../table/schema.js';

export interface RecordCodec<T> {
  size(item: T): number;
  write(item: T, out: RowBuffer, at: number): unknown;
  read(from: RowBuffer, at: number): T;
}

export function rowRecords(types: readonly ColumnType[]): RecordCodec<Row> {
  const codec = new RowCodec(types);
  return {
    size: (row) => codec.rowBytes(row),
    write: (row, out, at) => codec.write(row, out, at),
    read: (from, at) => codec.read(from, at),
  };
}

/**
 * Rows that a query has computed. One that would take more than `room` has its decimals packed: an
 * average then takes about 10 bytes and not 20, so a slot holds as many of them as of doubles. A row
 * is also packed if it has a decimal of more digits than a table can store.
 */
export function computedRecords(types: readonly ColumnType[], room: number): RecordCodec<Row> {
  const plain = rowRecords(types);
  if (!types.includes('decimal')) return plain;
  const packed = packedRecords(types);
  const isPacked = (row: Row): boolean => 1 + plain.size(row) > room || row.some(isLongDecimal);
  return {
    size: (row) => 1 + (isPacked(row) ? packed : plain).size(row),
    write(row, out, at) {
      out.bytes[at] = Number(isPacked(row));
      (out.bytes[at] ? packed : plain).write(row, out, at + 1);
    },
    read: (from, at) => (from.bytes[at] ? packed : plain).read(from, at + 1),
  };
}

/** A packed decimal starts with 16 bits: its scale, its sign, and how many bytes of units follow. */
const SCALE_BITS = 0x3ff;
const NEGATIVE = 0x400;
const LENGTH_SHIFT = 11;
/** In place of a length: the value follows as a row of its own. */
const UNPACKED = 31;
/** In place of a length: the units and the scale follow as a text. */
const SPELLED = 30;

function isLongDecimal(value: Value): boolean {
  return value instanceof Decimal && (value.scale >= SCALE_BITS || !fitsDigits(value));
}

/** The other columns as a row, and then each decimal in as few bytes as hold it. */
function packedRecords(types: readonly ColumnType[]): RecordCodec<Row> {
  const others = new RowCodec(types.filter((type) => type !== 'decimal'));
  const single = new RowCodec(['decimal']);
  const text = new RowCodec(['text']);
  const spelled = ({ units, scale }: Decimal): Row => [`${units} ${scale}`];
  const othersOf = (row: Row): Row => row.filter((_, column) => types[column] !== 'decimal');
  const decimalsOf = (row: Row): (Decimal | null)[] =>
    row.filter((_, column) => types[column] === 'decimal') as (Decimal | null)[];
  const sizeOf = (value: Decimal | null): number =>
    2 +
    (isLongDecimal(value)
      ? text.rowBytes(spelled(value!))
      : (unitBytes(value)?.length ?? single.rowBytes([value])));
  return {
    size: (row) =>
      decimalsOf(row).reduce((sum, value) => sum + sizeOf(value), others.rowBytes(othersOf(row))),
    write(row, out, start) {
      let at = others.write(othersOf(row), out, start);
      for (const value of decimalsOf(row)) {
        if (isLongDecimal(value)) {
          out.view.setUint16(at, SPELLED << LENGTH_SHIFT);
          at = text.write(spelled(value!), out, at + 2);
          continue;
        }
        const units = unitBytes(value);
        const form = value ? value.scale | (value.units < 0 ? NEGATIVE : 0) : SCALE_BITS;
        out.view.setUint16(at, form | ((units?.length ?? UNPACKED) << LENGTH_SHIFT));
        if (units) out.bytes.set(units, at + 2);
        at = units ? at + 2 + units.length : single.write([value], out, at + 2);
      }
    },
    read(from, start) {
      const rest = others.read(from, start).reverse();
      let at = others.end;
      return types.map((type) => {
        if (type !== 'decimal') return rest.pop()!;
        const form = from.view.getUint16(at);
        const length = form >> LENGTH_SHIFT;
        at += 2;
        if (length === SPELLED) {
          const [units, scale] = (text.read(from, at)[0] as string).split(' ');
          at = text.end;
          return decimalOf(BigInt(units), Number(scale));
        }
        if (length === UNPACKED) {
          const [value] = single.read(from, at);
          at = single.end;
          return value;
        }
        if ((form & SCALE_BITS) === SCALE_BITS) return null;
        let units = 0n;
        for (let i = length - 1; i >= 0; i--) units = (units << 8n) | BigInt(from.bytes[at + i]);
        at += length;
        return decimalOf(form & NEGATIVE ? -units : units, form & SCALE_BITS);
      });
    },
  };
}

/** The size of its units, lowest byte first; none for NULL. Undefined if it is not worth packing. */
function unitBytes(value: Decimal | null): number[] | undefined {
  if (value === null) return [];
  if (!value.isFinite) return undefined;
  const bytes = [];
  let rest = BigInt(value.units < 0 ? -value.units : value.units);
  for (; rest > 0 && bytes.length < 16; rest >>= 8n) bytes.push(Number(rest & 0xffn));
  return rest > 0 ? undefined : bytes;
}
