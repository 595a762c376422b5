/** How each type is written as Parquet. */
import type { SchemaElement } from 'hyparquet-writer';
import { DECIMAL_DIGITS, parseDecimal, trimScale, unitsAt } from '../../../table/types/decimal.js';
import { parseInterval } from '../../../table/types/interval-text.js';
import type { ColumnType } from '../../../table/schema.js';
import { MILLIS_A_DAY, type OutputValue } from '../../../table/types/values.js';

type Present = NonNullable<OutputValue>;

export interface ParquetType {
  element: Omit<SchemaElement, 'name'>;
  encode: (value: Present) => unknown;
  /** Why the column is written as text instead of in its own type. */
  textBecause?: string;
}

/** For a column whose Parquet type depends on its values: sees them all, and then chooses. */
export interface TypeSurvey {
  see?: (value: Present) => void;
  choose(): ParquetType;
}

const TEXT: ParquetType = {
  element: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  encode: (text) => text,
};
const LOCAL_MICROS = { isAdjustedToUTC: false, unit: 'MICROS' } as const;

const FIXED_TYPES: Record<Exclude<ColumnType, 'decimal' | 'interval'>, ParquetType> = {
  text: TEXT,
  boolean: { element: { type: 'BOOLEAN' }, encode: (value) => value },
  integer: { element: { type: 'INT64' }, encode: BigInt },
  double: { element: { type: 'DOUBLE' }, encode: (value) => value },
  date: {
    element: { type: 'INT32', converted_type: 'DATE' },
    encode: (text) => daysOf(text as string),
  },
  time: {
    element: { type: 'INT64', logical_type: { type: 'TIME', ...LOCAL_MICROS } },
    encode: (text) => microsOfDay(text as string),
  },
  timestamp: {
    element: { type: 'INT64', logical_type: { type: 'TIMESTAMP', ...LOCAL_MICROS } },
    encode(text) {
      const [date, time] = (text as string).split('T');
      return BigInt(daysOf(date) * MILLIS_A_DAY) * 1000n + microsOfDay(time);
    },
  },
};

export function surveyOf(type: ColumnType): TypeSurvey {
  if (type === 'decimal') return decimalSurvey();
  return type === 'interval' ? intervalSurvey() : { choose: () => FIXED_TYPES[type] };
}

function daysOf(date: string): number {
  return Date.parse(date) / MILLIS_A_DAY;
}

function microsOfDay(time: string): bigint {
  const [hours, minutes, seconds] = time.split(':').map(Number);
  return BigInt((hours * 60 + minutes) * 60e6 + Math.round(seconds * 1e6));
}

/** Each of our decimals has its own scale, and a Parquet column has one for all. */
function decimalSurvey(): TypeSurvey {
  let [wholeDigits, placesShown, placesNeeded] = [0, 0, 0];
  return {
    see(value) {
      const [, whole, needed = '', zeros = ''] =
        /^-?0*(\d*)(?:\.(\d*[1-9])?(0*))?$/.exec(value as string) ?? [];
      wholeDigits = Math.max(wholeDigits, whole?.length ?? Infinity);
      placesNeeded = Math.max(placesNeeded, needed.length);
      placesShown = Math.max(placesShown, needed.length + zeros.length);
    },
    choose() {
      if (wholeDigits === Infinity)
        return { ...TEXT, textBecause: "Parquet's decimals have no NaN or infinity" };
      const scale = Math.min(placesShown, DECIMAL_DIGITS - wholeDigits);
      if (scale < placesNeeded) {
        return { ...TEXT, textBecause: `it needs over ${DECIMAL_DIGITS} digits; round() it first` };
      }
      return {
        element: {
          type: 'FIXED_LEN_BYTE_ARRAY',
          type_length: 16,
          converted_type: 'DECIMAL',
          precision: DECIMAL_DIGITS,
          scale,
        },
        encode: (text) => unitsAt(trimScale(parseDecimal(text as string)!), scale),
      };
    },
  };
}

function intervalSurvey(): TypeSurvey {
  let allFit = true;
  return {
    see: (text) => void (allFit &&= intervalBytes(text) !== undefined),
    choose() {
      if (!allFit) {
        const limits = 'negative, finer than a millisecond, or of over 1,193 hours';
        return {
          ...TEXT,
          // DuckDB cannot read the plus in `-1 days +02:00:00`, and PostgreSQL does not need it.
          encode: (text) => (text as string).replaceAll('+', ''),
          textBecause: `Parquet has no interval that is ${limits}; cast it to INTERVAL when you read it`,
        };
      }
      return {
        element: { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 12, converted_type: 'INTERVAL' },
        encode: intervalBytes,
      };
    },
  };
}

/** Months, days and milliseconds, each in 32 bits with no sign. */
function intervalBytes(text: Present): Uint8Array | undefined {
  const interval = parseInterval(text as string);
  if (!interval) return undefined;
  const counts = [interval.months, interval.days, Number(interval.micros) / 1000];
  if (counts.some((count) => count >>> 0 !== count)) return undefined;
  const bytes = Buffer.alloc(12);
  counts.forEach((count, i) => bytes.writeUInt32LE(count, 4 * i));
  return bytes;
}
