/** The ways to read a column. The first pass strikes out each way that some value does not fit. */
import { decimalFromNumber, type Decimal } from '../../table/types/decimal.js';
import { parseInterval } from '../../table/types/interval-text.js';
import type { ColumnType, Value } from '../../table/schema.js';
import { canonicalInteger } from '../../table/types/integer.js';
import { parseTime } from '../../table/types/time.js';
import { timestampFromParts, timestampToParts } from '../../table/types/values.js';
import { parseMoment, timestampOfMoment, type Moment } from '../cells/dates.js';
import {
  isLenient,
  NOT_FINITE,
  decimalFromText,
  doubleFromText,
  integerFromText,
} from '../cells/numbers.js';
import { shortDecimal, spellsFloat, type Certainty } from '../cells/numbers.js';
import type { DateOrder, DecimalMark, ReadOptions } from '../options.js';
import { cellText, type Cell, type Strings } from '../records.js';
import type { Convention } from './remembered.js';

export interface Reading {
  type: ColumnType;
  convention?: Convention;
  /** Every time has an offset, and is moved to UTC. */
  zoned?: boolean;
  /** Undefined if the cell does not fit. */
  read: (cell: Cell) => Value | undefined;
}

export const AS_TEXT: Reading = { type: 'text', read: cellText };

export function isNumeric(type: ColumnType): boolean {
  return type === 'integer' || type === 'decimal' || type === 'double';
}

/** The type itself, and then those other than text that take all its values. */
export function widerTypes(type: ColumnType): ColumnType[] {
  if (type === 'integer') return ['integer', 'decimal', 'double'];
  if (type === 'decimal') return ['decimal', 'double'];
  return type === 'date' ? ['date', 'timestamp'] : [type];
}

/** Every reading but text, best first. */
export function readingsFor(
  options: ReadOptions,
  certainty: Certainty,
  strings: Strings,
): Reading[] {
  const marks: DecimalMark[] = options.decimal ? [options.decimal] : ['.', ','];
  const usualOrders: DateOrder[] = isLenient(certainty) ? ['dmy', 'mdy', 'ymd'] : ['dmy', 'mdy'];
  const moments = (options.dateOrder ? [options.dateOrder] : usualOrders).map(
    (order) => [order, momentReader(order, certainty, options)] as const,
  );
  const zones = certainty === 'guessed' ? [false, true] : [undefined];
  const readings = [
    asBoolean(certainty),
    ...marks.flatMap((mark) => numberReadings(mark, certainty, strings)),
    ...moments.map(([order, momentOf]) => asDate(order, momentOf, certainty)),
    ...zones.flatMap((zoned) => moments.map((moment) => asTimestamp(...moment, zoned))),
    asTimeOrInterval('time', parseTime, certainty),
    // PostgreSQL takes a comma for a space, which would make `1,5 hours` a day and five hours.
    asTimeOrInterval(
      'interval',
      (text) => (/\d,\d/.test(text) ? undefined : parseInterval(text)),
      certainty,
    ),
  ];
  if (strings === 'anything') return readings;
  return readings.map((reading) => {
    const { type, read } = reading;
    if (strings === 'dates' && (type === 'date' || type === 'timestamp')) return reading;
    // JSON has no NaN or Infinity, so writers put them in strings.
    const fits = (text: string): boolean => strings === 'dates' && NOT_FINITE.has(text);
    return {
      ...reading,
      read: (cell) => (typeof cell !== 'string' || fits(cell) ? read(cell) : undefined),
    };
  });
}

function asBoolean(certainty: Certainty): Reading {
  const guessed = certainty === 'guessed';
  const truths = guessed ? ['true'] : ['true', 't', 'yes', 'y', '1'];
  const falsehoods = guessed ? ['false'] : ['false', 'f', 'no', 'n', '0'];
  return {
    type: 'boolean',
    read(cell) {
      if (typeof cell === 'boolean') return cell;
      const word = cellText(cell).trim().toLowerCase();
      return truths.includes(word) || (falsehoods.includes(word) ? false : undefined);
    },
  };
}

/** In a guess, a column that spells a binary float is a decimal only if it can be no double. */
function numberReadings(mark: DecimalMark, certainty: Certainty, strings: Strings): Reading[] {
  const integer = asInteger(mark, certainty);
  // Where strings are text, a number is a double that was never written in digits.
  const decimal = asDecimal(mark, certainty, certainty !== 'guessed' || strings !== 'text');
  const double = asDouble(mark, certainty);
  if (certainty !== 'guessed') return [integer, decimal, double];
  const read: Reading['read'] = (cell) => {
    const value = decimal.read(cell) as Decimal | undefined;
    const isDeclared = typeof cell === 'object' && cell.kind === 'decimal';
    return value && !isDeclared && spellsFloat(value) ? undefined : value;
  };
  return [integer, { ...decimal, read }, double, decimal];
}

