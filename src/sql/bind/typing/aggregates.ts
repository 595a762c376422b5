/** Types the calls of aggregates, and puts each in terms of the few that are built. */
import type { SqlType } from '../../builtins/builtin.js';
import { problem, unsupported } from '../../problems.js';
import type { SortKey } from '../../relation.js';
import { coerce, settled, tryCoerce, typeName } from './coerce.js';
import { constant, isApproximate, isFixed, sameExpression } from '../../typed.js';
import type { Aggregate, AggregateName, PairAggregateName, Typed } from '../../typed.js';

/** A call of an aggregate or a window function, with its parts bound. */
export interface BoundCall {
  name: string;
  args: Typed[];
  star?: boolean;
  distinct?: boolean;
  filter?: Typed;
  /** The ORDER BY among its arguments, or that of WITHIN GROUP. */
  order?: SortKey[];
  withinGroup?: boolean;
  at?: number;
}

/** What an aggregate is, before FILTER is applied. `order` is left out where it cannot matter. */
interface Signature {
  name: AggregateName;
  type: SqlType;
  args: Typed[];
  order?: SortKey[];
}

/** The result's type for an argument's, or undefined if the aggregate does not take it. */
type Typing = (argument: SqlType) => SqlType | undefined;

const numeric =
  (forIntegers: SqlType, takesIntervals = false): Typing =>
  (type) => {
    if (type === 'integer' || type === 'total') return forIntegers;
    if (takesIntervals && (type === 'interval' || type === 'time')) return 'interval';
    return type === 'double' || type === 'rounded' || type === 'decimal' ? type : undefined;
  };
const logical: Typing = (type) => (type === 'boolean' ? type : undefined);

function ofOneValue(name: AggregateName, typing: Typing): (call: BoundCall) => Signature {
  return ({ name: written, args, star, at }) => {
    if (star ? name !== 'count' : args.length !== 1) {
      throw problem(`${written} takes one argument${name === 'count' ? ' or *' : ''}`, at);
    }
    const argument = star ? constant('boolean', true) : settled(args[0]);
    const type = typing(argument.type);
    if (!type) throw problem(`${written} does not take ${typeName(argument.type)}`, at);
    return { name, type, args: [type === 'interval' ? coerce(argument, type, written) : argument] };
  };
}

/** The call's arguments as these types, or an error that names the ones that it has. */
export function argumentsAs({ name, args, at }: BoundCall, types: readonly SqlType[]): Typed[] {
  const converted =
    args.length === types.length && args.map((arg, i) => tryCoerce(arg, types[i], 'implicit', at));
  if (converted && converted.every((arg) => arg !== undefined)) return converted;
  const [wanted, given] = [types, args.map(({ type }) => type)].map((list) =>
    list.map(typeName).join(', '),
  );
  throw problem(`${name} takes (${wanted}), not (${given})`, at);
}

function stringAgg(call: BoundCall): Signature {
  const args = argumentsAs(call, ['text', 'text']);
  const order = call.order ?? [];
  // DISTINCT sorts by all the arguments, which brings the repeats together.
  const rest = call.distinct ? args : [];
  const ascending = rest.map((value) => ({ value, descending: false, nullsFirst: false }));
  return { name: 'string_agg', type: 'text', args, order: [...order, ...ascending] };
}

function ofPairs(name: PairAggregateName): (call: BoundCall) => Signature {
  return (call) => {
    if (call.distinct) throw unsupported(`DISTINCT in ${name}`, call.at);
    const type = name === 'regr_count' ? 'integer' : 'double';
    return { name, type, args: argumentsAs(call, ['double', 'double']) };
  };
}

/** The one key of WITHIN GROUP, whose values are the ones aggregated. */
function orderedSet({ name, order = [], at }: BoundCall): SortKey {
  if (order.length !== 1) throw problem(`${name} takes one expression in WITHIN GROUP`, at);
  return { ...order[0], value: settled(order[0].value) };
}

function percentile(name: 'percentile_cont' | 'percentile_disc'): (call: BoundCall) => Signature {
  return (call) => {
    const [fraction] = argumentsAs(call, ['double']);
    requireFixed(fraction, `a fraction of ${name}`, call.at);
    const key = orderedSet(call);
    const value =
      name === 'percentile_disc'
        ? key.value
        : (tryCoerce(key.value, 'double', 'implicit') ??
          tryCoerce(key.value, 'interval', 'implicit'));
    if (!value) throw problem(`${name} does not take ${typeName(key.value.type)}`, call.at);
    return { name, type: value.type, args: [value, fraction], order: [key] };
  };
}

