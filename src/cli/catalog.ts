/** Shows what a vault holds, for the commands and for the shell. */
import type { TableRules } from '../table/rules.js';
import { counted } from '../units.js';
import type { TableInfo } from '../vault/catalog.js';
import type { OutputFlags } from './flags.js';
import { columnsFrom, type ResultWriter } from './rows.js';
import { say } from './terminal.js';

const TABLE_COLUMNS = columnsFrom({
  name: 'text',
  kind: 'text',
  rows: 'integer',
  columns: 'integer',
  pages: 'integer',
  bytes: 'integer',
  indexes: 'text',
});

export async function showTables(
  tables: readonly TableInfo[],
  output: ResultWriter,
  flags: OutputFlags,
): Promise<void> {
  const rows = tables.map((table) => {
    const indexes = table.indexes.map(({ column, stale }) => column + (stale ? ' (stale)' : ''));
    const { name, kind, rows, columns, pages, storedBytes = null } = table;
    return [name, kind, rows, columns.length, pages, storedBytes, indexes.join(', ') || null];
  });
  await output(TABLE_COLUMNS, rows, flags);
}

export async function showTable(
  table: TableInfo,
  output: ResultWriter,
  flags: OutputFlags,
): Promise<void> {
  say(
    `${table.name} is a ${table.kind} of ${counted(table.rows, 'row')}, in ${counted(table.pages, 'page')}.`,
  );
  const rows = table.columns.map((column) => [column.name, column.type]);
  await output(columnsFrom({ column: 'text', type: 'text' }), rows, flags);
  if (table.rules) rulesInWords(table.rules).forEach(say);
  table.notes.forEach(say);
  for (const { column, stale } of table.indexes) {
    const named = table.rules?.indexNames.find((index) => index.column === column);
    say(
      `Index ${named ? `${named.name} ` : ''}on ${column}${stale ? ': outdated; rebuild it with `hushtable index`' : ''}.`,
    );
  }
  const { sketch } = table;
  if (sketch) say(`Sketch for ${counted(sketch.differences, 'difference')}, by ${sketch.key}.`);
}

function rulesInWords({ columns, keys }: TableRules): string[] {
  const ofColumns = columns.map(({ column, declared, notNull, default: fallback }) => {
    const size = declared?.modifiers.length ? `(${declared.modifiers.join(', ')})` : '';
    const parts = [
      declared && declared.type.replace('bpchar', 'char') + size,
      notNull && 'NOT NULL',
      fallback !== null && `DEFAULT ${fallback}`,
    ];
    return `Column ${column}: ${parts.filter(Boolean).join(' ')}.`;
  });
  const ofKeys = keys.map(({ name, columns, primary, nullsMatch }) => {
    const kind = primary ? 'PRIMARY KEY' : `UNIQUE${nullsMatch ? ' NULLS NOT DISTINCT' : ''}`;
    return `Key ${name}: ${kind} (${columns.join(', ')}).`;
  });
  return [...ofColumns, ...ofKeys];
}
