/** `generate_series`, of integers, decimals or timestamps. */
import type { SqlType } from '../../builtins/builtin.js';
import type { Expression } from '../../parse/tree.js';
import { problem } from '../../problems.js';
import type { Relation, Series } from '../../relation.js';
import { hasSubquery } from '../../traverse.js';
import type { Binder } from './binder.js';
import { referenceTo, type Binding } from '../binding.js';
import { coerce, tryCoerce, typeName } from '../typing/coerce.js';
import { joinOf, oneRow } from '../nodes.js';
import { constant, type Typed } from '../../typed.js';

function elementType(args: readonly Typed[]): SqlType {
  const has = (...types: SqlType[]): boolean => args.some(({ type }) => types.includes(type));
  if (has('date', 'timestamp', 'interval')) return 'timestamp';
  return has('decimal', 'total') ? 'decimal' : 'integer';
}

export function typeSeries(written: Expression[], binder: Binder, at?: number): Series {
  const args = written.map((arg) => binder.bind(arg));
  const type = elementType(args);
  const isOfTime = type === 'timestamp';
  const takes = [type, type, isOfTime ? 'interval' : type] as const;
  const given =
    args.length === 2 && !isOfTime
      ? [...args, coerce(constant('integer', 1), type, 'the step')]
      : args;
  const [start, stop, step] =
    given.length === 3 ? given.map((arg, i) => tryCoerce(arg, takes[i], 'implicit', at)) : [];
  if (!start || !stop || !step) {
    const message = `generate_series does not take (${args.map((arg) => typeName(arg.type)).join(', ')})`;
    throw problem(message, at, isOfTime ? "give a step such as INTERVAL '1 day'" : undefined);
  }
  return { kind: 'series', field: binder.scope.around.binding.field(type), start, stop, step };
}

/** A series holds no subquery: any in its bounds is worked out first, in a row of its own. */
export function seriesRelation(series: Series, binding: Binding): Relation {
  const bounds = [series.start, series.stop, series.step];
  if (!bounds.some(hasSubquery)) return series;
  const outputs = bounds.map((bound) => binding.compute(bound));
  const [start, stop, step] = outputs.map(referenceTo);
  return joinOf(
    'inner',
    { kind: 'project', input: oneRow(), outputs },
    { ...series, start, stop, step },
  );
}
