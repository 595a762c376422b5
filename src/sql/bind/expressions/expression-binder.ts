/** Turns written expressions into typed ones. */
import { MAX_ARGUMENTS } from '../../limits.js';
import { timestampOf } from '../../builtins/calendar.js';
import { MAKE_INTERVAL_NAMES } from '../../builtins/intervals.js';
import { chooser, COMPARISONS, IS_NULL } from '../../builtins/logic.js';
import type { FunctionCall, Expression } from '../../parse/tree.js';
import { problem, quote, unsupported } from '../../problems.js';
import { AGGREGATE_NAMES, isAggregateName } from '../typing/aggregates.js';
import type { Binder, Kind } from './binder.js';
import { assign, cast } from '../typing/casts.js';
import { coerce, settled, unify } from '../typing/coerce.js';
import { applyOperator, bindArrayTest, bindIn, compareRows, operandsOf } from './comparisons.js';
import { bindBuiltin } from '../typing/overloads.js';
import { paddingLike, trimmedAlike } from '../typing/padding.js';
import { isArrayParameter } from '../parameters.js';
import type { NameScope } from '../scope.js';
import { bindAggregate, bindGrouping, bindSeriesCall } from './multi-row-calls.js';
import { bindQuantified, bindRowSubquery, bindSubquery } from './subqueries.js';
import { call, column, constant, type Typed } from '../../typed.js';
import { WINDOW_FUNCTION_NAMES } from '../typing/window-calls.js';
import { bindWindowCall } from './windows.js';

const CLOCKS = [
  'now',
  'current_timestamp',
  'localtimestamp',
  'current_date',
  'localtime',
  'current_time',
];
const OTHER_FUNCTIONS = [
  ...AGGREGATE_NAMES,
  ...WINDOW_FUNCTION_NAMES,
  'generate_series',
  'now',
  'greatest',
  'least',
  'coalesce',
  'nullif',
];

export class ExpressionBinder implements Binder {
  constructor(readonly scope: NameScope) {}

  within(clause: string, expression: Expression): Typed {
    const outside = this.scope.clause;
    this.scope.clause = clause;
    const bound = this.bind(expression);
    this.scope.clause = outside;
    return bound;
  }

  condition(expression: Expression, clause: string): Typed {
    const bound = this.within(clause, expression);
    return coerce(bound, 'boolean', `the condition of ${clause}`, expression.at);
  }

  bind(expression: Expression): Typed {
    const { binding } = this.scope.around;
    binding.countTerm(expression.at);
    return binding.nested('expression', () => this.#bind(expression));
  }

  parameter(number: number): Typed {
    const { binding } = this.scope.around;
    binding.constants++;
    return binding.context.parameters[number - 1];
  }

  #bind(expression: Expression): Typed {
    const { at } = expression;
    const { binding } = this.scope.around;
    switch (expression.kind) {
      case 'literal':
        binding.constants++;
        return constant(expression.type, binding.context.erasesLiterals ? null : expression.value);
      case 'parameter': {
        const value = this.parameter(expression.number);
        if (!isArrayParameter(value)) return { ...value };
        const message = `parameter $${expression.number} must be a single value here`;
        throw problem(message, at, `an array goes in ANY, as in id = ANY($${expression.number})`);
      }
      case 'column': {
        const { value } = this.scope.resolve(
          expression.name,
          expression.table,
          at,
          expression.mayBeText,
        );
        return value.kind === 'column' ? { ...value, at } : value;
      }
      case 'position':
        if (!binding.position) throw new Error('only a write has a position');
        return column('integer', binding.position.id);
      case 'and':
      case 'or': {
        const what = `each side of ${expression.kind.toUpperCase()}`;
        const args = expression.args.map((arg) => coerce(this.bind(arg), 'boolean', what, arg.at));
        return { kind: expression.kind, type: 'boolean', args };
      }
      case 'operator':
        return this.#operator(expression);
      case 'in':
        return bindIn(expression, this);
      case 'array test':
        return bindArrayTest(expression, this);
      case 'subquery':
        return bindSubquery(expression, this);
      case 'quantified':
        return bindQuantified(expression, this);
      case 'row':
        throw unsupported('row values, except in comparisons, IN, IS NULL and count', at);
      case 'grouping':
        return bindGrouping(expression, this);
      case 'case':
        return this.#case(expression);
      case 'cast':
        return cast(this.bind(expression.subject), expression, at, expression.subject.at);
      case 'assign':
        return assign(this.bind(expression.subject), expression, expression.subject.at);
      case 'call':
        return this.#call(expression);
    }
  }

