/**
 * Code for decimals where they lie in a chunk: as integers at one scale, added, multiplied and
 * compared as doubles, with no object made. Scales are worked out once a chunk. A step that leaves the
 * safe integers gives NaN, as does a wide decimal, and that row takes the general way.
 */
import { POWERS_OF_TEN, type Decimal } from '../../table/types/decimal.js';
import { compareValues } from '../../table/types/values.js';
import type { Typed } from '../typed.js';
import { COMPARISONS, mirrored } from '../builtins/logic.js';
import { jsOperator, type FragmentWriter, type Scaled } from './fragments.js';

/** `NaN` is a global, and looking one up in a rare branch makes the engine box every row's number. */
export const NAN = '0 / 0';

const checked = (units: string): string =>
  `(t = ${units}, Math.abs(t) <= ${Number.MAX_SAFE_INTEGER} ? t : ${NAN})`;

function tenTo(power: number): number {
  return power < POWERS_OF_TEN.length ? POWERS_OF_TEN[power] : NaN;
}

/**
 * A constant in units of another scale, for comparing with safe integers. If it is rounded it is either
 * beyond them all, or still between the same two.
 */
function threshold(units: number, gap: number): number {
  return gap >= 0 ? units * tenTo(gap) : units / tenTo(-gap);
}

/** The units of both at the larger scale. */
function aligned(
  a: Scaled,
  b: Scaled,
  code: FragmentWriter,
): [a: string, b: string, scale: string] {
  const scale = code.perChunk(`Math.max(${a.scale}, ${b.scale})`);
  const [unitsA, unitsB] = [a, b].map(({ units, scale: own, isConstant }) => {
    const factor = code.perChunk(`${code.input(tenTo)}(${scale} - ${own})`);
    const product = checked(`${units} * ${factor}`);
    return isConstant ? code.perChunk(product) : product;
  });
  return [unitsA, unitsB, scale];
}

function combined(operator: string, a: Scaled, b: Scaled, code: FragmentWriter): Scaled {
  const tests = {
    nullTests: [...a.nullTests, ...b.nullTests],
    mixedTests: [...a.mixedTests, ...b.mixedTests],
  };
  if (operator === '*') {
    const scale = code.perChunk(`${a.scale} + ${b.scale}`);
    const places = `(${a.places} + ${b.places})`;
    return { ...tests, units: checked(`${a.units} * ${b.units}`), scale, places };
  }
  const [left, right, scale] = aligned(a, b, code);
  const units = checked(`${left} ${operator} ${right}`);
  return { ...tests, units, scale, places: `Math.max(${a.places}, ${b.places})` };
}

/** Whether it is made of the chunk's columns and short constants by `+`, `-` and `*` alone. */
function isScalable(expression: Typed, code: FragmentWriter): boolean {
  const { type, args } = expression;
  if (expression.kind === 'column') return code.operand(expression).scaled !== undefined;
  if (type !== 'decimal') return false;
  if (expression.kind === 'constant') {
    const value = expression.value as Decimal | null;
    return (
      value !== null && Number.isSafeInteger(value.units) && value.scale < POWERS_OF_TEN.length
    );
  }
  if (expression.kind !== 'call' || !/^([-+*]|cast)$/.test(expression.builtin.name)) return false;
  return args.every((arg) => isScalable(arg, code));
}

function scaledOf(expression: Typed, code: FragmentWriter): Scaled {
  if (expression.kind === 'constant') {
    const { units, scale } = expression.value as Decimal;
    const places = code.input(scale);
    return {
      nullTests: [],
      mixedTests: [],
      units: code.input(units),
      scale: places,
      places,
      isConstant: true,
    };
  }
  if (expression.kind !== 'call') return code.operand(expression).scaled as Scaled;
  const { name } = expression.builtin;
  const [a, b] = expression.args.map((arg) => scaledOf(arg, code));
  if (expression.args.length === 2) return combined(name, a, b, code);
  return name === '-' ? { ...a, units: `(0 - ${a.units})` } : a;
}

/** The expression as scaled integers, if it is simple enough. */
export function scaledForm(expression: Typed, code: FragmentWriter): Scaled | undefined {
  return isScalable(expression, code) ? scaledOf(expression, code) : undefined;
}

export const anyOf = (tests: string[]): string =>
  `(${[...new Set(tests)].join(' || ') || 'false'})`;

/** A comparison of decimals or a cast to double, or undefined if the expression is neither. */
export function scaledCall(
  expression: Typed,
  code: FragmentWriter,
): { isNull: string; result: string } | undefined {
  const { args } = expression;
  if (expression.kind !== 'call' || args[0]?.type !== 'decimal') return undefined;
  const { name, run } = expression.builtin;
  const isCast = name === 'cast' && expression.type === 'double';
  if (!(isCast || COMPARISONS.has(name))) return undefined;
  if (!args.every((arg) => isScalable(arg, code))) return undefined;
  const sides = args.map((arg) => scaledOf(arg, code));
  const isNull = anyOf(sides.flatMap((side) => side.nullTests));
  const values = args.map((arg) => code.value(arg)).join(', ');
  if (isCast) {
    const divisor = code.perChunk(`${code.input(tenTo)}(${sides[0].scale})`);
    const general = `${code.input(run)}(${values})`;
    return { isNull, result: `(t = ${sides[0].units} / ${divisor}, t === t ? t + 0 : ${general})` };
  }
  const general = `${code.input(compareValues)}(${values}) ${jsOperator(name)} 0`;
  const fixed = args.findIndex((arg) => arg.kind === 'constant');
  if (fixed >= 0) {
    const [{ units, scale }, other] = [sides[fixed], sides[1 - fixed]];
    const limit = code.perChunk(`${code.input(threshold)}(${units}, ${other.scale} - ${scale})`);
    const test = `t ${jsOperator(fixed === 0 ? mirrored(name) : name)} ${limit}`;
    const isKnown = `t === t && ${code.perChunk(`${limit} === ${limit}`)}`;
    return { isNull, result: `(t = ${other.units}, ${isKnown} ? ${test} : ${general})` };
  }
  const [left, right] = aligned(sides[0], sides[1], code);
  const test = `t ${jsOperator(name)} 0`;
  return { isNull, result: `(t = ${left} - ${right}, t === t ? ${test} : ${general})` };
}
