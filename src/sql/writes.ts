/** INSERT, UPDATE and DELETE, as what they do to rows. */
import type { Column, Row } from '../table/schema.js';
import type { Binder } from './bind/binder.js';
import { coerce, storable } from './bind/coerce.js';
import { simplify } from './bind/simplify.js';
import { column, isApproximate, type Constant, type Typed } from './bind/typed.js';
import type { CatalogTable, CompiledInsert, CompiledRewrite } from './compiled.js';
import { resolveName } from './names.js';
import type { Expression, Insert, Name, Rewrite } from './parse/tree.js';
import { placed, problem, quote } from './problems.js';
import { rowMapper, rowTest } from './code/kernels.js';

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
  const converted = coerce(binder.scalar(value, clause), type, what, value.at, 'assignment');
  return placed(value.at, () => simplify(storable(converted, isApproximate(converted))));
}

/** `newBinder` gives a binder that sees no table. Each row has its own allowance of terms. */
export function compileInsert(
  insert: Insert,
  table: CatalogTable,
  newBinder: () => Binder,
): CompiledInsert {
  const { columns } = table;
  const targets = insert.columns ? targetIndices(insert.columns, table) : [...columns.keys()];
  const width = insert.columns?.length ?? Math.min(insert.rows[0].length, columns.length);
  const rows = insert.rows.map((values) => {
    if (values.length !== width) {
      throw problem(`a row of VALUES has ${values.length} values, not ${width}`, values[0].at);
    }
    const binder = newBinder();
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
  { kind, assignments, where }: Rewrite,
  binder: Binder,
): CompiledRewrite {
  const [table] = binder.scope.tables;
  const values = table.columns.map(({ type }, index) => column(type, index));
  const targets = targetIndices(
    assignments.map((assignment) => assignment.column),
    table,
  );
  targets.forEach((index, place) => {
    values[index] = assigned(assignments[place].value, table.columns[index], binder, 'UPDATE');
  });
  const matches = rowTest(simplify(binder.condition(where, 'WHERE')));
  const change = kind === 'update' ? rowMapper(values) : () => undefined;
  return { kind, table: table.name, apply: (row) => (matches(row) ? change(row) : row) };
}
