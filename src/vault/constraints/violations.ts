/** Constraints that one row can break, and the errors for all kinds. */
import { ConstraintError } from '../../errors.js';
import { quote } from '../../sql/problems.js';
import { rulesOf, type UniqueKey } from '../../table/rules.js';
import type { Row } from '../../table/schema.js';
import { toOutput } from '../../table/types/values.js';
import type { TableEntry } from '../manifest.js';

export type RuledTable = Pick<TableEntry, 'name' | 'columns' | 'rules'>;

/** The places of some of a table's columns, by their exact names. */
export function placesOf({ columns }: RuledTable, names: readonly string[]): number[] {
  const places = new Map(columns.map(({ name }, place) => [name, place]));
  return names.map((name) => places.get(name)!);
}

/** The keys that have any of these columns. */
export function keysOver(table: RuledTable, places: readonly number[]): UniqueKey[] {
  const names = places.map((place) => table.columns[place].name);
  return rulesOf(table).keys.filter(({ columns }) => columns.some((name) => names.includes(name)));
}

/** Finds a NULL where NOT NULL or the primary key forbids one. */
export function nullCheck(table: RuledTable): (row: Row) => ConstraintError | undefined {
  const required = rulesOf(table).columns.filter(({ notNull }) => notNull);
  const places = placesOf(
    table,
    required.map(({ column }) => column),
  );
  return (row) => {
    const place = places.find((at) => row[at] === null);
    if (place === undefined) return undefined;
    const { name } = table.columns[place];
    const message = `the column ${quote(name)} of ${quote(table.name)} cannot hold NULL`;
    return new ConstraintError(message, { table: table.name, columns: [name] });
  };
}

/** Without `row`, the value that repeats is no longer known. */
export function repeatedKey(table: RuledTable, key: UniqueKey, row?: Row): ConstraintError {
  const shown = (place: number): string => {
    const { type } = table.columns[place];
    const value = toOutput(row![place], type, 'string');
    return typeof value === 'string' && type !== 'decimal' ? quote(value) : String(value ?? 'NULL');
  };
  const columns = `(${key.columns.map(quote).join(', ')})`;
  const what = row
    ? `${columns} = (${placesOf(table, key.columns).map(shown).join(', ')})`
    : `a value of ${columns}`;
  const kind = key.primary ? 'primary key' : 'unique constraint';
  return new ConstraintError(
    `duplicate key: ${what} would repeat in ${quote(table.name)}, against the ${kind} ${quote(key.name)}`,
    { table: table.name, columns: [...key.columns], constraint: key.name },
  );
}
