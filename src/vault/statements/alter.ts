/**
 * ALTER TABLE. A new rule is checked by one scan. Columns that are added, dropped or converted have
 * the table rewritten. If a row does not comply, the same is sent, and the old definition committed.
 */
import { InputError } from '../../errors.js';
import { recall, remember } from '../../formats/inference/remembered.js';
import { mostKeyBytes } from '../../indexes/index-build.js';
import { effectiveBudget } from '../../plan/planner.js';
import { TableDraft, type DraftColumn } from '../../sql/definitions/draft.js';
import type { AlterTable } from '../../sql/parse/statement-tree.js';
import { grownShape, mostGrowth } from '../../table/alter.js';
import { ExtentWriter } from '../../table/extent-writer.js';
import { pageCount } from '../../table/layout.js';
import { pageBytesFor } from '../../table/codecs/page-builder.js';
import type { UniqueKey } from '../../table/rules.js';
import { scanWithin } from '../../table/scan.js';
import { typesOf, type Row } from '../../table/schema.js';
import { roundUp, widestRow, worstTotal, type Shape } from '../../table/shape.js';
import { GrowthTally } from '../../writes/growth.js';
import { ladderStep } from '../../writes/rewrite-schedule.js';
import { spread } from '../../writes/spread.js';
import { entryNamed, findTable } from '../catalog.js';
import { KeyCheck } from '../constraints/key-check.js';
import { nullCheck, type RuledTable } from '../constraints/violations.js';
import type { CallContext } from '../calls/context.js';
import type { IndexEntry, TableEntry } from '../manifest.js';
import { startOf } from '../calls/transaction.js';
import { commitTable } from '../writes/commit.js';
import { withPagesReplaced } from '../writes/derived.js';
import { withChangesFolded } from '../writes/rewrite.js';
import { tooWide, widestRowBytes } from '../writes/widths.js';
import { constraintNames, redefined } from './definitions.js';
import { WRITE_ROW_WORK } from './report.js';

type Convert = (row: Row) => Row;

/** Gives the failure to report after the commit. */
export async function alterTable(
  context: CallContext,
  alter: AlterTable,
): Promise<Error | undefined> {
  const { manifest } = context;
  if (alter.ifExists && !entryNamed(manifest, alter.table.name)) return undefined;
  const table = findTable(manifest, alter.table.name);
  const draft = new TableDraft(
    table,
    constraintNames(manifest.tables.filter((other) => other !== table)),
    startOf(context),
  );
  for (const alteration of alter.alterations) await draft.apply(alteration);
  if (draft.columns.length === 0) throw new InputError('a table needs at least one column');
  const defined = { ...table, ...draft.definition };
  const convert = draft.converter();

  context.countRequests('altering');
  await context.pacing.start(table.shape, { rowWork: WRITE_ROW_WORK });
  let next: TableEntry;
  let failure: Error | undefined;
  if (convert) {
    ({ next, failure } = await rewritten(context, table, draft, convert));
  } else {
    const keys = draft.unprovenKeys;
    if (keys.length > 0 || draft.forbidsNulls) {
      failure = await checkStoredRows(context, table, defined, keys);
    }
    next = redefined(failure ? table : defined);
  }
  await commitTable(
    context,
    table,
    next,
    `${failure ? 'failed to alter' : 'altered'} "${table.name}"`,
  );
  return failure;
}

/** One scan. Gives the first breach, by the converted rows, of these keys or of a NOT NULL. */
export async function checkStoredRows(
  context: CallContext,
  table: TableEntry,
  defined: RuledTable,
  keys: readonly UniqueKey[],
  convert: Convert = (row) => row,
): Promise<Error | undefined> {
  const findNull = nullCheck(defined);
  const check = new KeyCheck(context, defined, keys, table.shape.rows);
  let failure: Error | undefined;
  for await (const page of scanWithin(context.reader(table), context.budget / 2)) {
    const items = Array.from(page.rows(), convert);
    for (const row of items) failure ??= findNull(row);
    await check.addNew({ slots: table.shape.rowsPerPage, items });
  }
  const repeated = await check.finish();
  return failure ?? repeated;
}

