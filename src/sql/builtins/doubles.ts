/** Arithmetic on doubles, with PostgreSQL's errors where IEEE 754 would give an infinity or NaN. */
import { roundHalfEven } from '../../table/types/time.js';
import { problem } from '../problems.js';
import { builtin, SAFE, type Builtin } from './builtin.js';
import { divisionByZero, type Integer } from './integers.js';
import { decimalDigits } from './number-text.js';

/** The digits that every double holds. */
export const DOUBLE_DIGITS = 15;

function noOverflow(result: number, a: number, b = 0): number {
  if (Math.abs(result) === Infinity && Number.isFinite(a) && Number.isFinite(b)) {
    throw problem('value out of range: overflow');
  }
  return result;
}

function noUnderflow(result: number, mayBeZero: boolean): number {
  if (result === 0 && !mayBeZero) throw problem('value out of range: underflow');
  return result;
}

export function addDoubles(a: number, b: number): number {
  return noOverflow(a + b, a, b);
}

function multiply(a: number, b: number): number {
  return noUnderflow(noOverflow(a * b, a, b), a === 0 || b === 0);
}

function divide(a: number, b: number): number {
  if (b === 0 && !Number.isNaN(a)) throw divisionByZero();
  return noUnderflow(noOverflow(a / b, a, b), a === 0 || !Number.isFinite(b));
}

function remainder(a: number, b: number): number {
  if (b === 0 && !Number.isNaN(a)) throw divisionByZero();
  return a % b;
}

/** Throws where a power is not defined. */
export function checkPower(base: number, exponent: number, isWhole: boolean): void {
  if (base === 0 && exponent < 0) throw problem('zero raised to a negative power is undefined');
  if (base < 0 && !isWhole) {
    throw problem('a negative number raised to a fractional power is not a real number');
  }
}

export function power(a: number, b: number): number {
  if (a === 1 || (a === -1 && Math.abs(b) === Infinity)) return 1;
  checkPower(a, b, !Number.isFinite(b) || Number.isInteger(b));
  const mayBeZero = a === 0 || !Number.isFinite(a) || !Number.isFinite(b);
  return noUnderflow(noOverflow(a ** b, a, b), mayBeZero);
}

export function squareRoot(a: number): number {
  if (a < 0) throw problem('cannot take the square root of a negative number');
  return Math.sqrt(a);
}

export function positive(a: number): number {
  if (a <= 0) throw problem('cannot take the logarithm of zero or a negative number');
  return a;
}

/** Works on the digits that the double prints as, so that 1.005 rounds to 1.01. */
function cutDigits(a: number, places: Integer, roundUpFrom: number): number {
  if (!Number.isFinite(a)) return a;
  const [digits, exponent] = decimalDigits(a);
  const kept = exponent + 1 + Number(places);
  if (kept >= digits.length) return a;
  if (kept < 0) return 0;
  const whole = BigInt(digits.slice(0, kept)) + BigInt(Number(digits[kept]) >= roundUpFrom);
  return noOverflow(Math.sign(a) * Number(`${whole}e${-places}`), a) + 0;
}

export function roundDigits(a: number, places: Integer = 0): number {
  return cutDigits(a, places, 5);
}

/** An integer or a quoted literal is rounded as a decimal. */
const LAST_RESORT = { lastResort: true };

const UNARY: [names: string, run: (a: number) => number, traits?: typeof SAFE][] = [
  ['+', (a) => a, SAFE],
  ['-', (a) => -a, SAFE],
  ['abs', Math.abs, SAFE],
  ['ceil ceiling', Math.ceil, SAFE],
  ['floor', Math.floor, SAFE],
  ['trunc', Math.trunc, SAFE],
  ['sign', (a) => Math.sign(a) || 0, SAFE],
  ['sqrt', squareRoot],
  ['exp', (a) => noUnderflow(noOverflow(Math.exp(a), a), a === -Infinity)],
  ['ln', (a) => Math.log(positive(a))],
  ['log log10', (a) => Math.log10(positive(a))],
];

const BINARY: [names: string, run: (a: number, b: number) => number][] = [
  ['+', addDoubles],
  ['-', (a, b) => noOverflow(a - b, a, b)],
  ['*', multiply],
  ['/', divide],
  ['% mod', remainder],
  ['^ power pow', power],
];

function angular(name: 'sin' | 'cos' | 'tan' | 'asin' | 'acos' | 'atan'): Builtin {
  return builtin(name, ['double'], 'double', (a: number) => {
    const result = Math[name](a);
    if (Number.isNaN(result) && !Number.isNaN(a)) throw problem(`input out of range for ${name}`);
    return result;
  });
}

// Adding 0 turns -0 into 0, which keeps a `rounded` from being -0.
export const DOUBLE_BUILTINS: Builtin[] = [
  ...UNARY.flatMap(([names, run, traits]) =>
    names
      .split(' ')
      .flatMap((name) => [
        builtin(name, ['double'], 'double', run, traits),
        builtin(name, ['rounded'], 'rounded', (a: number) => run(a) + 0, traits),
      ]),
  ),
  ...BINARY.flatMap(([names, run]) =>
    names
      .split(' ')
      .flatMap((name) => [
        builtin(name, ['double', 'double'], 'double', run),
        builtin(name, ['rounded', 'rounded'], 'rounded', (a: number, b: number) => run(a, b) + 0),
      ]),
  ),
  builtin('round', ['double'], 'double', roundHalfEven, SAFE),
  builtin('round', ['rounded'], 'rounded', roundDigits, SAFE),
  ...(['rounded', 'double'] as const).flatMap((type) => [
    builtin(
      'round',
      [type, 'integer'],
      'rounded',
      (a: number, n: Integer) => roundDigits(a + 0, n),
      LAST_RESORT,
    ),
    builtin(
      'trunc',
      [type, 'integer'],
      'rounded',
      (a: number, n: Integer) => cutDigits(a + 0, n, 10),
      LAST_RESORT,
    ),
  ]),
  builtin(
    'log',
    ['rounded', 'rounded'],
    'rounded',
    (base: number, a: number) => divide(Math.log10(positive(a)), Math.log10(positive(base))) + 0,
  ),
  builtin('cbrt', ['double'], 'double', Math.cbrt, SAFE),
  builtin('pi', [], 'double', () => Math.PI),
  builtin('radians', ['double'], 'double', (a: number) => multiply(a, Math.PI / 180)),
  builtin('degrees', ['double'], 'double', (a: number) => divide(a, Math.PI / 180)),
  builtin('atan2', ['double', 'double'], 'double', Math.atan2, SAFE),
  ...(['sin', 'cos', 'tan', 'asin', 'acos', 'atan'] as const).map(angular),
];
