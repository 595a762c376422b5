/** Exact 64-bit arithmetic: on numbers while they are safe integers, and on bigints beyond. */
import type { InputError } from '../../errors.js';
import { canonicalInteger, MAX_INTEGER, MIN_INTEGER } from '../../table/types/integer.js';
import { problem } from '../problems.js';
import { builtin, SAFE, type Builtin } from './builtin.js';

export type Integer = number | bigint;

const MAX_SAFE = Number.MAX_SAFE_INTEGER;

export function divisionByZero(): InputError {
  return problem('division by zero');
}

export function checkedInteger(value: Integer): Integer {
  if (typeof value === 'number' && Math.abs(value) <= MAX_SAFE) return value + 0;
  // Written so that NaN fails.
  if (!(value >= MIN_INTEGER && value <= MAX_INTEGER)) throw problem('integer out of range');
  return canonicalInteger(BigInt(value));
}

export function addIntegers(a: Integer, b: Integer): Integer {
  if (typeof a === 'number' && typeof b === 'number' && Math.abs(a + b) <= MAX_SAFE) return a + b;
  return checkedInteger(BigInt(a) + BigInt(b));
}

function subtract(a: Integer, b: Integer): Integer {
  if (typeof a === 'number' && typeof b === 'number' && Math.abs(a - b) <= MAX_SAFE) return a - b;
  return checkedInteger(BigInt(a) - BigInt(b));
}

// Adding 0 turns -0 into 0.
function multiply(a: Integer, b: Integer): Integer {
  if (typeof a === 'number' && typeof b === 'number' && Math.abs(a * b) <= MAX_SAFE) {
    return a * b + 0;
  }
  return checkedInteger(BigInt(a) * BigInt(b));
}

function divide(a: Integer, b: Integer): Integer {
  if (b === 0) throw divisionByZero();
  // A quotient of safe integers is too far from the next integer to be rounded up to it.
  if (typeof a === 'number' && typeof b === 'number') return Math.trunc(a / b) + 0;
  return checkedInteger(BigInt(a) / BigInt(b));
}

function remainder(a: Integer, b: Integer): Integer {
  if (b === 0) throw divisionByZero();
  if (typeof a === 'number' && typeof b === 'number') return (a % b) + 0;
  return canonicalInteger(BigInt(a) % BigInt(b));
}

function gcd(a: Integer, b: Integer): Integer {
  while (b !== 0) [a, b] = [b, remainder(a, b)];
  return a < 0 ? subtract(0, a) : a;
}

function lcm(a: Integer, b: Integer): Integer {
  const multiple = a === 0 || b === 0 ? 0 : multiply(divide(a, gcd(a, b)), b);
  return multiple < 0 ? subtract(0, multiple) : multiple;
}

function bitwise(name: string, combine: (a: bigint, b: bigint) => bigint): Builtin {
  const run = (a: Integer, b: Integer): Integer => canonicalInteger(combine(BigInt(a), BigInt(b)));
  return builtin(name, ['integer', 'integer'], 'integer', run, SAFE);
}

export const INTEGER_BUILTINS: Builtin[] = [
  builtin('gcd', ['integer', 'integer'], 'integer', gcd),
  builtin('lcm', ['integer', 'integer'], 'integer', lcm),
  bitwise('&', (a, b) => a & b),
  bitwise('|', (a, b) => a | b),
  bitwise('#', (a, b) => a ^ b),
  builtin('/', ['integer', 'integer'], 'integer', divide),
  ...(['integer', 'total'] as const).flatMap((type) => [
    builtin('+', [type, type], type, addIntegers),
    builtin('-', [type, type], type, subtract),
    builtin('*', [type, type], type, multiply),
    builtin('%', [type, type], type, remainder),
    builtin('mod', [type, type], type, remainder),
    builtin('+', [type], type, (a: Integer) => a),
    builtin('-', [type], type, (a: Integer) => subtract(0, a)),
    builtin('abs', [type], type, (a: Integer) => (a < 0 ? subtract(0, a) : a)),
  ]),
];
