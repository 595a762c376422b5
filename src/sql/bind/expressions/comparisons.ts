/** Comparisons: of two values, of rows, and of a value with a list or an array. */
import type { Value } from '../../../table/schema.js';
import { setKey, type OutputValue } from '../../../table/types/values.js';
import { readArray, writeArray } from '../../builtins/array-text.js';
import { builtin } from '../../builtins/builtin.js';
import { COMPARISONS, IS_DISTINCT } from '../../builtins/logic.js';
import type { Expression } from '../../parse/tree.js';
import { placed, problem, unsupported } from '../../problems.js';
import type { Binder, Kind } from './binder.js';
import { cast, typeNamed } from '../typing/casts.js';
import { coerce, settled, unify } from '../typing/coerce.js';
import { bindBuiltin } from '../typing/overloads.js';
import { trimmedAlike } from '../typing/padding.js';
import { simplify } from '../simplify.js';
import { allOf, call, constant, type Constant, type Typed } from '../../typed.js';

/** Binds a value anew for each use, since a subquery may stand only once in the tree. */
export type Operand = () => Typed;

export function compare(operator: string, a: Typed, b: Typed, at?: number): Typed {
  const test = COMPARISONS.get(operator) ?? IS_DISTINCT;
  return call(test, ...unify(trimmedAlike([a, b]), `the comparison ${operator.toUpperCase()}`, at));
}

function isComparison(operator: string): boolean {
  return COMPARISONS.has(operator) || operator === IS_DISTINCT.name;
}

export function applyOperator(name: string, args: Typed[], at?: number): Typed {
  if (args.length === 2 && isComparison(name)) return compare(name, args[0], args[1], at);
  return bindBuiltin({ kind: 'operator', name, at }, args);
}

function anyOf(tests: Typed[]): Typed {
  return tests.length === 1 ? tests[0] : { kind: 'or', type: 'boolean', args: tests };
}

/** The values of a row, or the one value of anything else. */
export function operandsOf(expression: Expression, binder: Binder): Operand[] {
  const values = expression.kind === 'row' ? expression.args : [expression];
  return values.map((value) => () => binder.bind(value));
}

/** Rows are ordered by their first pair of values that is not equal. */
export function compareRows(
  operator: string,
  left: Operand[],
  right: Operand[],
  at?: number,
): Typed {
  if (left.length !== right.length) {
    throw problem(`cannot compare rows of ${left.length} and ${right.length} values`, at);
  }
  const pair = (name: string, index: number): Typed =>
    applyOperator(name, [left[index](), right[index]()], at);
  if (left.length === 1) return pair(operator, 0);
  if (!isComparison(operator))
    throw problem(`the operator ${operator.toUpperCase()} does not take rows`, at);
  if (!/^[<>]=?$/.test(operator)) {
    const tests = left.map((_, index) => pair(operator, index));
    return operator === '=' ? allOf(tests) : anyOf(tests);
  }
  return anyOf(
    left.map((_, place) => {
      const before = left.slice(0, place).map((_, index) => pair('=', index));
      return allOf([...before, pair(place === left.length - 1 ? operator : operator[0], place)]);
    }),
  );
}

/** `subject IN (constants)`, as one look into a set. */
function memberOf(subject: Typed, constants: Typed[], at?: number): Typed {
  const [left, ...items] = unify(trimmedAlike([subject, ...constants]), 'IN', at);
  const values = new Map<OutputValue, Value>();
  for (const { value } of items as Constant[]) values.set(setKey(value), value);
  const otherwise = constant('boolean', values.delete(null) ? null : false);
  return anyOf([{ kind: 'in', type: 'boolean', values, args: [left] }, otherwise]);
}

/** Whether it is a literal or a parameter, perhaps with a plain cast, as in `DATE '2024-01-31'`. */
function isPlainConstant(item: Expression): boolean {
  if (item.kind === 'cast') return item.modifiers.length === 0 && isPlainConstant(item.subject);
  return item.kind === 'literal' || item.kind === 'parameter';
}

