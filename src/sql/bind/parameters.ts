import { decimalFromNumber, decimalOf } from '../../table/types/decimal.js';
import { MAX_INTEGER, MIN_INTEGER, canonicalInteger } from '../../table/types/integer.js';
import { formatCount } from '../../units.js';
import { writeArray } from '../builtins/array-text.js';
import { timestampOf } from '../builtins/calendar.js';
import { DOUBLE_DIGITS } from '../builtins/doubles.js';
import { MAX_CELLS } from '../limits.js';
import { problem } from '../problems.js';
import { coerce } from './typing/coerce.js';
import { constant, type Constant, type Typed } from '../typed.js';

/** Each parameter stands for the literal that would be written in its place. */
export function bindParameters(params: readonly unknown[]): Typed[] {
  return Array.from(params, (value, index) => {
    const name = `parameter $${index + 1}`;
    return Array.isArray(value) ? arrayLiteral(value, name) : literalFor(value, name);
  });
}

const ARRAYS = new WeakSet<Typed>();

export function isArrayParameter(parameter: Typed): boolean {
  return ARRAYS.has(parameter);
}

/** An array stands for a literal such as `'{"1","2"}'`, whose place gives its elements their type. */
function arrayLiteral(values: readonly unknown[], name: string): Typed {
  if (values.length > MAX_CELLS) {
    throw problem(`${name} has more than ${formatCount(MAX_CELLS)} elements`);
  }
  const elements = Array.from(values, (value) => {
    const literal = literalFor(value, `an element of ${name}`);
    const text = coerce(literal, 'text', name, undefined, 'assignment') as Constant;
    return text.value as string | null;
  });
  const array = constant('unknown', writeArray(elements));
  ARRAYS.add(array);
  return array;
}

export function checkParameterCount(params: readonly unknown[], wanted: number): void {
  if (!Array.isArray(params)) throw problem('the parameters must be an array');
  if (params.length !== wanted) {
    const noun = wanted === 1 ? 'parameter' : 'parameters';
    throw problem(`the statement takes ${wanted} ${noun}, but was given ${params.length}`);
  }
}

function numberLiteral(value: number): Typed {
  if (Number.isSafeInteger(value)) return constant('integer', value + 0);
  // Among the integers of 64 bits it stands for the one that it equals, not the one it prints as.
  const isInteger = Number.isInteger(value) && Math.abs(value) <= 2 ** 63;
  const decimal = isInteger ? decimalOf(BigInt(value), 0) : decimalFromNumber(value);
  const digits = String(decimal).replace(/^-?0?|\./g, '');
  return { ...constant('decimal', decimal), isApproximate: digits.length > DOUBLE_DIGITS };
}

function literalFor(value: unknown, name: string): Typed {
  if (value === null) return constant('unknown', null);
  if (value instanceof Date) return constant('timestamp', timestampOf(value));
  switch (typeof value) {
    case 'boolean':
      return constant('boolean', value);
    case 'number':
      return numberLiteral(value);
    case 'bigint':
      if (value < MIN_INTEGER || value > MAX_INTEGER) throw problem(`${name} exceeds 64 bits`);
      return constant('integer', canonicalInteger(value));
    case 'string':
      if (/\p{Surrogate}/u.test(value)) throw problem(`${name} holds half of a surrogate pair`);
      return constant('unknown', value);
    default:
      throw problem(`${name} must be null, a boolean, a number, a bigint, a string or a Date`);
  }
}
