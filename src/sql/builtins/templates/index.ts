/** The functions that write and read values by a template. */
import { Interval } from '../../../table/types/interval.js';
import type { Value } from '../../../table/schema.js';
import { timestampFromParts } from '../../../table/types/values.js';
import { builtin, type Builtin, type SqlType } from '../builtin.js';
import { wholeDecimal } from '../decimals.js';
import type { Integer } from '../integers.js';
import { readMoment, readTemplate } from './read-date.js';
import { intervalToChar, timestampToChar } from './write-date.js';
import { decimalToChar, doubleToChar } from './write-number.js';

/** `sample` is any value of the type, on which a constant template is tried before a row is read. */
function toChar<T extends Value>(
  type: SqlType,
  write: (value: T, template: string) => Value,
  sample: T,
): Builtin {
  return builtin('to_char', [type, 'text'], 'text', write, {
    check: ([, template]) => typeof template === 'string' && write(sample, template),
  });
}

function reading(type: SqlType, make: (days: number, micros: number) => Value): Builtin {
  const run = (text: string, template: string): Value => make(...readMoment(text, template));
  return builtin(`to_${type}`, ['text', 'text'], type, run, {
    check: ([, template]) => typeof template === 'string' && readTemplate(template),
  });
}

export const TEMPLATE_BUILTINS: Builtin[] = [
  toChar<Integer>('timestamp', timestampToChar, 0),
  toChar('interval', intervalToChar, new Interval(0, 0, 0)),
  ...[
    toChar<Integer>(
      'integer',
      (value, template) => decimalToChar(wholeDecimal(value), template),
      0,
    ),
    toChar('decimal', decimalToChar, wholeDecimal(0)),
    toChar<number>('double', doubleToChar, 0),
    // A quoted literal is taken for a timestamp.
  ].map((numeric) => ({ ...numeric, lastResort: true })),
  reading('date', (days) => days),
  reading('timestamp', timestampFromParts),
];
