/** Conversions between types, and where each applies without being asked for. */
import { Decimal, decimalFromNumber, parseDecimal, trimScale } from '../../table/types/decimal.js';
import { Interval } from '../../table/types/interval.js';
import { formatTime, roundHalfEven } from '../../table/types/time.js';
import { formatDate, formatTimestamp } from '../../table/types/values.js';
import { timestampFromParts, timestampToParts } from '../../table/types/values.js';
import { problem } from '../problems.js';
import { builtin, SAFE, type Builtin, type SqlType } from './builtin.js';
import { parseDate, parseTimestamp, readTime } from './calendar.js';
import { fitNumeric, roundDecimal, wholeDecimal } from './decimals.js';
import { DOUBLE_DIGITS, roundDigits } from './doubles.js';
import { checkedInteger, type Integer } from './integers.js';
import { fitInterval, readInterval, shiftTime } from './intervals.js';
import { formatDouble, formatPlain, invalidText } from './number-text.js';
import { parseDouble, parseInteger, readDecimal, trimBlanks } from './number-text.js';
import { slice, trimEnd } from './texts.js';

/** Each context also allows the casts of those before it. */
const CONTEXTS = ['implicit', 'assignment', 'explicit'] as const;
export type CastContext = (typeof CONTEXTS)[number];

function parseBoolean(text: string): boolean {
  const word = trimBlanks(text);
  if (/^(t|tr|tru|true|y|ye|yes|on|1)$/i.test(word)) return true;
  if (/^(f|fa|fal|fals|false|n|no|of|off|0)$/i.test(word)) return false;
  throw invalidText('boolean', text);
}

function cast(from: SqlType, to: SqlType, run: Builtin['run'], traits?: typeof SAFE): Builtin {
  return builtin('cast', [from], to, run, traits);
}

const same = (value: Integer): Integer => value;

function toDouble(value: Decimal): number {
  const nearest = value.toNumber();
  const isLost = nearest === 0 ? value.units !== 0 : value.isFinite && !Number.isFinite(nearest);
  if (isLost) throw problem('a decimal is out of range for a double');
  return nearest;
}

function toDecimal(value: number): Decimal {
  return trimScale(parseDecimal(value.toPrecision(DOUBLE_DIGITS)) as Decimal);
}

const CASTS: Record<CastContext, Builtin[]> = {
  implicit: [
    cast('integer', 'total', same, SAFE),
    ...(['integer', 'total'] as const).flatMap((type) => [
      cast(type, 'decimal', wholeDecimal, SAFE),
      cast(type, 'rounded', Number, SAFE),
      cast(type, 'double', Number, SAFE),
    ]),
    cast('decimal', 'rounded', toDouble),
    cast('decimal', 'double', toDouble),
    cast('rounded', 'double', same, SAFE),
    cast('time', 'interval', (micros: number) => new Interval(0, 0, micros), SAFE),
    cast('date', 'timestamp', (days: number) => timestampFromParts(days, 0), SAFE),
  ],
  assignment: [
    cast('total', 'integer', same, SAFE),
    cast('decimal', 'integer', (a: Decimal) => checkedInteger(roundDecimal(a).units)),
    cast('rounded', 'integer', (a: number) => checkedInteger(roundDigits(a))),
    cast('double', 'integer', (a: number) => checkedInteger(roundHalfEven(a))),
    cast('rounded', 'decimal', decimalFromNumber, SAFE),
    cast('double', 'decimal', toDecimal, SAFE),
    cast('timestamp', 'time', (micros: Integer) => timestampToParts(micros)[1], SAFE),
    cast('interval', 'time', (value: Interval) => shiftTime(0, value), SAFE),
    cast('timestamp', 'date', (micros: Integer) => timestampToParts(micros)[0], SAFE),
    cast('boolean', 'text', String, SAFE),
    cast('integer', 'text', String, SAFE),
    cast('total', 'text', String, SAFE),
    cast('decimal', 'text', String, SAFE),
    cast('interval', 'text', String, SAFE),
    cast('time', 'text', formatTime, SAFE),
    cast('rounded', 'text', formatPlain, SAFE),
    cast('double', 'text', formatDouble, SAFE),
    cast('date', 'text', formatDate, SAFE),
    cast('timestamp', 'text', (micros: Integer) => formatTimestamp(micros).replace('T', ' '), SAFE),
  ],
  explicit: [
    cast('boolean', 'integer', Number, SAFE),
    cast('integer', 'boolean', Boolean, SAFE),
    cast('text', 'boolean', parseBoolean),
    cast('text', 'integer', parseInteger),
    cast('text', 'total', parseInteger),
    cast('text', 'decimal', readDecimal),
    cast('text', 'time', readTime),
    cast('text', 'interval', readInterval),
    cast('text', 'rounded', (text: string) => parseDouble(text) + 0),
    cast('text', 'double', parseDouble),
    cast('text', 'date', parseDate),
    cast('text', 'timestamp', parseTimestamp),
  ],
};

export function findCast(from: SqlType, to: SqlType, context: CastContext): Builtin | undefined {
  for (const allowed of CONTEXTS.slice(0, CONTEXTS.indexOf(context) + 1)) {
    const found = CASTS[allowed].find(({ takes, gives }) => takes[0] === from && gives === to);
    if (found) return found;
  }
  return undefined;
}

/** By the parser's names, which turn `integer` into `int4` and so on. */
export const TYPE_NAMES = new Map<string, SqlType>([
  ['bool', 'boolean'],
  ['int2', 'integer'],
  ['int4', 'integer'],
  ['int8', 'integer'],
  ['numeric', 'decimal'],
  ['float4', 'double'],
  ['float8', 'double'],
  ['double', 'double'],
  ['text', 'text'],
  ['varchar', 'text'],
  ['bpchar', 'text'],
  ['date', 'date'],
  ['timestamp', 'timestamp'],
  ['time', 'time'],
  ['interval', 'interval'],
]);

/** What `numeric(p, s)`, `interval hour`, `char(n)` and `varchar(n)` do to a value, given their modifiers. */
export const TYPE_MODIFIERS: Builtin[] = [
  builtin('numeric', ['decimal', 'integer'], 'decimal', fitNumeric),
  builtin('numeric', ['decimal', 'integer', 'integer'], 'decimal', fitNumeric),
  builtin('interval', ['interval', 'integer'], 'interval', fitInterval),
  builtin('interval', ['interval', 'integer', 'integer'], 'interval', fitInterval),
  builtin(
    'bpchar',
    ['text', 'integer'],
    'text',
    (text: string, n: number) => trimEnd(slice(text, 0, n)),
    SAFE,
  ),
  builtin(
    'varchar',
    ['text', 'integer'],
    'text',
    (text: string, n: number) => slice(text, 0, n),
    SAFE,
  ),
];
