/** Expressions compiled to functions over one row, in which a column's `index` is its place. */
import { MAX_ROW_BYTES, type Row, type Value } from '../../table/schema.js';
import { formatBytes } from '../../units.js';
import type { Typed } from '../typed.js';
import { storedType } from '../builtins/builtin.js';
import { problem } from '../problems.js';
import { CodeWriter, type ColumnReader } from './code-writer.js';

const fromRow: ColumnReader = ({ index }) => ({
  isNull: `row[${index}] === null`,
  value: `row[${index}]`,
});

/** Whether it makes a text, which may be far longer than any that is stored. */
export function buildsText({ kind, type }: Typed): boolean {
  return kind !== 'column' && kind !== 'constant' && storedType(type) === 'text';
}

function addLength(length: number, text: Value): number {
  const sum = length + ((text as string | null)?.length ?? 0);
  if (sum <= MAX_ROW_BYTES) return sum;
  throw problem(`the texts computed for one row take more than ${formatBytes(MAX_ROW_BYTES)}`);
}

/**
 * Code for each of a row's values. It stops as soon as the texts that it has built outgrow a row,
 * and keeps their length in the variable `built`, which must start at 0.
 */
export function rowValues(expressions: readonly Typed[], code: CodeWriter): string[] {
  return expressions.map((each) =>
    buildsText(each)
      ? `(t = ${code.value(each)}, built = ${code.input(addLength)}(built, t), t)`
      : code.value(each),
  );
}

export function rowMapper(expressions: readonly Typed[]): (row: Row) => Row {
  const code = new CodeWriter(fromRow);
  return code.build('row', `let built = 0; return [${rowValues(expressions, code).join(', ')}];`);
}

export function rowTest(condition: Typed): (row: Row) => boolean {
  const code = new CodeWriter(fromRow);
  return code.build('row', `return ${code.test(condition)};`);
}