/** The constants of the list become one set. Anything else is compared in turn. */
export function bindIn({ subject, list, at }: Kind<'in'>, binder: Binder): Typed {
  const { binding } = binder.scope.around;
  const goesInSet = (item: Expression): boolean => subject.kind !== 'row' && isPlainConstant(item);
  const tests = list
    .filter((item) => !goesInSet(item))
    .map((item) => binder.bind({ kind: 'operator', name: '=', args: [subject, item], at }));
  const constants = list.filter(goesInSet).map((item) => {
    const bound = binding.listed(() => binder.bind(item));
    return placed(item.at, () => simplify(bound));
  });
  if (constants.length > 0) tests.unshift(memberOf(binder.bind(subject), constants, at));
  return anyOf(tests);
}

/** The elements of a literal or parameter, or null if it is NULL. */
function elementsOf({ array, element, at }: Kind<'array test'>, binder: Binder): Typed[] | null {
  if (array.kind !== 'literal' && array.kind !== 'parameter') {
    const hint = "ANY and ALL take a subquery, ARRAY[…], '{…}' or a parameter";
    throw unsupported('arrays', array.at, hint);
  }
  const bound = array.kind === 'parameter' ? binder.parameter(array.number) : binder.bind(array);
  const { value, type } = bound as Constant;
  if (value === null) return null;
  if (type !== 'unknown') throw problem('ANY and ALL need an array or a subquery', at);
  return placed(array.at, () => readArray(value as string)).map((text) => {
    const literal = constant('unknown', text);
    return element ? simplify(cast(literal, element, at)) : literal;
  });
}

/** The array's length is secret, so the expression has one form whatever the array holds. */
export function bindArrayTest(written: Kind<'array test'>, binder: Binder): Typed {
  const { operator, all, element, at } = written;
  const subject = binder.bind(written.subject);
  const elements = elementsOf(written, binder);
  const blank = constant(element ? typeNamed(element, at) : 'unknown', null);
  if (operator === '=' && !all) {
    const member = memberOf(subject, elements?.length ? elements : [blank], at);
    return allOf([member, constant('boolean', elements?.length !== 0)]);
  }

  const sample = applyOperator(operator, [subject, blank], at);
  if (sample.kind !== 'call' || sample.type !== 'boolean') {
    throw problem(`ANY and ALL need an operator that gives a boolean, not ${operator}`, at);
  }
  const { run, check } = sample.builtin;
  const [left, { type }] = sample.args;
  const given = elements ?? [blank];
  const items = isComparison(operator) ? trimmedAlike([subject, ...given]).slice(1) : given;
  const values = items.map((item) => (coerce(item, type, 'an element', at) as Constant).value);
  for (const value of values) check?.([undefined, value]);
  const test = (tested: Value): Value => {
    let isUnknown = false;
    for (const value of values) {
      if (tested === null || value === null) isUnknown = true;
      else if (run(tested as never, value as never) !== all) return !all;
    }
    return isUnknown ? null : all;
  };
  // The array is an argument only so that all else sees a constant here, and can tell two apart.
  const array = constant(
    'text',
    writeArray(values.map((value) => (value === null ? null : String(value)))),
  );
  const traits = { takesNulls: true, safe: sample.builtin.safe };
  const name = `${operator} ${all ? 'all' : 'any'}`;
  return call(builtin(name, [left.type, 'text'], 'boolean', test, traits), left, array);
}

/** A text that is the same for just those rows that are not distinct. */
const ROW_KEY = builtin(
  'row key',
  [],
  'text',
  (...values: Value[]) =>
    writeArray(values.map((value) => (value === null ? null : String(setKey(value))))),
  { takesNulls: true, safe: true },
);

/** What `count(DISTINCT (a, b))` counts. */
export function bindRowKey(row: Expression, binder: Binder): Typed {
  return call(ROW_KEY, ...operandsOf(row, binder).map((operand) => settled(operand())));
}
