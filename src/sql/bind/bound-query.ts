/** A query once it is bound: its relation, and the names of its columns. */
import type { Project, Relation, Scan } from '../relation.js';
import { referenceTo, type Binding } from './binding.js';
import type { Typed } from '../typed.js';

export interface Named {
  name: string;
  value: Typed;
}

export interface QueryColumn extends Named {
  /** The quoted literal or NULL that the column holds, which a UNION or an INSERT may give a type. */
  literal?: Typed;
}

export interface BoundQuery {
  relation: Relation;
  /** One for each of the relation's fields, in order. */
  columns: QueryColumn[];
  filter?: TableFilter;
}

/** The WHERE clause of a SELECT from one table, which an index may serve. */
export interface TableFilter {
  scan: Scan;
  condition: Typed;
  /** Whether the clause, as it is written, holds the table's column to an equality or a range. */
  confines(column: number): boolean;
}

/** The query with a conversion applied to each output. A quoted literal is given to it as such. */
export function mapOutputs(
  { relation, columns }: BoundQuery,
  binding: Binding,
  convert: (value: Typed, index: number) => Typed,
): BoundQuery & { relation: Project } {
  const own = relation.kind === 'project' ? relation : undefined;
  const outputs = columns.map(({ value, literal }, index) =>
    binding.compute(convert(literal ?? own?.outputs[index].value ?? value, index)),
  );
  return {
    relation: { kind: 'project', input: own?.input ?? relation, outputs },
    columns: columns.map(({ name }, index) => ({ name, value: referenceTo(outputs[index]) })),
  };
}
