/** Comparisons and tests, which take any type. The binder makes their arguments agree. */
import type { Value } from '../../table/schema.js';
import { compareValues } from '../../table/types/values.js';
import { builtin, SAFE, type Builtin, type SqlType } from './builtin.js';

const NULL_AWARE = { safe: true, takesNulls: true };

function comparison(name: string, holds: (order: number) => boolean): [string, Builtin] {
  const run = (a: Value, b: Value): boolean => holds(compareValues(a, b));
  return [name, builtin(name, [], 'boolean', run, SAFE)];
}

export const COMPARISONS = new Map([
  comparison('=', (order) => order === 0),
  comparison('<>', (order) => order !== 0),
  comparison('<', (order) => order < 0),
  comparison('<=', (order) => order <= 0),
  comparison('>', (order) => order > 0),
  comparison('>=', (order) => order >= 0),
]);

/** For each comparison, the one that is true where it is false. */
export const OPPOSITES = new Map([
  ['=', '<>'],
  ['<>', '='],
  ['<', '>='],
  ['<=', '>'],
  ['>', '<='],
  ['>=', '<'],
]);

/** The comparison that holds with its sides exchanged. */
export function mirrored(operator: string): string {
  return operator === '<>' ? operator : operator.replace(/[<>]/, (c) => (c === '<' ? '>' : '<'));
}

export const NOT = builtin('not', ['boolean'], 'boolean', (a: boolean) => !a, SAFE);
export const IS_TRUE = builtin(
  'is true',
  ['boolean'],
  'boolean',
  (a: Value) => a === true,
  NULL_AWARE,
);
export const IS_NULL = builtin('is null', [], 'boolean', (a: Value) => a === null, NULL_AWARE);
export const IS_DISTINCT = builtin(
  'is distinct from',
  [],
  'boolean',
  (a: Value, b: Value) => compareValues(a, b) !== 0,
  NULL_AWARE,
);

export const LOGIC_BUILTINS: Builtin[] = [
  NOT,
  IS_TRUE,
  builtin('is false', ['boolean'], 'boolean', (a: Value) => a === false, NULL_AWARE),
  builtin('is unknown', ['boolean'], 'boolean', IS_NULL.run, NULL_AWARE),
];

function extreme(sign: number): (...values: Value[]) => Value {
  return (...values) =>
    values.reduce((best, value) =>
      best === null || (value !== null && sign * compareValues(value, best) > 0) ? value : best,
    );
}

const CHOOSERS = new Map<string, Builtin['run']>([
  ['greatest', extreme(1)],
  ['least', extreme(-1)],
  ['nullif', (a: Value, b: Value) => (compareValues(a, b) === 0 ? null : a)],
]);

/** The function of this name that gives one of its arguments, if there is one. */
export function chooser(name: string): ((type: SqlType) => Builtin) | undefined {
  const run = CHOOSERS.get(name);
  return run && ((type) => builtin(name, [], type, run, NULL_AWARE));
}