function mode(call: BoundCall): Signature {
  argumentsAs(call, []);
  const key = orderedSet(call);
  return { name: 'mode', type: key.value.type, args: [key.value], order: [key] };
}

export function requireFixed(value: Typed, what: string, at?: number): void {
  if (!isFixed(value)) throw unsupported(`${what} that reads a column or a subquery`, at);
}

const PAIR_AGGREGATES: PairAggregateName[] = [
  'corr',
  'covar_pop',
  'covar_samp',
  'regr_count',
  'regr_avgx',
  'regr_avgy',
  'regr_sxx',
  'regr_syy',
  'regr_sxy',
  'regr_slope',
  'regr_intercept',
  'regr_r2',
];

const ORDERED_SETS = new Map([
  ['percentile_cont', percentile('percentile_cont')],
  ['percentile_disc', percentile('percentile_disc')],
  ['mode', mode],
]);

const AGGREGATES = new Map<string, (call: BoundCall) => Signature>([
  ['count', ofOneValue('count', () => 'integer')],
  ['sum', ofOneValue('sum', numeric('total', true))],
  ['avg', ofOneValue('avg', numeric('decimal', true))],
  ['min', ofOneValue('min', (type) => type)],
  ['max', ofOneValue('max', (type) => type)],
  ['bool_and', ofOneValue('min', logical)],
  ['every', ofOneValue('min', logical)],
  ['bool_or', ofOneValue('max', logical)],
  ['variance', ofOneValue('var_samp', numeric('decimal'))],
  ['var_samp', ofOneValue('var_samp', numeric('decimal'))],
  ['var_pop', ofOneValue('var_pop', numeric('decimal'))],
  ['stddev', ofOneValue('stddev_samp', numeric('decimal'))],
  ['stddev_samp', ofOneValue('stddev_samp', numeric('decimal'))],
  ['stddev_pop', ofOneValue('stddev_pop', numeric('decimal'))],
  ['string_agg', stringAgg],
  ...PAIR_AGGREGATES.map((name) => [name, ofPairs(name)] as const),
  ...ORDERED_SETS,
]);

export const AGGREGATE_NAMES = [...AGGREGATES.keys()];

export function isAggregateName(name: string): boolean {
  return AGGREGATES.has(name);
}

function checkClauses({ name, args, distinct, order = [], withinGroup, at }: BoundCall): void {
  if (ORDERED_SETS.has(name) && !withinGroup) {
    throw problem(`${name} needs WITHIN GROUP (ORDER BY …)`, at);
  }
  if (withinGroup && !ORDERED_SETS.has(name)) throw problem(`${name} takes no WITHIN GROUP`, at);
  const isArgument = ({ value }: SortKey): boolean =>
    args.some((arg) => sameExpression(settled(arg), settled(value)));
  if (distinct && !order.every(isArgument)) {
    throw problem('an aggregate with DISTINCT can only be ordered by its arguments', at);
  }
}

/** Checks a call whose name `isAggregateName`, and gives it its type. */
export function typeAggregate(call: BoundCall): Aggregate {
  checkClauses(call);
  const { name, type, args, order = [] } = AGGREGATES.get(call.name)!(call);
  const condition =
    call.filter && coerce(call.filter, 'boolean', 'the condition of FILTER', call.at);
  // All that may fail is guarded, since a row that FILTER leaves out is not evaluated.
  const guarded = (value: Typed, index: number): Typed =>
    condition && (index === 0 || !isFixed(value))
      ? { kind: 'case', type: value.type, args: [condition, value, constant(value.type, null)] }
      : value;
  // Repeated values make no difference to these.
  const isExtreme = name === 'min' || name === 'max';
  return {
    kind: 'aggregate',
    type,
    name,
    distinct: call.distinct === true && !isExtreme,
    isApproximate: isApproximate(args[0]),
    order: order.map(({ value, descending, nullsFirst }) => ({
      descending,
      nullsFirst,
      ...(value.kind === 'column' && !condition && { column: value.index }),
    })),
    args: [...args, ...order.map(({ value }) => settled(value))].map(guarded),
  };
}
