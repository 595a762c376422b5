/** Adds rows to a table, for `import --append` and every kind of INSERT. */
import { InputError } from '../../errors.js';
import { recall, remember, type TableMemory } from '../../formats/inference/remembered.js';
import { alteredShape, alterPages, needsNewPages, type TypeChange } from '../../table/alter.js';
import { pageBytesFor } from '../../table/codecs/page-builder.js';
import { MAX_ROW_BYTES, typesOf, type Column, type Row } from '../../table/schema.js';
import { appendedShape, widestRow } from '../../table/shape.js';
import { widenPages } from '../../table/widen.js';
import { formatBytes } from '../../units.js';
import type { CallContext } from '../calls/context.js';
import type { KeySurvey } from '../sketches/key-survey.js';
import { revised, type TableEntry } from '../manifest.js';
import { scanRows, storeSketch, surveyTableKeys, type SketchRequest } from '../sketches/sketch.js';
import { exactAddition, type ExactRows } from './additions.js';
import { commitFollowing, type Staged, type WriteVerdict } from './commit.js';
import { withTrueIndexes } from './derived.js';
import { withChangesFolded } from './rewrite.js';
import { prepareSketchEdit } from './sketch-edit.js';
import { withRowsAdded, type Addition } from './tail.js';

export interface AppendOptions {
  verdict?: WriteVerdict;
  /** Whether the write gives up if another changes the table first. Otherwise it comes after. */
  isExclusive?: boolean;
}

interface ImportedRows {
  /** What the import has learnt of the table's files. */
  memory: TableMemory;
  /** The sketch that the table is to have. */
  sketch: SketchRequest | undefined;
}

/**
 * Takes in the rows, and returns the step that commits them. The table's columns come first in the
 * source, though their types may be wider.
 */
export async function stageAppend(
  context: CallContext,
  table: TableEntry,
  source: ExactRows,
  options: AppendOptions,
  imported?: ImportedRows,
): Promise<() => Promise<Staged>> {
  const { columns } = source;
  const change = { from: typesOf(table.columns), to: typesOf(columns) };
  const isAltered = change.from.join() !== change.to.join();
  const pageBytes = Math.max(
    leastPageBytes(table, change),
    pageBytesFor(columns.length, source.widestRow),
  );
  const hasValues = columns.map(() => false);
  const addition = await exactAddition(context, source, pageBytes, (rows) => {
    hasValues.forEach((had, at) => (hasValues[at] = had || rows.some((row) => row[at] !== null)));
  });
  const refusal = await options.verdict?.();
  // A refused write normally commits, to look like any other. One that would have changed the columns
  // or the sketch cannot look so while it leaves them as they are, and fails at once.
  const isResketched = imported?.sketch !== undefined && imported.sketch !== table.sketch;
  if (refusal && (isAltered || isResketched)) throw refusal;

  const stage = async (now: TableEntry): Promise<Staged> => {
    const sketch = imported?.sketch ?? now.sketch;
    const target = { columns: isAltered ? columns : now.columns, sketch, isImport: !!imported };
    const { table: next, failure } = await withAddition(context, now, addition, refusal, target);
    if (!imported && !now.reading) return { table: next, failure };
    const memory = failure ? recall(now) : laterMemory(now, imported?.memory, hasValues);
    return { table: { ...next, reading: remember(memory, next.revision) }, failure };
  };
  const isExclusive = options.isExclusive === true || isAltered || imported?.sketch !== undefined;
  return () =>
    commitFollowing(context, table, stage, (now) => !isExclusive && canFollow(table, now));
}

/** Rows are stored by position, so each name must have kept its place, its type and its rules. */
function canFollow(table: TableEntry, now: TableEntry): boolean {
  const terms = ({ columns, rules, shape }: TableEntry): string =>
    JSON.stringify([columns.map(({ name, type }) => [name, type]), rules, shape.pageBytes]);
  return !now.sketch && !now.rules?.keys.length && terms(now) === terms(table);
}

/** What the table is to have after an addition. */
interface WantedTable {
  columns: Column[];
  sketch?: SketchRequest | null;
  /** An import that needs a new sketch, and repeats its key, is not committed. */
  isImport?: boolean;
}

/**
 * The table's next revision, with the rows unless there is a `refusal` or its sketch's key repeats.
 */
