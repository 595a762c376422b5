/** Runs statements over pages in memory, as the `memory` plan does. */
import { Budget } from '../../src/operators/budget.js';
import { Collector } from '../../src/operators/memory/collector.js';
import { compileStatement, parseStatement, type CompiledSelect } from '../../src/sql/index.js';
import { PageBuilder } from '../../src/table/codecs/page-builder.js';
import { Page } from '../../src/table/codecs/page.js';
import { typesOf, type Column, type ColumnType, type Row } from '../../src/table/schema.js';
import { toOutput } from '../../src/table/types/values.js';

export interface Table {
  name: string;
  columns: Column[];
  rows: Row[];
}

export interface Options {
  params?: unknown[];
  bytes?: number;
  budget?: Budget;
  signal?: AbortSignal;
  maxRows?: number;
  decimals?: 'number' | 'string';
}

export function table(name: string, types: Record<string, ColumnType>, rows: Row[] = []): Table {
  return { name, columns: Object.entries(types).map(([name, type]) => ({ name, type })), rows };
}

const knownPages = new WeakMap<Row[], Page[]>();

/** Small tables get small pages, so that they have several. */
export function pagesOf({ columns, rows }: Table): Page[] {
  if (knownPages.has(rows)) return knownPages.get(rows)!;
  const types = typesOf(columns);
  const builder = new PageBuilder(types, 2 ** 16);
  const pages: Page[] = [];
  const end = () => pages.push(new Page(builder.finish().bytes, types));
  for (const row of rows) {
    if ((rows.length < 100 && builder.rowCount === 7) || !builder.add(row)) {
      end();
      if (!builder.add(row)) throw new Error('The row is wider than a page');
    }
  }
  end();
  knownPages.set(rows, pages);
  return pages;
}

const named = (tables: Table[], name: string) => tables.find((each) => each.name === name)!;

export async function compile(tables: Table[], sql: string, params: unknown[] = []) {
  const sizeOf = (name: string) => {
    const { rows, columns } = named(tables, name);
    return { rows: rows.length, bytes: rows.length * columns.length, id: name };
  };
  return compileStatement(await parseStatement(sql), tables, params, { sizeOf });
}

/** Pushes every page of each of these tables in turn. */
export async function pushScans(
  run: Pick<Collector, 'add' | 'endScan'>,
  tables: Table[],
  names: string[],
) {
  for (const [scan, name] of names.entries()) {
    for (const page of pagesOf(named(tables, name))) await run.add(scan, page);
    await run.endScan(scan);
  }
}

export async function query(tables: Table[], sql: string, options: Options = {}) {
  const { params, bytes = 2 ** 26, budget = new Budget(bytes), maxRows, signal } = options;
  const select = (await compile(tables, sql, params)) as CompiledSelect;
  const collector = new Collector(select.relation, budget, { maxRows, signal });
  await pushScans(collector, tables, select.tables);
  const result = await collector.finish();
  const rows = [...result.rows];
  if (rows.length !== result.count) throw new Error('The count is not that of the rows');
  const { columns } = select;
  return {
    columns,
    rows: rows.map((row) => row.map((v, i) => toOutput(v, columns[i].type, options.decimals))),
  };
}
