/** PostgreSQL itself, as the judge of answers. */
import { PGlite } from '@electric-sql/pglite';
import { parseDecimal } from '../../src/table/types/decimal.js';
import { parseInterval } from '../../src/table/types/interval-text.js';
import type { ColumnType } from '../../src/table/schema.js';
import { canonicalInteger } from '../../src/table/types/integer.js';
import { sameValue, toOutput, type OutputValue } from '../../src/table/types/values.js';
import type { Table } from './operators.js';

export interface Answer {
  columns: { name: string; type: ColumnType }[];
  rows: OutputValue[][];
  /** The rows that a write changed. */
  changed?: number;
}

const integer = (text: string) => canonicalInteger(BigInt(text));
const TYPES: Record<number, [Answer['columns'][0]['type'], (text: string) => OutputValue]> = {
  16: ['boolean', (text) => text === 't'],
  20: ['integer', integer],
  23: ['integer', integer],
  25: ['text', String],
  701: ['double', Number],
  1042: ['text', String],
  1043: ['text', String],
  1082: ['date', String],
  1114: ['timestamp', (text) => text.replace(' ', 'T')],
  1083: ['time', String],
  // With a time zone, which is UTC.
  1184: ['timestamp', (text) => text.replace(' ', 'T').replace('+00', '')],
  1186: ['interval', String],
  1700: ['decimal', String],
};
const parsers = Object.fromEntries(Object.entries(TYPES).map(([id, [, parse]]) => [id, parse]));
const SQL_TYPES: Partial<Record<ColumnType, string>> = { integer: 'bigint', double: 'float8' };

let started: PGlite | undefined;
const database = () => (started ??= new PGlite());

export async function stopPostgres() {
  await started?.close();
  started = undefined;
}

export async function loadPostgres(tables: Table[]) {
  const literal = (value: OutputValue) =>
    value === null
      ? 'NULL'
      : `'${Object.is(value, -0) ? '-0' : String(value).replaceAll("'", "''")}'`;
  for (const { name, columns, rows } of tables) {
    const list = columns.map(
      (column) => `"${column.name}" ${SQL_TYPES[column.type] ?? column.type}`,
    );
    const values = rows.map(
      (row) => `(${row.map((v, i) => literal(toOutput(v, columns[i].type, 'string')))})`,
    );
    const insert = rows.length > 0 ? `INSERT INTO ${name} VALUES ${values}` : '';
    await database().exec(
      `DROP TABLE IF EXISTS ${name}; CREATE TABLE ${name} (${list}); ${insert}`,
    );
  }
}

export async function askPostgres(sql: string, params: unknown[] = []): Promise<Answer> {
  const result = await database().query<OutputValue[]>(sql, params, { rowMode: 'array', parsers });
  const columns = result.fields.map(({ name, dataTypeID }) => ({
    name,
    type: TYPES[dataTypeID][0],
  }));
  return { columns, rows: result.rows, changed: result.affectedRows };
}

export interface Leeway {
  /** Our rows may be any of these. */
  pool?: OutputValue[][];
  /** Either side may show 1.5 or 1.50, and `1 mon` or `30 days`, where both stand for one group. */
  eitherForm?: boolean;
}

/** Doubles may differ in their last digits. All else must be the same, digit for digit. */
function sameRow(
  ours: OutputValue[],
  theirs: OutputValue[],
  columns: Answer['columns'],
  eitherForm = false,
) {
  return ours.every((a, index) => {
    const b = theirs[index];
    if (a === b || Object.is(a, b)) return true;
    if (a === null || b === null) return false;
    const { type } = columns[index];
    if (type === 'double') return Math.abs(Number(a) / Number(b) - 1) <= 1e-13;
    if (type !== 'decimal' && type !== 'interval') return false;
    const parse = type === 'decimal' ? parseDecimal : parseInterval;
    return String(a) === b || (eitherForm && sameValue(parse(String(a))!, parse(String(b))!));
  });
}

/** Whether a decimal in the answer has more significant digits than a result of ours may. */
export function isTooLong({ columns, rows }: Answer) {
  const digits = (value: OutputValue) =>
    String(value)
      .replace(/\D/g, '')
      .replace(/^0+|0+$/g, '');
  return rows.some((row) =>
    row.some((value, i) => columns[i].type === 'decimal' && digits(value).length > 38),
  );
}

const show = (value: unknown) =>
  JSON.stringify(value, (_, v) => (typeof v === 'bigint' || typeof v === 'number' ? `${v}` : v));

/** How our answer differs from PostgreSQL's, if it does. */
export function difference(
  ours: Answer,
  theirs: Answer,
  ordered: boolean,
  { pool = theirs.rows, eitherForm }: Leeway = {},
) {
  const sameColumns =
    ours.columns.length === theirs.columns.length &&
    ours.columns.every(({ name, type }, index) => {
      const other = theirs.columns[index];
      // A sum of integers is a decimal there.
      const alike = type === other.type || (type === 'integer' && other.type === 'decimal');
      return name === other.name && alike;
    });
  if (!sameColumns) return `columns ${show(ours.columns)}, not ${show(theirs.columns)}`;
  if (ours.rows.length !== theirs.rows.length) {
    return `${ours.rows.length} rows, not ${theirs.rows.length}`;
  }
  const left = [...pool];
  for (const row of ours.rows) {
    const found = left.findIndex((other) => sameRow(row, other, theirs.columns, eitherForm));
    if (found < 0 || (ordered && found > 0))
      return `the row ${show(row)}, not ${show(left.slice(0, 3))}`;
    left.splice(found, 1);
  }
  return undefined;
}
