/** Parquet's values as cells, with none of the rounding that hyparquet does by default. */
import { isUtf8 } from 'node:buffer';
import type { SchemaElement, SchemaTree } from 'hyparquet';
import { asBuffer } from '../../store/node-buffers.js';
import { decimalOf } from '../../table/types/decimal.js';
import type { ColumnType } from '../../table/schema.js';
import { cellOf, ExactNumber } from '../cells/js-values.js';
import { shown, typeFlag } from '../messages.js';
import { cellText, type Cell } from '../records.js';
import type { Meaning } from './meanings.js';
import { checkedInt96, DURATIONS, interval, TemporalValue, PERIODS, timeOfDay } from './parsers.js';

export interface ParquetColumn {
  type: ColumnType;
  toCell: (value: unknown) => Cell | null;
  note?: string;
}

/**
 * Also changes the schema, so that hyparquet hands over decimals, intervals and maps as they are
 * stored. `wanted` is the type that `--type` or the table gives the column.
 */
export function parquetColumn(
  node: SchemaTree,
  meaning: Meaning | undefined,
  wanted: ColumnType | undefined,
): ParquetColumn {
  const { element } = node;
  const type = declaredType(node);
  const isDecimal = annotationOf(element) === 'DECIMAL';
  const convert = converter(node);
  const toCell = (value: unknown): Cell | null => {
    const converted = convert(value);
    if (converted instanceof TemporalValue) return converted.cell;
    const isExact = isDecimal && converted instanceof ExactNumber;
    return isExact ? { kind: 'decimal', text: converted.text } : cellOf(converted);
  };
  const column = `Column ${shown(element.name)}`;
  if (type === 'double' && element.type === 'FLOAT') {
    if (wanted === 'decimal') return { type, toCell: (value) => cellOf(shortestFloat(value)) };
    const note = `${column} has 32-bit floats, so 19.99 is stored as 19.989999771118164 (${typeFlag(element.name, 'decimal')} takes the shortest digits).`;
    return { type, toCell, note };
  }
  if (!meaning || type !== 'integer') return { type, toCell };

  const { kind, unit } = meaning;
  const counts = `counts ${kind === 'period' ? `periods of ${shown(unit)} from 1970` : `units of 1 ${unit}`}`;
  const meant = kind === 'period' ? 'date' : 'interval';
  const read = (kind === 'period' ? PERIODS : DURATIONS).get(unit);
  if (!read || (wanted ?? meant) !== meant) return { type, toCell, note: `${column} ${counts}.` };
  return {
    type: meant,
    toCell: (value) =>
      value === null || value === undefined ? null : read(BigInt(value as bigint)),
    note: `${column} ${counts}, and is read as ${kind === 'period' ? "each period's first day" : 'an interval'} (${typeFlag(element.name, 'integer')} keeps the count).`,
  };
}

function shortestFloat(value: unknown): unknown {
  for (let digits = 1; typeof value === 'number' && digits <= 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return shorter;
  }
  return value;
}

function declaredType({ element, children }: SchemaTree): ColumnType {
  if (children.length > 0 || element.repetition_type === 'REPEATED') return 'text';
  const annotation = annotationOf(element);
  if (annotation === 'DECIMAL') return scaleOf(element) === 0 ? 'integer' : 'decimal';
  if (annotation === 'INTERVAL') return 'interval';
  if (annotation === 'DATE') return 'date';
  if (annotation.startsWith('TIMESTAMP') || element.type === 'INT96') return 'timestamp';
  if (annotation.startsWith('TIME')) return 'time';
  if (element.type === 'BOOLEAN') return 'boolean';
  if (element.type === 'INT32' || element.type === 'INT64') return 'integer';
  const isFloat = element.type === 'FLOAT' || element.type === 'DOUBLE' || annotation === 'FLOAT16';
  return isFloat ? 'double' : 'text';
}

function annotationOf(element: SchemaElement): string {
  return element.logical_type?.type ?? element.converted_type ?? '';
}

function scaleOf({ logical_type: logical, scale }: SchemaElement): number {
  return logical?.type === 'DECIMAL' ? logical.scale : (scale ?? 0);
}

type Converter = (value: unknown) => unknown;

/** Follows the value through its lists, maps and structs, and converts the leaves. */
function converter({ element, children, path }: SchemaTree): Converter {
  if (path.length > 1 && element.name === '__proto__') {
    throw new Error('a nested field is named __proto__');
  }
  let convert: Converter;
  if (children.length === 0) {
    convert = leafConverter(element);
  } else if (element.converted_type === 'LIST' && children[0].children.length <= 1) {
    convert = converter(children[0].children.at(0) ?? children[0]);
  } else if (element.converted_type === 'MAP') {
    // hyparquet's own maps lose keys that are not plain text, so it is asked for the entries.
    element.converted_type = undefined;
    const [ofKey, ofValue] = children[0].children.map(converter);
    convert = (value) => {
      const [entries] = Object.values(value as Record<string, object[]>);
      const pairs = entries.map((entry) => Object.values(entry) as unknown[]);
      return Object.fromEntries(
        pairs.map(([key, item]) => [
          cellText(cellOf(ofKey(key)) ?? 'null'),
          ofValue?.(item) ?? null,
        ]),
      );
    };
  } else if (annotationOf(element) === 'VARIANT') {
    convert = (value) => value;
  } else {
    const fields = children.map((child) => [child.element.name, converter(child)] as const);
    convert = (value) =>
      Object.fromEntries(
        fields.map(([name, ofField]) => [name, ofField((value as Record<string, unknown>)[name])]),
      );
  }
  return function overLists(value): unknown {
    if (value === null || value === undefined) return null;
    return Array.isArray(value) ? value.map(overLists) : convert(value);
  };
}

function leafConverter(element: SchemaElement): Converter {
  const { logical_type: logical } = element;
  const annotation = annotationOf(element);
  if (annotation === 'DATE') element.converted_type = 'DATE';
  if (annotation === 'DECIMAL' || annotation === 'INTERVAL') element.converted_type = undefined;
  if (annotation === 'DECIMAL') return (value) => decimal(value, scaleOf(element));
  if (annotation === 'INTERVAL') return (value) => interval(asBuffer(value as Uint8Array));
  if (/^TIME(_|$)/.test(annotation)) {
    const unit = logical?.type === 'TIME' ? logical.unit : annotation.slice('TIME_'.length);
    const digits = unit === 'MILLIS' ? 3 : unit === 'MICROS' ? 6 : 9;
    return (value) => timeOfDay(Number(value), digits);
  }
  if (element.type === 'INT96') return checkedInt96;
  return (value) => (value instanceof Uint8Array ? binary(asBuffer(value)) : value);
}

function decimal(value: unknown, scale: number): ExactNumber {
  const units =
    value instanceof Uint8Array
      ? BigInt.asIntN(8 * value.length, BigInt(`0x0${asBuffer(value).toString('hex')}`))
      : BigInt(value as number | bigint);
  return new ExactNumber(String(decimalOf(units, scale)));
}

/** Old writers do not mark their strings. Other bytes are spelled as PostgreSQL does: `\x00ff`. */
function binary(bytes: Buffer): string {
  const isText = isUtf8(bytes) && !/^\\x|[^\P{Cc}\t\r\n]/u.test(bytes.toString());
  return isText ? bytes.toString() : `\\x${bytes.toString('hex')}`;
}
