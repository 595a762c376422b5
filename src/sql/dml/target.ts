/** The table that a statement changes: what its columns take, and their defaults. */
import { ruleOf, rulesOf } from '../../table/rules.js';
import type { Column, Value } from '../../table/schema.js';
import type { QueryContext } from '../bind/binding.js';
import { evaluateConstant } from '../bind/queries/query.js';
import type { CatalogTable } from '../compiled.js';
import { resolveName } from '../names.js';
import { parseExpression } from '../parse/parse.js';
import { NULL } from '../parse/read-expression.js';
import type { GivenValue } from '../parse/statement-tree.js';
import type { Destination, Expression, Name, TypeName } from '../parse/tree.js';
import { problem, quote } from '../problems.js';

export function destinationOf({ name, type }: Column, declared: TypeName | null): Destination {
  return { type, declared: declared ?? undefined, what: `the value for ${quote(name)}` };
}

/** Destinations that keep outputs as they are. Without one, a `char(n)` would be padded for display. */
export function asStored(columns: readonly Pick<Column, 'type'>[]): Destination[] {
  return columns.map(({ type }) => ({ type, what: 'a stored value' }));
}

/** The defaults of the table that a statement writes to, by their SQL. */
export type Defaults = ReadonlyMap<string, Expression>;

/** Parsing is asynchronous, so it comes before the compiling. */
export async function parseDefaults(
  table: Name,
  catalog: readonly CatalogTable[],
): Promise<Defaults> {
  const defaults = new Map<string, Expression>();
  for (const { default: sql } of rulesOf(tableNamed(table, catalog)).columns) {
    if (sql !== null && !defaults.has(sql)) defaults.set(sql, await parseExpression(sql));
  }
  return defaults;
}

function tableNamed({ name, at }: Name, catalog: readonly CatalogTable[]): CatalogTable {
  const names = catalog.map((table) => table.name);
  return catalog[names.indexOf(resolveName('table', name, names, at))];
}

export class Target {
  readonly table: CatalogTable;
  readonly destinations: Destination[];
  readonly #defaults: Expression[];

  constructor(name: Name, catalog: readonly CatalogTable[], defaults: Defaults) {
    this.table = tableNamed(name, catalog);
    const { columns } = this.table;
    const rules = columns.map((column) => ruleOf(this.table, column.name));
    this.destinations = columns.map((column, place) =>
      destinationOf(column, rules[place].declared),
    );
    this.#defaults = rules.map(({ default: sql }) => (sql === null ? NULL : defaults.get(sql)!));
  }

  /** The places of these columns, none of which may be named twice. */
  placesOf(columns: readonly Name[]): number[] {
    const names = this.table.columns.map(({ name }) => name);
    const places = new Set<number>();
    for (const { name, at } of columns) {
      const place = names.indexOf(resolveName('column', name, names, at));
      if (places.has(place)) throw problem(`the column ${quote(name)} is given two values`, at);
      places.add(place);
    }
    return [...places];
  }

  /** A value as a column takes it. */
  assigned(value: GivenValue, place: number): Expression {
    const subject = value.kind === 'default' ? this.#defaults[place] : value;
    return { kind: 'assign', subject, ...this.destinations[place], at: value.at };
  }

  /** No function is random, and `now()` stands still, so a default has one value for all rows. */
  defaultOf(place: number, context: QueryContext): Value {
    if (this.#defaults[place] === NULL) return null;
    return evaluateConstant(this.assigned({ kind: 'default' }, place), context, 'DEFAULT');
  }
}