function asInteger(mark: DecimalMark, certainty: Certainty): Reading {
  return {
    type: 'integer',
    convention: mark,
    read(cell) {
      if (typeof cell === 'string') return integerFromText(cell, mark, certainty);
      if (typeof cell === 'bigint') return canonicalInteger(cell);
      if (typeof cell === 'number') {
        if (Object.is(cell, -0)) return certainty === 'guessed' ? undefined : 0;
        // A larger number may have been rounded before it came here.
        return Number.isSafeInteger(cell) ? cell : undefined;
      }
      return integerFromText(cellText(cell), '.', certainty);
    },
  };
}

function asDecimal(mark: DecimalMark, certainty: Certainty, takesDoubles: boolean): Reading {
  return {
    type: 'decimal',
    convention: mark,
    read(cell) {
      if (typeof cell === 'string') return decimalFromText(cell, mark, certainty);
      if (typeof cell === 'number') {
        if (!takesDoubles && !Number.isSafeInteger(cell)) return undefined;
        const short = shortDecimal(cell);
        if (short || certainty !== 'guessed') return short ?? decimalFromNumber(cell);
      }
      const isDeclared = typeof cell === 'object' && cell.kind === 'decimal';
      return decimalFromText(cellText(cell), '.', isDeclared ? 'table' : certainty);
    },
  };
}

function asDouble(mark: DecimalMark, certainty: Certainty): Reading {
  return {
    type: 'double',
    convention: mark,
    read(cell) {
      if (typeof cell === 'number') return cell;
      if (typeof cell === 'string') return doubleFromText(cell, mark, certainty);
      return doubleFromText(cellText(cell), '.', certainty);
    },
  };
}

/** The same values as a reading of doubles takes, but stored as decimals. */
export function doublesAsDecimals({ convention, read }: Reading): Reading {
  const decimal = asDecimal(convention as DecimalMark, 'table', true);
  return {
    ...decimal,
    read: (cell) => (read(cell) === undefined ? undefined : decimal.read(cell)),
  };
}

type MomentReader = (cell: Cell) => Moment | undefined;

function momentReader(order: DateOrder, certainty: Certainty, options: ReadOptions): MomentReader {
  const lenient = isLenient(certainty);
  return (cell) => {
    // 20250113 is a number in JSON and in a workbook.
    const isText = typeof cell === 'string' || (lenient && typeof cell !== 'object');
    const moment = isText ? parseMoment(cellText(cell)) : undefined;
    if (!moment?.liberty) return moment;
    // A number among dates is more likely a fault, unless the user has just said otherwise.
    if (moment.liberty === 'serial') return certainty === 'asked' ? moment : undefined;
    const isUnlikely = order === 'ymd' && !options.dateOrder && moment.mayLeadWithYear === false;
    return lenient && !isUnlikely ? moment : undefined;
  };
}

function asDate(order: DateOrder, momentOf: MomentReader, certainty: Certainty): Reading {
  const atMidnight = (micros: number | bigint | undefined): number | undefined => {
    if (micros === undefined || certainty === 'guessed') return undefined;
    const [days, microsOfDay] = timestampToParts(micros);
    return microsOfDay === 0 ? days + 0 : undefined;
  };
  return {
    type: 'date',
    convention: order,
    read(cell) {
      if (typeof cell === 'object') {
        if (cell.kind === 'date') return cell.value;
        return cell.kind === 'timestamp' ? atMidnight(cell.value) : undefined;
      }
      const moment = momentOf(cell);
      if (moment?.micros === undefined) return moment?.days[order];
      return atMidnight(timestampOfMoment(moment, order));
    },
  };
}

/** With `zoned` undefined, times with and without an offset may be mixed. */
function asTimestamp(order: DateOrder, momentOf: MomentReader, zoned?: boolean): Reading {
  return {
    type: 'timestamp',
    convention: order,
    zoned,
    read(cell) {
      if (typeof cell === 'object') {
        if (cell.kind === 'date') return timestampFromParts(cell.value, 0);
        return cell.kind === 'timestamp' ? cell.value : undefined;
      }
      const moment = momentOf(cell);
      return moment && moment.zoned === (zoned ?? moment.zoned)
        ? timestampOfMoment(moment, order)
        : undefined;
    },
  };
}

/** Text is never guessed to be a time or an interval: `3:16` may be either, or a verse. */
function asTimeOrInterval(
  type: 'time' | 'interval',
  parse: (text: string) => Value | undefined,
  certainty: Certainty,
): Reading {
  return {
    type,
    read(cell) {
      const isDeclared = typeof cell === 'object' && cell.kind === type;
      return isDeclared || certainty !== 'guessed' ? parse(cellText(cell).trim()) : undefined;
    },
  };
}
