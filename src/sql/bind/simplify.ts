/**
 * Works out the constant parts of an expression, so that their errors come before any page is read.
 * As in PostgreSQL, a part that a constant condition rules out is not looked at.
 */
import { InputError } from '../../errors.js';
import type { Value } from '../../table/schema.js';
import { setKey, timestampToParts } from '../../table/types/values.js';
import { formatCount } from '../../units.js';
import type { Builtin } from '../builtins/builtin.js';
import { COMPARISONS } from '../builtins/logic.js';
import { MAX_FOLDED_TEXT } from '../limits.js';
import { problem } from '../problems.js';
import { canFail, constant, type Typed } from '../typed.js';

interface Tally {
  builtText: number;
}

/** For all the expressions of a statement, which share the limit on text. */
export function simplifier(): (expression: Typed) => Typed {
  const tally = { builtText: 0 };
  return (expression) => fold(expression, tally);
}

export function simplify(expression: Typed): Typed {
  return simplifier()(expression);
}

function valueOf(expression: Typed): Value | undefined {
  return expression.kind === 'constant' ? expression.value : undefined;
}

function fold(expression: Typed, tally: Tally): Typed {
  switch (expression.kind) {
    case 'constant':
    case 'column':
      return expression;
    case 'and':
    case 'or':
      return simplifyJunction(expression, expression.kind === 'or', tally);
    case 'case':
      return simplifyCase(expression, tally);
    case 'coalesce':
      return simplifyCoalesce(expression, tally);
    case 'call':
      return simplifyCall(expression, expression.builtin, tally);
    case 'aggregate':
    case 'window':
    case 'subquery':
      return { ...expression, args: expression.args.map((arg) => fold(arg, tally)) };
    case 'lenient':
      return simplifyLenient(expression, tally);
    case 'in': {
      const subject = fold(expression.args[0], tally);
      const value = valueOf(subject);
      if (value === undefined) return { ...expression, args: [subject] };
      return constant('boolean', value === null ? null : expression.values.has(setKey(value)));
    }
  }
}

function simplifyCall(expression: Typed, { run, takesNulls, check }: Builtin, tally: Tally): Typed {
  const args = expression.args.map((arg) => fold(arg, tally));
  const values = args.map(valueOf);
  if (!takesNulls && values.includes(null)) return constant(expression.type, null);
  if (values.includes(undefined)) {
    check?.(values);
    return comparedAsDates({ ...expression, args });
  }
  const value = run(...(values as never[]));
  if (typeof value === 'string') tally.builtText += value.length;
  if (tally.builtText > MAX_FOLDED_TEXT) {
    const most = formatCount(MAX_FOLDED_TEXT);
    throw problem(`the constants of the statement build more than ${most} characters of text`);
  }
  return constant(expression.type, value);
}

/** `day < DATE '2020-01-01' + INTERVAL '1 year'` compares timestamps, but needs no cast of each day. */
function comparedAsDates(test: Typed): Typed {
  if (test.kind !== 'call' || !COMPARISONS.has(test.builtin.name)) return test;
  if (test.args[0].type !== 'timestamp') return test;
  const args = test.args.flatMap((arg) => {
    if (arg.kind === 'constant') {
      const [days, micros] = timestampToParts(arg.value as number | bigint);
      return micros === 0 ? [constant('date', days)] : [];
    }
    const isCast = arg.kind === 'call' && arg.builtin.name === 'cast';
    return isCast && arg.args[0].type === 'date' ? [arg.args[0]] : [];
  });
  return args.length === 2 ? { ...test, args } : test;
}

/** An error is left to the exact test, where a constant condition may rule it out. */
function simplifyLenient(expression: Typed, tally: Tally): Typed {
  try {
    const test = fold(expression.args[0], tally);
    return canFail(test) ? { ...expression, args: [test] } : test;
  } catch (error) {
    if (error instanceof InputError) return constant('boolean', true);
    throw error;
  }
}

function simplifyJunction(expression: Typed, decisive: boolean, tally: Tally): Typed {
  const args: Typed[] = [];
  for (const arg of expression.args) {
    const simple = fold(arg, tally);
    if (valueOf(simple) === decisive) return simple;
    if (valueOf(simple) !== !decisive) args.push(simple);
  }
  if (args.every((arg) => arg.kind === 'constant'))
    return args[0] ?? constant('boolean', !decisive);
  return args.length === 1 ? args[0] : { ...expression, args };
}

function simplifyCase(expression: Typed, tally: Tally): Typed {
  const args: Typed[] = [];
  let otherwise = expression.args[expression.args.length - 1];
  for (let at = 0; at + 1 < expression.args.length; at += 2) {
    const when = fold(expression.args[at], tally);
    if (valueOf(when) === true) {
      otherwise = expression.args[at + 1];
      break;
    }
    if (when.kind !== 'constant') args.push(when, fold(expression.args[at + 1], tally));
  }
  args.push(fold(otherwise, tally));
  return args.length === 1 ? args[0] : { ...expression, args };
}

function simplifyCoalesce(expression: Typed, tally: Tally): Typed {
  const args: Typed[] = [];
  for (const arg of expression.args) {
    const simple = fold(arg, tally);
    if (valueOf(simple) === null) continue;
    args.push(simple);
    if (simple.kind === 'constant') break;
  }
  return args.length > 1 ? { ...expression, args } : (args[0] ?? constant(expression.type, null));
}