export async function withAddition(
  context: CallContext,
  table: TableEntry,
  addition: Addition,
  refusal: Error | undefined,
  target: WantedTable = table,
): Promise<Staged> {
  const { columns, sketch } = target;
  const roomy = await withRoomFor(context, table, columns, addition.shape.pageBytes);
  const isEdited = 'rows' in addition && columns === table.columns && sketch === table.sketch;
  const added = await (isEdited
    ? withSketchEdited(context, roomy, addition, refusal)
    : withSketchRebuilt(context, roomy, addition, refusal, target));
  const next = await withTrueIndexes(context, revised(added.table, {}), roomy !== table);
  return { ...added, table: next };
}

async function withSketchEdited(
  context: CallContext,
  table: TableEntry,
  addition: Extract<Addition, { rows: unknown }>,
  refusal: Error | undefined,
): Promise<Staged> {
  const rows = { struck: new Set<number>(), added: addition.rows, slots: addition.shape.rows };
  const edit = await prepareSketchEdit(context, table, rows);
  const failure = refusal ?? edit.problem;
  const next = await withRowsAdded(context, table, addition, failure !== undefined);
  return { table: { ...next, sketch: await edit.store(next, failure !== undefined) }, failure };
}

async function withSketchRebuilt(
  context: CallContext,
  table: TableEntry,
  addition: Addition,
  refusal: Error | undefined,
  { sketch, isImport }: WantedTable,
): Promise<Staged> {
  const keys = sketch && (await surveyWithAddition(context, table, sketch, addition));
  if (isImport && keys?.problem) throw keys.problem;
  const failure = refusal ?? keys?.problem;
  const next = await withRowsAdded(context, table, addition, failure !== undefined);
  if (!sketch || !keys) return { table: next, failure };
  // A failure keeps the width of the keys, so a success may not narrow it.
  const least = failure || sketch === table.sketch ? (table.sketch?.keyBytes ?? 0) : 0;
  const keyBytes = failure && table.sketch ? least : Math.max(least, keys.keyBytes);
  return {
    table: { ...next, sketch: await storeSketch(context, next, sketch, keyBytes) },
    failure,
  };
}

function surveyWithAddition(
  context: CallContext,
  table: TableEntry,
  sketch: SketchRequest,
  addition: Addition,
): Promise<KeySurvey> {
  const shape = appendedShape(table.shape, addition.shape);
  const extents = 'extent' in addition ? [...table.extents, addition.extent] : table.extents;
  async function* read(): AsyncGenerator<Iterable<Row>> {
    yield* scanRows(context, { ...table, extents });
    if ('rows' in addition) yield addition.rows;
  }
  return surveyTableKeys(context, { ...table, shape }, sketch, read);
}

function leastPageBytes({ shape }: TableEntry, change: TypeChange): number {
  if (!needsNewPages(change)) return shape.pageBytes;
  const widest = widestRow(alteredShape(shape, change));
  if (widest > MAX_ROW_BYTES) {
    throw new InputError(`--alter could make a row larger than ${formatBytes(MAX_ROW_BYTES)}`);
  }
  return Math.max(shape.pageBytes, pageBytesFor(change.to.length, widest));
}

/** The table under these columns and in pages of this size. The same object if it is so already. */
export async function withRoomFor(
  context: CallContext,
  table: TableEntry,
  columns: Column[],
  pageBytes: number,
): Promise<TableEntry> {
  if (columns === table.columns && pageBytes === table.shape.pageBytes) return table;
  const change = { from: typesOf(table.columns), to: typesOf(columns) };
  const whole = await withChangesFolded(context, table);
  if (needsNewPages(change)) {
    const layout = await alterPages(context.reader(whole), change.to, context.newExtent(pageBytes));
    return { ...whole, ...layout, columns, voidExtents: [], spareBytes: null };
  }
  // A table's pages are of one size, so a row too wide for them has the older pages rewritten.
  const { shape, extents } =
    pageBytes > whole.shape.pageBytes
      ? await widenPages(context.reader(whole), context.newExtent(pageBytes))
      : whole;
  // The open page's load counted its rows under their old types.
  const closed = extents.map((extent) => ({ ...extent, load: undefined }));
  return { ...whole, columns, shape: alteredShape(shape, change), extents: closed };
}

/**
 * A column stays untyped only if neither these rows nor a write that came between gave it a value.
 */
function laterMemory(
  now: TableEntry,
  learnt: TableMemory | undefined,
  hasValues: readonly boolean[],
): TableMemory {
  const current = recall(now);
  const { columns, options } = learnt ?? current;
  const wasUntyped = (at: number): boolean => current.columns.at(at)?.isUntyped ?? true;
  return {
    columns: columns.map((column, at) => ({
      ...column,
      isUntyped: column.isUntyped && wasUntyped(at) && !hasValues[at],
    })),
    options,
  };
}
