/**
 * An expression can make a value of any width, and a slot is only as wide as its tables' rows. So
 * rows travel as they were before their last projections, which are worked out when they are needed.
 */
import { narrowed, type Typed } from '../../sql/typed.js';
import { rowMapper, rowTest } from '../../sql/code/row-code.js';
import type { Computed, Field } from '../../sql/relation.js';
import type { ColumnType, Row } from '../../table/schema.js';

export interface RowForm {
  /** Of a row as it is stored. */
  types: ColumnType[];
  fields: Field[];
  /** The values of `fields` for a stored row. It throws row errors. */
  values: (stored: Row) => Row;
}

export function storedAsIs(fields: Field[]): RowForm {
  return { types: fields.map(({ type }) => type), fields, values: (row) => row };
}

export function projected({ types, fields, values }: RowForm, outputs: Computed[]): RowForm {
  const project = mapperOver(
    fields,
    outputs.map(({ value }) => value),
  );
  return { types, fields: outputs, values: (row) => project(values(row)) };
}

/** Evaluates the expressions on a row of these fields. */
export function mapperOver(
  fields: readonly Field[],
  expressions: readonly Typed[],
): (row: Row) => Row {
  return rowMapper(narrowed(expressions, idsOf(fields)));
}

export function testOver(fields: readonly Field[], condition: Typed): (row: Row) => boolean {
  return rowTest(narrowed([condition], idsOf(fields))[0]);
}

function idsOf(fields: readonly Field[]): number[] {
  return fields.map(({ id }) => id);
}

export function nullRow(width: number): Row {
  return new Array<null>(width).fill(null);
}