async function rewritten(
  context: CallContext,
  stored: TableEntry,
  draft: TableDraft,
  convert: Convert,
): Promise<{ next: TableEntry; failure?: Error }> {
  const table = await withChangesFolded(context, stored);
  const defined = { ...table, ...draft.definition };
  const sources = draft.columns.map(({ from }) =>
    from === undefined ? undefined : table.columns[from].type,
  );
  const growth = mostGrowth(typesOf(table.columns), typesOf(defined.columns), sources);
  const expected = grownShape(table.shape, growth + draft.addedTextBytes);
  const tally = new GrowthTally(typesOf(defined.columns), expected);
  let rowError: Error | undefined;
  const tried: Convert = (old) => {
    let row: Row = defined.columns.map(() => null);
    try {
      const converted = convert(old);
      const excess = tooWide(widestRowBytes(defined.columns, [converted]));
      if (excess) throw excess;
      row = converted;
    } catch (error) {
      rowError ??= error as Error;
    }
    tally.add(row, row);
    return row;
  };
  // A sketch's key may not repeat either, and two values can convert to one.
  const sketched = draft.columns.find(
    ({ from, value }) =>
      value && from !== undefined && table.columns[from].name === table.sketch?.column,
  );
  const sketchKeys = sketched
    ? [{ name: 'of the sketch', columns: [sketched.name], primary: false, nullsMatch: true }]
    : [];
  const breach = await checkStoredRows(
    context,
    table,
    defined,
    [...draft.unprovenKeys, ...sketchKeys],
    tried,
  );
  const failure = rowError ?? breach;

  const shape = shapeFor(expected, tally, defined.columns.length);
  const needed = tally.neededPages(shape);
  const current = Math.ceil((pageCount(table) * table.shape.pageBytes) / shape.pageBytes);
  const pages = needed <= current ? current : ladderStep(needed);
  const old = { ...table, indexes: indexesWithRoom(table, draft.columns, shape) };
  const kept = failure ? old : withColumnsKept(defined, old, draft.columns);
  const extents = await writePages(
    context,
    table,
    { ...kept, shape },
    pages,
    failure ? (row) => row : convert,
  );
  return { next: await withPagesReplaced(context, stored, { ...kept, shape, extents }), failure };
}

/**
 * Indexes are rebuilt with room for a key of the old type and of the new, so that a failure looks
 * like a success. These only say how to build the new ones, and are never stored.
 */
function indexesWithRoom(
  table: TableEntry,
  columns: readonly DraftColumn[],
  shape: Shape,
): IndexEntry[] {
  return table.indexes.map((index) => {
    const namesakes = [...table.columns, ...columns].filter(({ name }) => name === index.column);
    const widths = namesakes.map(({ type }) => mostKeyBytes(type, shape));
    const fenceBytes = Math.max(index.layout.fenceBytes, ...widths);
    return { ...index, layout: { ...index.layout, fenceBytes } };
  });
}

/** The shape that the types suggest, made larger only if the rows need that. */
function shapeFor(expected: Shape, { widths }: GrowthTally, columns: number): Shape {
  const shape = { ...expected, widths };
  const pageBytes = Math.max(expected.pageBytes, pageBytesFor(columns, widestRow(shape)));
  const widestRows = worstTotal(shape, shape.rowsPerPage, (width) => width);
  const rowBytesPerPage = Math.max(
    expected.rowBytesPerPage,
    Math.min(roundUp(widestRows, 5), pageBytes),
  );
  return { ...shape, pageBytes, rowBytesPerPage };
}

async function writePages(
  context: CallContext,
  old: TableEntry,
  { columns, shape }: TableEntry,
  pages: number,
  convert: Convert,
): Promise<TableEntry['extents']> {
  if (pages === 0) return [];
  const budget = effectiveBudget(context.budget, old, { shape, extents: [] });
  async function* read(): AsyncGenerator<Row[]> {
    for await (const page of scanWithin(context.reader(old), budget)) {
      yield Array.from(page.rows(), convert);
    }
  }
  const writer = new ExtentWriter(context.newExtent(shape.pageBytes));
  const resources = { scratch: context.innerScratch(), budget };
  await spread(
    { layout: old, read },
    { types: typesOf(columns), shape, pages },
    resources,
    (page) => writer.add(page),
  );
  return [(await writer.finish()).extent];
}

/**
 * The indexes, the sketch and what is remembered of the table's files, for the columns that remain.
 */
function withColumnsKept(
  defined: TableEntry,
  old: TableEntry,
  columns: readonly DraftColumn[],
): TableEntry {
  const remains = (name: string): boolean =>
    columns.some((column) => column.from !== undefined && column.name === name);
  const memory = recall(old);
  const remembered = columns.map(({ from, value }) =>
    from === undefined || value
      ? { convention: undefined, isAsked: false, isUntyped: false }
      : memory.columns[from],
  );
  return {
    ...defined,
    indexes: old.indexes.filter(({ column }) => remains(column)),
    staleIndexes: old.staleIndexes.filter(remains),
    sketch: old.sketch && remains(old.sketch.column) ? old.sketch : null,
    reading: old.reading && remember({ ...memory, columns: remembered }, old.revision + 1),
  };
}
