/** An INSERT, as the rows that it offers and what becomes of those that meet a key. */
import { rulesOf, type UniqueKey } from '../../table/rules.js';
import type { Row, Value } from '../../table/schema.js';
import { counted, formatBytes, MiB } from '../../units.js';
import type { QueryContext } from '../bind/binding.js';
import { bindParameters } from '../bind/parameters.js';
import { evaluateConstant } from '../bind/queries/query.js';
import { compileSelect } from '../compile-select.js';
import type { CompiledSelect } from '../compiled.js';
import { named } from '../names.js';
import type { GivenValue, Insert, OnConflict } from '../parse/statement-tree.js';
import type { Expression, Query } from '../parse/tree.js';
import { problem, quote } from '../problems.js';
import { compileEdits, type Compilation, type CompiledEdits } from './edits.js';
import { asStored, type Target } from './target.js';

/** VALUES may hold this much text even where the budget is smaller. */
const LEAST_VALUES_ROOM = 64 * MiB;

/** Rows that a query gives. */
export interface SelectedRows {
  select: CompiledSelect;
  /** A row of the query as a row of the table, with its defaults. */
  complete: (row: Row) => Row;
}

export interface CompiledInsert {
  kind: 'insert';
  table: string;
  /** Whole rows in the table's own types, or the query that gives them. */
  source: Row[] | SelectedRows;
  conflicts?: CompiledConflicts;
  /** To be fed each row that is stored. */
  returning?: CompiledEdits;
}

export interface CompiledConflicts {
  /** A row that repeats one of these keys is not inserted. */
  keys: UniqueKey[];
  /** DO UPDATE, to be fed the row that is there followed by the one that was offered. */
  update?: CompiledEdits;
}

export function compileInsert(
  insert: Insert,
  target: Target,
  compilation: Compilation,
): CompiledInsert {
  const { table, returning, onConflict } = insert;
  const parts = { with: insert.with, table };
  const direct = { ...compilation, defersValueErrors: false };
  const update = onConflict?.update;
  return {
    kind: 'insert',
    table: target.table.name,
    source: compileSource(insert, target, compilation),
    conflicts: onConflict && {
      keys: arbiters(onConflict, target),
      update: update && compileEdits({ ...parts, ...update, hasExcluded: true }, target, direct),
    },
    returning: returning && compileEdits({ ...parts, returning }, target, direct),
  };
}

function compileSource(
  insert: Insert,
  target: Target,
  compilation: Compilation,
): CompiledInsert['source'] {
  const { source, columns } = insert;
  const { catalog, params, now } = compilation;
  const places = columns ? target.placesOf(columns) : [...target.table.columns.keys()];
  const context = { catalog, now, parameters: [] };
  if (!Array.isArray(source)) {
    const assignTo = places.map((place) => target.destinations[place]);
    const select = compileSelect(under(insert, source), catalog, params, {
      ...compilation,
      assignTo,
    });
    const count = select.columns.length;
    if (count > places.length || (columns && count < places.length)) {
      throw problem(
        `the query gives ${counted(count, 'column')}, not ${places.length}`,
        insert.table.at,
      );
    }
    return { select, complete: completer(target, places.slice(0, count), context) };
  }

  const width = columns?.length ?? Math.min(source[0].length, places.length);
  const rows = source.map((values) => {
    if (values.length !== width) {
      throw problem(`a row of VALUES has ${values.length} values, not ${width}`, values[0].at);
    }
    return values.map((value, index) => target.assigned(value, places[index]));
  });
  const complete = completer(target, places.slice(0, width), context);
  if (source.some((values) => values.some(holdsQuery))) {
    const values: Query = { kind: 'select', body: { kind: 'values', rows } };
    const assignTo = asStored(places.map((place) => target.table.columns[place]));
    return {
      select: compileSelect(under(insert, values), catalog, params, { ...compilation, assignTo }),
      complete,
    };
  }
  const withParameters = { ...context, parameters: bindParameters(params) };
  const room = Math.max(LEAST_VALUES_ROOM, compilation.memory ?? 0);
  let length = 0;
  const evaluate = (expression: Expression): Value => {
    const value = evaluateConstant(expression, withParameters);
    if (typeof value === 'string') length += value.length;
    if (length <= room) return value;
    throw problem(
      `the text of VALUES is over ${formatBytes(room)}`,
      expression.at,
      'insert fewer rows at a time, or raise --memory',
    );
  };
  return rows.map((row) => complete(row.map(evaluate)));
}

/** The query, where it sees the WITH that stands before INSERT. */
function under({ with: outer }: Insert, query: Query): Query {
  if (!outer) return query;
  if (!query.with) return { ...query, with: outer };
  const from = [{ kind: 'derived', query, lateral: false } as const];
  return { kind: 'select', with: outer, body: { kind: 'select', items: [{ kind: 'star' }], from } };
}

function holdsQuery(node: GivenValue | object): boolean {
  if ('kind' in node && node.kind === 'literal') return false;
  if ('query' in node) return true;
  return Object.values(node).some(
    (part) => typeof part === 'object' && part !== null && holdsQuery(part as object),
  );
}

function completer(
  target: Target,
  places: readonly number[],
  context: QueryContext,
): (values: Value[]) => Row {
  const given = new Set(places);
  const defaults = target.table.columns.map((_, place) =>
    given.has(place) ? null : target.defaultOf(place, context),
  );
  return (values) => {
    const row = defaults.slice();
    places.forEach((place, index) => (row[place] = values[index]));
    return row;
  };
}

function arbiters({ key, at }: OnConflict, target: Target): UniqueKey[] {
  const { table } = target;
  const { keys } = rulesOf(table);
  if (key === undefined) return keys;
  if (!Array.isArray(key)) {
    const found = named(key.name, keys, ({ name }) => name);
    if (found.length === 1) return found;
    throw problem(`${quote(table.name)} has no constraint ${quote(key.name)}`, at);
  }
  const names = target.placesOf(key).map((place) => table.columns[place].name);
  const found = keys.filter(
    ({ columns }) =>
      columns.length === names.length && names.every((name) => columns.includes(name)),
  );
  if (found.length > 0) return found;
  const columns = `(${names.map(quote).join(', ')})`;
  throw problem(
    `${quote(table.name)} has no primary key or unique constraint on ${columns}`,
    at,
    `add one with ALTER TABLE ${quote(table.name)} ADD UNIQUE ${columns}`,
  );
}
