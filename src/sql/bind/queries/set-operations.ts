/** UNION, INTERSECT, EXCEPT and VALUES. All but UNION ALL and VALUES count the rows of a union. */
import { builtin, SAFE, type SqlType } from '../../builtins/builtin.js';
import type { SetOperation, ValuesList } from '../../parse/tree.js';
import { problem } from '../../problems.js';
import type { Computed, Relation } from '../../relation.js';
import { hasSubquery } from '../../traverse.js';
import { typeAggregate, type BoundCall } from '../typing/aggregates.js';
import { ExpressionBinder } from '../expressions/expression-binder.js';
import { columnHolding, referenceTo, type Binding } from '../binding.js';
import { coerce, commonType } from '../typing/coerce.js';
import { paddingLike } from '../typing/padding.js';
import { oneRow } from '../nodes.js';
import { mapOutputs, type BoundQuery, type Named } from '../bound-query.js';
import { NO_NAMES, NameScope, type Surroundings } from '../scope.js';
import { call, constant, type Typed } from '../../typed.js';
import { typeFrame, typeWindowCall } from '../typing/window-calls.js';

/** How often a row is in the result, given how often it is on the left and on the right. */
const COPIES = {
  intersect: (left: number, right: number) => Math.min(left, right),
  except: (left: number, right: number) => left - right,
};

const OPERATIONS = new WeakMap<Relation, Pick<SetOperation, 'kind' | 'all'>>();

/** The INTERSECT or EXCEPT whose two sides this union brings together, if it is of one. */
export function operationOf(union: Relation): Pick<SetOperation, 'kind' | 'all'> | undefined {
  return OPERATIONS.get(union);
}

export function checkWidths(operation: string, inputs: BoundQuery[]): void {
  const widths = [...new Set(inputs.map(({ columns }) => columns.length))];
  if (widths.length > 1) {
    throw problem(
      `the queries of ${operation} must have the same number of columns, not ${widths[0]} and ${widths[1]}`,
    );
  }
}

export function combine(
  { kind, all }: SetOperation,
  inputs: BoundQuery[],
  binding: Binding,
): BoundQuery {
  const what = kind.toUpperCase();
  checkWidths(what, inputs);
  const names = inputs[0].columns.map(({ name }) => name);
  const offered = names.map((_, index) =>
    inputs.map(({ columns }) => columns[index].literal ?? columns[index].value),
  );
  const types = offered.map((values) => commonType(values, what));
  const paddings = offered.map(paddingLike);
  const relations = inputs.map((input, side) => {
    const { relation } = mapOutputs(input, binding, (value, index) =>
      coerce(paddings[index](value), types[index], what),
    );
    if (kind === 'union') return relation;
    // Counting these two columns, which are NULL on the other side, counts each side's rows.
    const marks = [0, 1].map((marked) =>
      binding.compute(constant('boolean', marked === side || null)),
    );
    return { ...relation, outputs: [...relation.outputs, ...marks] };
  });
  const allTypes: SqlType[] = kind === 'union' ? types : [...types, 'boolean', 'boolean'];
  const fields = allTypes.map((type) => binding.field(type));
  const union: Relation = { kind: 'union', fields, inputs: relations };
  if (kind !== 'union') OPERATIONS.set(union, { kind, all });
  const read = fields.map(({ id }, index) =>
    columnHolding(
      allTypes[index],
      id,
      relations.map(({ outputs }) => outputs[index].value),
    ),
  );
  const [values, marks] = [read.slice(0, types.length), read.slice(types.length)];
  const result = (relation: Relation, outputs: Typed[]): BoundQuery => ({
    relation,
    columns: outputs.map((value, index) => ({ name: names[index], value })),
  });
  if (kind === 'union' && all) return result(union, values);

  const counts = marks.map((mark): BoundCall => ({ name: 'count', args: [mark] }));
  const keepIf = (
    input: Relation,
    test: (...numbers: number[]) => boolean,
    numbers: Computed[],
  ): Relation => {
    const keeps = builtin(
      all ? `${kind} all` : kind,
      numbers.map(() => 'integer'),
      'boolean',
      test,
      SAFE,
    );
    return { kind: 'filter', input, condition: call(keeps, ...numbers.map(referenceTo)) };
  };
  const only = (input: Relation, kept: Typed[]): BoundQuery => {
    const outputs = kept.map((value) => binding.compute(value));
    return result({ kind: 'project', input, outputs }, outputs.map(referenceTo));
  };
  if (kind !== 'union' && all) {
    const calls = [{ name: 'row_number', args: [] }, ...counts].map((counted) =>
      binding.compute(typeWindowCall(counted, typeFrame(undefined, []))),
    );
    const window: Relation = { kind: 'window', input: union, partition: values, order: [], calls };
    return only(
      keepIf(window, (copy, left, right) => copy <= COPIES[kind](left, right), calls),
      values,
    );
  }

  const keys = values.map((value) => binding.compute(value));
  const aggregates = counts.map((counted) => binding.compute(typeAggregate(counted)));
  const groups: Relation = { kind: 'aggregate', input: union, keys, aggregates, certainGroups: [] };
  if (kind === 'union') return result(groups, keys.map(referenceTo));
  const isKept = (left: number, right: number): boolean =>
    COPIES[kind](Math.sign(left), Math.sign(right)) > 0;
  return only(keepIf(groups, isKept, aggregates), keys.map(referenceTo));
}

export function bindValues({ rows: written }: ValuesList, around: Surroundings): BoundQuery {
  const { binding } = around;
  const binder = new ExpressionBinder(new NameScope(around, NO_NAMES, 'VALUES'));
  const width = written[0].length;
  const bound = written.map((row) => {
    if (row.length !== width)
      throw problem(`a row of VALUES has ${row.length} values, not ${width}`, row[0].at);
    return binding.listed(() => row.map((value) => binder.bind(value)));
  });
  const offered = written[0].map((_, index) => bound.map((row) => row[index]));
  const types = offered.map((values, index) => commonType(values, 'VALUES', written[0][index].at));
  const paddings = offered.map(paddingLike);
  const rows = bound.map((row, place) =>
    row.map((value, index) =>
      coerce(paddings[index](value), types[index], 'VALUES', written[place][index].at),
    ),
  );
  const fields = types.map((type) => binding.field(type));
  const columns = fields.map(({ id }, index): Named => ({
    name: `column${index + 1}`,
    value: columnHolding(
      types[index],
      id,
      rows.map((row) => row[index]),
    ),
  }));
  if (!rows.some((row) => row.some(hasSubquery)))
    return { relation: { kind: 'values', fields, rows }, columns };
  // A `values` node holds no subquery, so each row becomes a query of its own.
  const inputs = rows.map((row): Relation => {
    binding.countRelation();
    return {
      kind: 'project',
      input: oneRow(),
      outputs: row.map((value) => binding.compute(value)),
    };
  });
  return { relation: { kind: 'union', fields, inputs }, columns };
}
