/** INSERT, UPDATE and DELETE, as what they do to rows. */
import type { Column, Row } from '../table/schema.js';
import { Binder } from './bind/binder.js';
import { Binding, type QueryContext } from './bind/binding.js';
import { bindFrom } from './bind/from.js';
import { Scope } from './bind/scope.js';
import { coerce, storable } from './bind/coerce.js';
import { simplify } from './bind/simplify.js';
import { column, isApproximate, type Constant, type Typed } from './bind/typed.js';
import type { CatalogTable, CompiledInsert, CompiledRewrite } from './compiled.js';
import { resolveName } from './names.js';
import type { Expression, Insert, Name, Rewrite } from './parse/tree.js';
import { placed, problem, quote } from './problems.js';
import { rowMapper, rowTest } from './code/kernels.js';

function tableOf({ name, at }: Name, { catalog }: QueryContext): CatalogTable {
  const names = catalog.map((table) => table.name);
  return catalog[names.indexOf(resolveName('table', name, names, at))];
}

function targetIndices(targets: readonly Name[], table: CatalogTable): number[] {
  const names = table.columns.map(({ name }) => name);
  const indices = new Set<number>();
  for (const { name, at } of targets) {
    const index = names.indexOf(resolveName('column', name, names, at));
    if (indices.has(index)) throw problem(`the column ${quote(name)} is given two values`, at);
    indices.add(index);
  }
  return [...indices];
}

function assigned(
  value: Expression,
  { name, type }: Column,
  binder: Binder,
  clause: string,
): Typed {
  const what = `the value for ${quote(name)}`;
  const converted = coerce(binder.within(clause, value), type, what, value.at, 'assignment');
  return placed(value.at, () => simplify(storable(converted, isApproximate(converted))));
}

/** Each row has its own allowance of terms. */
export function compileInsert(insert: Insert, context: QueryContext): CompiledInsert {
  const table = tableOf(insert.table, context);
  const { columns } = table;
  const targets = insert.columns ? targetIndices(insert.columns, table) : [...columns.keys()];
  const width = insert.columns?.length ?? Math.min(insert.rows[0].length, columns.length);
  const rows = insert.rows.map((values) => {
    if (values.length !== width) {
      throw problem(`a row of VALUES has ${values.length} values, not ${width}`, values[0].at);
    }
    const binder = new Binder(new Scope({ binding: new Binding(context) }));
    const row: Row = columns.map(() => null);
    values.forEach((value, place) => {
      const index = targets[place];
      row[index] = (assigned(value, columns[index], binder, 'VALUES') as Constant).value;
    });
    return row;
  });
  return { kind: 'insert', table: table.name, rows };
}

export function compileRewrite(
  { kind, table: name, assignments, where }: Rewrite,
  context: QueryContext,
): CompiledRewrite {
  const table = tableOf(name, context);
  const around = { binding: new Binding(context) };
  const binder = new Binder(new Scope(around, bindFrom([name], around)));
  const values = table.columns.map(({ type }, index) => column(type, index));
  const targets = targetIndices(
    assignments.map((assignment) => assignment.column),
    table,
  );
  targets.forEach((index, place) => {
    values[index] = assigned(assignments[place].value, table.columns[index], binder, 'UPDATE');
  });
  const matches = where ? rowTest(simplify(binder.condition(where, 'WHERE'))) : () => true;
  const change = kind === 'update' ? rowMapper(values) : () => undefined;
  return { kind, table: table.name, apply: (row) => (matches(row) ? change(row) : row) };
}