  #operator(expression: Kind<'operator'>): Typed {
    const { name, at } = expression;
    if (expression.args.length === 2 && expression.args[0].kind === 'row') {
      return this.#rowComparison(expression);
    }
    const args = expression.args.map((arg) => this.bind(arg));
    return name === 'is null' ? call(IS_NULL, settled(args[0])) : applyOperator(name, args, at);
  }

  #rowComparison({ name, args: [left, right], at }: Kind<'operator'>): Typed {
    const operands = operandsOf(left, this);
    if (right.kind === 'subquery' && right.form === 'scalar' && COMPARISONS.has(name)) {
      return bindRowSubquery(name, operands, right, this);
    }
    return compareRows(name, operands, operandsOf(right, this), at);
  }

  #case({ branches, otherwise, at }: Kind<'case'>): Typed {
    const written = branches.map(([, then]) => this.bind(then));
    const last = otherwise ? this.bind(otherwise) : constant('unknown', null);
    // PostgreSQL takes the type from ELSE first.
    const results = unify([...written, last].map(paddingLike([last, ...written])), 'CASE', at);
    const args = branches.flatMap(([when], index) => [
      coerce(this.bind(when), 'boolean', 'the condition of WHEN', when.at),
      results[index],
    ]);
    args.push(results[branches.length]);
    this.scope.calls?.refuse(args, ['generate_series'], 'CASE', at);
    return { kind: 'case', type: results[0].type, args };
  }

  #call(expression: FunctionCall): Typed {
    const { name, at } = expression;
    if (expression.argumentNames && name !== 'make_interval') {
      throw unsupported('named arguments, except those of make_interval', at);
    }
    if (expression.over) return bindWindowCall(expression, expression.over, this);
    if (isAggregateName(name)) return bindAggregate(expression, this);
    if (WINDOW_FUNCTION_NAMES.includes(name)) {
      if (expression.withinGroup) throw unsupported(`${name} with WITHIN GROUP`, at);
      throw problem(`the window function ${name} needs an OVER clause`, at);
    }
    if (expression.args.length > MAX_ARGUMENTS && name !== 'coalesce') {
      throw problem(`a function takes at most ${MAX_ARGUMENTS} arguments`, at);
    }
    const bound = this.#function(expression);
    if (expression.star || expression.distinct || expression.filter || expression.order) {
      throw problem(
        `${quote(name)} is not an aggregate, so it takes no *, DISTINCT, FILTER or ORDER BY`,
        at,
      );
    }
    return bound;
  }

  #function(expression: FunctionCall): Typed {
    const { name, at } = expression;
    if (CLOCKS.includes(name) && expression.args.length === 0) {
      const now = constant('timestamp', timestampOf(this.scope.around.binding.context.now));
      if (name.endsWith('time')) return coerce(now, 'time', name, at, 'explicit');
      return name === 'current_date' ? coerce(now, 'date', name, at, 'explicit') : now;
    }
    if (name === 'age' && expression.args.length === 1) {
      const today: FunctionCall = { kind: 'call', name: 'current_date', args: [] };
      return this.#function({ ...expression, args: [today, ...expression.args] });
    }
    if (name === 'make_interval') return bindBuiltin(expression, this.#intervalCounts(expression));
    if (name === 'date' && expression.args.length === 1) {
      return this.bind({
        kind: 'cast',
        subject: expression.args[0],
        type: name,
        modifiers: [],
        at,
      });
    }
    if (name === 'generate_series') return bindSeriesCall(expression, this);
    const args = expression.args.map((arg) => this.bind(arg));
    const choose = chooser(name);
    if (!choose && name !== 'coalesce') return bindBuiltin(expression, args, OTHER_FUNCTIONS);
    // In double quotes, these names escape the grammar's own count.
    if (name === 'nullif' ? args.length !== 2 : args.length === 0) {
      throw problem(`${name} has the wrong number of arguments`, at);
    }
    const alike = name === 'nullif' ? trimmedAlike(args) : args.map(paddingLike(args));
    const unified = unify(alike, name.toUpperCase(), at);
    const { type } = unified[0];
    if (!choose) {
      this.scope.calls?.refuse(unified, ['generate_series'], 'COALESCE', at);
      return { kind: 'coalesce', type, args: unified };
    }
    const chosen = call(choose(type), ...unified);
    // A date that NULLIF compares with a timestamp stays a date.
    const isDate = name === 'nullif' && args[0].type === 'date';
    return isDate ? coerce(chosen, 'date', name, at, 'assignment') : chosen;
  }

  /** The arguments of `make_interval` in their order, with 0 for those left out. */
  #intervalCounts({ args, argumentNames = [], at }: FunctionCall): Typed[] {
    const given = new Map<number, Typed>();
    args.forEach((arg, index) => {
      const name = argumentNames[index];
      if (name === undefined && argumentNames[index - 1] !== undefined) {
        throw problem('an argument with no name cannot follow a named one', at);
      }
      const place = name === undefined ? index : MAKE_INTERVAL_NAMES.indexOf(name);
      if (!(place in MAKE_INTERVAL_NAMES) || given.has(place)) {
        throw problem(
          `make_interval takes ${MAKE_INTERVAL_NAMES.join(', ')}, each at most once`,
          at,
        );
      }
      given.set(place, this.bind(arg));
    });
    return MAKE_INTERVAL_NAMES.map((_, place) => given.get(place) ?? constant('integer', 0));
  }
}
