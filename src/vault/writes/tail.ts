/** Adds pages, or a few rows, at the end of a table's own extents or of its replacements. */
import { ExtentWriter } from '../../table/extent-writer.js';
import { baseExtents, replacementExtents, type Extent } from '../../table/layout.js';
import type { PageLoad } from '../../table/layout.js';
import { PageBuilder } from '../../table/codecs/page-builder.js';
import { scanStored } from '../../table/scan.js';
import { typesOf, type ColumnType, type Row } from '../../table/schema.js';
import { appendedShape, replacedShape, roundUp, type Shape } from '../../table/shape.js';
import { InternalError } from '../../errors.js';
import { dueToMerge, mergeExtents } from '../../writes/merge.js';
import { fitsPage, joinedLoad, loadOf, type PageSize } from '../../writes/page-load.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';

/** Rows on their way into a table. `shape` is all that the server may learn of them. */
export type Addition = { shape: Shape; rowCount: number } & (
  | { /** So few that they are sure to fit one page. */ rows: Row[] }
  | { /** Already uploaded. */ extent: Extent }
);

/** Replacements are soon folded away, so merging them is seldom worth its upload. */
const LEAST_MERGED_PAGES = { rows: 4, replacements: 64 };

type Kind = keyof typeof LEAST_MERGED_PAGES;

export function pageSizeOf({ shape, columns }: TableEntry): PageSize {
  return { pageBytes: shape.pageBytes, columns: columns.length };
}

/** The load of the open page with rows of this shape added, if there is one and it has room. */
export function extendedLoad(
  table: TableEntry,
  extents: Extent[],
  shape: Shape,
): PageLoad | undefined {
  const open = extents.at(-1)?.load;
  const joined = open && joinedLoad(open, loadOf(shape));
  return joined && fitsPage(joined, pageSizeOf(table)) ? joined : undefined;
}

/** With `isVoid` the requests and the shape are the same, and no row is added. */
export async function withRowsAdded(
  context: CallContext,
  table: TableEntry,
  addition: Addition,
  isVoid: boolean,
): Promise<TableEntry> {
  if (addition.shape.rows === 0) return table;
  const voided = isVoid && 'extent' in addition ? [addition.extent.id] : [];
  const marked = { ...table, voidExtents: [...(table.voidExtents ?? []), ...voided] };
  const kept = isVoid && 'rows' in addition ? { ...addition, rows: [] } : addition;
  const { extents, shape } = await extended(context, marked, 'rows', kept);
  const { changes } = table;
  return {
    ...table,
    extents: [...extents, ...replacementExtents(table)],
    voidExtents: marked.voidExtents.filter((id) => extents.some((extent) => extent.id === id)),
    shape: appendedShape(table.shape, shape),
    changes: changes && { ...changes, baseShape: appendedShape(changes.baseShape, shape) },
    rowCount: table.rowCount + (isVoid ? 0 : addition.rowCount),
  };
}

export async function withReplacementsAdded(
  context: CallContext,
  table: TableEntry,
  addition: Addition,
): Promise<TableEntry> {
  const { extents, shape } = await extended(context, table, 'replacements', addition);
  const marked = extents.map((extent) => ({ ...extent, holdsReplacements: true as const }));
  return {
    ...table,
    extents: [...baseExtents(table), ...marked],
    shape: replacedShape(table.shape, shape),
  };
}

/**
 * The extents of one kind after the addition, and its shape with the limits of the page that it
 * joined.
 */
async function extended(
  context: CallContext,
  table: TableEntry,
  kind: Kind,
  addition: Addition,
): Promise<{ extents: Extent[]; shape: Shape }> {
  const own = kind === 'rows' ? baseExtents(table) : replacementExtents(table);
  const closed = own.map((extent) => ({ ...extent, load: undefined }));
  if ('extent' in addition) {
    const extents = await merged(context, table, kind, [...closed, addition.extent]);
    return { extents, shape: addition.shape };
  }
  const joined = extendedLoad(table, own, addition.shape);
  const rows: Row[] = [];
  // Rows that are struck out are copied too, so that the others keep their positions.
  for await (const page of scanStored(
    context.reader(table),
    joined ? own.slice(-1) : [],
    context.budget,
  )) {
    for (const row of page.rows()) rows.push(row);
  }
  const before = joined ? own.slice(0, -1) : await merged(context, table, kind, closed);
  const load = joined ?? loadOf(addition.shape);
  const { pageBytes } = table.shape;
  const open = await writeOpenPage(context, typesOf(table.columns), pageBytes, load, [
    ...rows,
    ...addition.rows,
  ]);
  const limits = { rowsPerPage: roundUp(load.rows, 5), rowBytesPerPage: roundUp(load.bytes, 5) };
  return { extents: [...before, open], shape: { ...addition.shape, ...limits } };
}

async function merged(
  context: CallContext,
  table: TableEntry,
  kind: Kind,
  extents: Extent[],
): Promise<Extent[]> {
  const { pageBytes } = table.shape;
  const due = dueToMerge(extents, pageBytes, LEAST_MERGED_PAGES[kind]);
  if (due === 0) return extents;
  const small = extents.slice(-due);
  const reader = context.reader({ ...table, extents: small });
  return [
    ...extents.slice(0, -due),
    await mergeExtents(reader, small, context.newExtent(pageBytes)),
  ];
}

/** Stores one page, even with no rows, as an extent of its own. */
export async function writeOpenPage(
  context: CallContext,
  types: readonly ColumnType[],
  pageBytes: number,
  load: PageLoad,
  rows: Row[],
): Promise<Extent> {
  const builder = new PageBuilder(types, pageBytes);
  context.channel.announce({ scannedRows: load.rows });
  for (const row of rows) {
    if (!builder.add(row)) throw new InternalError('rows do not fit the load of their page');
  }
  const writer = new ExtentWriter({ ...context.newExtent(pageBytes), mostPages: 1 });
  await writer.add(builder.finish());
  return { ...(await writer.finish()).extent, load };
}
