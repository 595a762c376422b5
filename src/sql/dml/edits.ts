/**
 * What a write does to each row of its target, as a query. For
 *
 *     UPDATE t SET b = u.b FROM u WHERE u.a = t.a RETURNING t.b + 1
 *
 * it is `SELECT position, t.a, u.b, u.b + 1 FROM t, u WHERE u.a = t.a`: the row's position, all of
 * its new values, and what is returned.
 */
import type { Column } from '../../table/schema.js';
import type { BoundResult } from '../bind/queries/query.js';
import { substitute, type Typed } from '../typed.js';
import { compileSelect, type SelectOptions } from '../compile-select.js';
import type { CatalogTable, CompiledSelect } from '../compiled.js';
import type { Assignment } from '../parse/statement-tree.js';
import type { Expression, FromItem, Query, SelectItem, TableName, With } from '../parse/tree.js';
import { fieldsOf, scansOf, type Project, type Relation, type Scan } from '../relation.js';
import { columnFor, mapInputs, project, substituteWithin, unusedIds } from '../traverse.js';
import { asStored, type Target } from './target.js';

/** What every part of one statement is compiled with. */
export interface Compilation extends Pick<SelectOptions, 'sizeOf' | 'defersValueErrors'> {
  catalog: readonly CatalogTable[];
  params: readonly unknown[];
  now: Date;
  /** The budget in bytes. */
  memory?: number;
}

export interface WrittenEdits {
  with?: With;
  table: TableName;
  /** Without any, the result has no new values. */
  assignments?: Assignment[];
  from?: FromItem[];
  where?: Expression;
  returning?: SelectItem[];
  /** The target's scan also gives a second row, `excluded`, whose columns follow its own. */
  hasExcluded?: boolean;
}

export interface CompiledEdits {
  select: CompiledSelect;
  /** The places of the columns that are set. */
  assigned: number[];
  /** The result's last columns. */
  returning: Column[];
}

export function compileEdits(
  written: WrittenEdits,
  target: Target,
  compilation: Compilation,
): CompiledEdits {
  const { table, assignments = [], from = [], returning = [], where, hasExcluded } = written;
  const assigned = target.placesOf(assignments.map(({ column }) => column));
  const values = assignments.map(({ value }, index) => target.assigned(value, assigned[index]));
  const items = [{ kind: 'position' } as const, ...values].map((expression): SelectItem => ({
    kind: 'expression',
    expression,
  }));
  const excluded: TableName = {
    kind: 'table',
    name: table.name,
    alias: 'excluded',
    isQualified: true,
  };
  const query: Query = {
    kind: 'select',
    with: written.with,
    body: {
      kind: 'select',
      items: [...items, ...returning],
      from: [table, ...(hasExcluded ? [excluded] : from)],
      where,
    },
  };
  const reshape = (bound: BoundResult): BoundResult => {
    const relation = hasExcluded ? withExcludedMerged(bound.relation) : bound.relation;
    return assigned.length > 0 ? withNewRow({ ...bound, relation }, target.table, assigned) : bound;
  };
  const { catalog, params } = compilation;
  const assignTo = asStored([
    { type: 'integer' },
    ...assigned.map((place) => target.table.columns[place]),
  ]);
  const select = compileSelect(query, catalog, params, {
    ...compilation,
    isWrite: true,
    assignTo,
    reshape,
  });
  const before = 1 + (assigned.length > 0 ? target.table.columns.length : 0);
  return { select, assigned, returning: select.columns.slice(before) };
}

export function targetScanOf(relation: Relation): Scan {
  return scansOf(relation).find((scan) => scan.position)!;
}

/** Puts the whole new row in place of the assigned values, and lets RETURNING read it. */
function withNewRow(
  bound: BoundResult,
  { columns }: CatalogTable,
  assigned: number[],
): BoundResult {
  const { input, outputs } = bound.relation as Project;
  const [position, ...others] = outputs;
  const [values, returned] = [others.slice(0, assigned.length), others.slice(assigned.length)];
  const old = targetScanOf(input).fields.slice(0, columns.length);
  const newValues = new Map(
    assigned.map((place, index) => [old[place].id, columnFor(values[index])]),
  );
  const newId = unusedIds(bound.relation);
  const relation: Project = {
    kind: 'project',
    input: project(input, fieldsOf(input), values),
    outputs: [
      position,
      ...old.map((field) => ({
        id: newId(),
        type: field.type,
        value: newValues.get(field.id) ?? columnFor(field),
      })),
      ...returned.map((output) => ({
        ...output,
        value: withColumnsReplaced(output.value, newValues),
      })),
    ],
  };
  const names = [bound.columns[0], ...columns, ...bound.columns.slice(1 + assigned.length)];
  return { ...bound, relation, columns: names };
}

/** The expression with these values in place of their columns, also inside its subqueries. */
function withColumnsReplaced(expression: Typed, values: ReadonlyMap<number, Typed>): Typed {
  const replacement = (part: Typed): Typed | undefined => {
    if (part.kind === 'column') return values.get(part.index);
    if (part.kind !== 'subquery') return undefined;
    const args = part.args.map((arg) => substitute(arg, replacement));
    return { ...part, args, relation: substituteWithin(part.relation, replacement) };
  };
  return substitute(expression, replacement);
}

/** `excluded` was bound as the table once more. Its scan and the target's become one. */
function withExcludedMerged(relation: Relation): Relation {
  if (relation.kind !== 'join') return mapInputs(relation, withExcludedMerged);
  const [target, excluded] = [relation.left, relation.right] as Scan[];
  const fields = [...target.fields, ...excluded.fields];
  return { ...target, fields: fields.map((field, column) => ({ ...field, column })) };
}
