import type { Column, Row } from '../../table/schema.js';
import type { QueryContext } from '../bind/binding.js';
import { bindQuery } from '../bind/queries/query.js';
import { simplify } from '../bind/simplify.js';
import { narrowed } from '../typed.js';
import { rowMapper } from '../code/row-code.js';
import type { CatalogTable } from '../compiled.js';
import type { Expression, Query } from '../parse/tree.js';
import { problem } from '../problems.js';
import type { Project } from '../relation.js';
import { hasSubquery } from '../traverse.js';
import { asStored } from './target.js';

/** Works out a value for each of `columns` from one row of a table. It throws the row's errors. */
export function rowFunction(
  table: CatalogTable,
  expressions: readonly Expression[],
  columns: readonly Column[],
  now: Date,
): (row: Row) => Row {
  const query: Query = {
    kind: 'select',
    body: {
      kind: 'select',
      items: expressions.map((expression) => ({ kind: 'expression', expression })),
      from: [{ kind: 'table', name: table.name, target: true }],
    },
  };
  const context: QueryContext = { catalog: [table], parameters: [], now };
  const { input, outputs } = bindQuery(query, context, {
    isWrite: true,
    assignTo: asStored(columns),
  }).relation as Project;
  const values = outputs.map(({ value }) => value);
  if (input.kind !== 'scan' || values.some(hasSubquery)) {
    throw problem('USING can read only the row that it converts');
  }
  return rowMapper(
    narrowed(
      values.map(simplify),
      input.fields.map(({ id }) => id),
    ),
  );
}
