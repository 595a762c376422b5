import type { ColumnRule } from '../../table/rules.js';
import type { Column } from '../../table/schema.js';
import { widthOf } from '../bind/typing/padding.js';
import type { BoundResult } from '../bind/queries/query.js';
import { compileSelect } from '../compile-select.js';
import type { CompiledSelect } from '../compiled.js';
import { checkColumnName } from '../definitions/names.js';
import type { CreateTableAs } from '../parse/statement-tree.js';
import { problem } from '../problems.js';
import type { Project } from '../relation.js';
import type { Compilation } from './edits.js';

export interface CompiledCreateTableAs extends Omit<CreateTableAs, 'columns' | 'query'> {
  columns: Column[];
  /** A `char(n)` stays one, since it compares without its trailing spaces. */
  rules: ColumnRule[];
  select: CompiledSelect;
}

export function compileCreateTableAs(
  { query, columns: names, ...create }: CreateTableAs,
  compilation: Compilation,
): CompiledCreateTableAs {
  let widths: (number | undefined)[] = [];
  const reshape = (bound: BoundResult): BoundResult => {
    const relation = bound.relation as Project;
    const outputs = relation.outputs.map(({ value, ...field }) => ({
      ...field,
      value: value.kind === 'call' && value.builtin.name === 'pad' ? value.args[0] : value,
    }));
    widths = outputs.map(({ value }) => widthOf(value));
    return { ...bound, relation: { ...relation, outputs } };
  };
  const select = compileSelect(query, compilation.catalog, compilation.params, {
    ...compilation,
    reshape,
  });
  if (names.length > select.columns.length)
    throw problem('there are more column names than the query has columns');
  const columns: Column[] = [];
  for (const [place, { name, type }] of select.columns.entries()) {
    const column = { name: names[place] ?? name, type };
    checkColumnName(column.name, columns);
    columns.push(column);
  }
  const rules = widths.flatMap((width, place) => {
    if (width === undefined) return [];
    const declared = { type: 'bpchar', modifiers: [width] };
    return [{ column: columns[place].name, notNull: false, default: null, declared }];
  });
  return { ...create, columns, rules, select };
}
