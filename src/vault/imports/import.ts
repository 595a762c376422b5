/** Stores new rows: a new table, a replacement, or more rows for one that exists. */
import { randomId } from '../../crypto/random.js';
import { InputError } from '../../errors.js';
import type { Input, ReadContext, ReadOptions, TableSource } from '../../formats/index.js';
import { recall, remember } from '../../formats/inference/remembered.js';
import { shown } from '../../formats/messages.js';
import { writeExtent } from '../../table/extent-writer.js';
import { pageCount } from '../../table/layout.js';
import { pageBytesFor } from '../../table/codecs/page-builder.js';
import { rulesOf } from '../../table/rules.js';
import { typesOf, type Column } from '../../table/schema.js';
import { toOutput, type OutputValue } from '../../table/types/values.js';
import { checkNewName, describeEntry, entryNamed, findTable } from '../catalog.js';
import type { TableInfo } from '../catalog.js';
import { enforceOnImport } from '../constraints/imports.js';
import type { ImportOptions, PreviewOptions } from './import-options.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import { checkCount, type WorkOptions } from '../options.js';
import { checkSketch, sketchTable, type SketchRequest } from '../sketches/sketch.js';
import { RemoteSpool } from './spool.js';
import { batchesWithProgress, layoutOf } from '../writes/additions.js';
import { stageAppend } from '../writes/append.js';
import { commitNewTable, commitTable, type Staged } from '../writes/commit.js';
import { withTrueIndexes } from '../writes/derived.js';

const PREVIEW_ROWS = 10;

/** What `import` stored, and what it guessed. */
export interface ImportReport {
  /** The rows that this import took. */
  rows: number;
  /** The guesses that it made. */
  notes: string[];
  table: TableInfo;
}

/** What an import would do. */
export interface ImportPreview {
  /** The rows that it would take. */
  rows: number;
  notes: string[];
  /** The table's columns afterwards. */
  columns: Column[];
  /** The first rows, each as an array. */
  firstRows: OutputValue[][];
}

/** What the readers know of the table that the rows go into. */
type Target = Pick<ReadContext, 'into' | 'remembered' | 'alter' | 'defaulted'>;

/** For `diff`: the input is read as the table's files were, and may change no column's type. */
export function fixedTarget(table: TableEntry): Target {
  const { columns, options } = recall(table);
  const typed = columns.map((column) => ({ ...column, isUntyped: false }));
  return { into: table.columns, remembered: { columns: typed, options } };
}

/** Reads the input once to check it, and lets `use` read it again. */
export async function withSource<T>(
  context: CallContext,
  input: Input,
  options: ReadOptions & WorkOptions,
  target: Target,
  use: (source: TableSource) => Promise<T>,
): Promise<T> {
  const { openSource } = await import('../../formats/index.js');
  const spool = new RemoteSpool(context);
  const source = await openSource(input, options, {
    ...target,
    spool,
    budget: context.budget,
    signal: options.signal,
    watch: (stream) => context.watched(stream),
    onProgress: (done, total) => context.progress({ phase: 'reading', unit: 'bytes', done, total }),
  });
  const result = await use(source);
  await spool.destroy();
  return result;
}

/** Refuses what can be refused before the input is read. */
function prepareImport(
  { manifest }: CallContext,
  name: string,
  options: ImportOptions,
): { old: TableEntry | undefined; sketch: SketchRequest | undefined; target: Target } {
  const { append, replace, alter } = options;
  if (append && replace) throw new InputError('give --append or --replace, not both');
  if (alter && !append) throw new InputError('--alter goes with --append');
  checkNewName(name);
  const old = append || entryNamed(manifest, name) ? findTable(manifest, name) : undefined;
  if (old && !append && !replace) {
    throw new InputError(`the table "${old.name}" exists already: use --append or --replace`);
  }
  const defaulted = old?.rules?.columns.flatMap((rule) =>
    rule.default === null ? [] : rule.column,
  );
  const target =
    old && append ? { into: old.columns, remembered: recall(old), alter, defaulted } : {};
  return { old, sketch: sketchRequest(options) ?? old?.sketch ?? undefined, target };
}

/**
 * A broken constraint is returned, not thrown: cleaning up after it would show it to the server.
 */
export async function importTable(
  context: CallContext,
  name: string,
  input: Input,
  options: ImportOptions,
): Promise<ImportReport | Error> {
  // If this were ignored, a caller who meant only to look would store the rows.
  if ('dryRun' in options && options.dryRun) throw new InputError('for a dry run, call preview');
  const { old, sketch, target } = prepareImport(context, name, options);
  // The spool goes before the commit, so that nothing can fail once the rows are safe.
  const { commit, source } = await withSource(context, input, options, target, async (source) => {
    if (sketch) checkSketch(context, sketch, source.columns);
    if (options.append && !options.alter) checkNotRetyped(old!, source.columns);
    const commit = options.append
      ? await stageRows(context, old!, source, sketch)
      : await stageTable(context, name, old, source, sketch);
    return { commit, source };
  });
  const { table, failure } = await commit();
  if (failure) return failure;
  const notes = [...source.notes];
  if (options.replace && old && hasConstraints(old)) {
    notes.push('The constraints and defaults of the table that was replaced no longer apply.');
  }
  if (options.alter && wasSpread(old!, table)) {
    notes.push(
      `The earlier rows now have room to spare in their pages: \`vacuum ${table.name}\` packs them.`,
    );
  }
  return { rows: source.rowCount, notes, table: describeEntry(table) };
}

function hasConstraints(table: TableEntry): boolean {
  const { columns, keys } = rulesOf(table);
  return columns.length > 0 || keys.length > 0;
}

/**
 * An append that changes a type is not committed if it breaks a constraint, and the server sees that.
 * Only `--alter` may take that risk, so without it a column of NULLs keeps its type.
 */
function checkNotRetyped(table: TableEntry, columns: readonly Column[]): void {
  const retyped = columns.find(({ type }, at) => type !== table.columns[at].type);
  if (!retyped || !hasConstraints(table)) return;
  throw new InputError(
    `the column ${shown(retyped.name)} has held only NULL, and would become ${retyped.type}; in a table with constraints or defaults, that needs --alter`,
  );
}

/** Whether `--alter` gave the earlier rows more pages than they had. */
function wasSpread(before: TableEntry, after: TableEntry): boolean {
  const isRewritten = before.extents.length > 0 && after.extents[0].id !== before.extents[0].id;
  const isAltered = typesOf(before.columns).join() !== typesOf(after.columns).join();
  return isAltered && isRewritten && after.extents[0].pages > pageCount(before);
}

export async function previewImport(
  context: CallContext,
  name: string,
  input: Input,
  options: PreviewOptions,
): Promise<ImportPreview> {
  const { old, sketch, target } = prepareImport(context, name, options);
  return withSource(context, input, options, target, async (source) => {
    const { columns, rowCount, notes } = source;
    if (sketch) checkSketch(context, sketch, columns);
    if (options.append && !options.alter) checkNotRetyped(old!, columns);
    const firstRows: OutputValue[][] = [];
    for await (const rows of source.batches()) {
      for (const row of rows.slice(0, PREVIEW_ROWS - firstRows.length)) {
        firstRows.push(row.map((value, at) => toOutput(value, columns[at].type, options.decimals)));
      }
      if (firstRows.length === PREVIEW_ROWS) break;
    }
    return { rows: rowCount, notes, columns, firstRows };
  });
}

function sketchRequest({ sketch, key }: ImportOptions): SketchRequest | undefined {
  if (sketch === undefined && key === undefined) return undefined;
  if (sketch === undefined || key === undefined) {
    throw new InputError('--sketch and --key go together');
  }
  checkCount('the size of a sketch', sketch);
  return { column: key, differences: sketch };
}

/** Takes in more rows for a table, under its rules, and returns the step that commits them. */
async function stageRows(
  context: CallContext,
  table: TableEntry,
  input: TableSource,
  sketch: SketchRequest | undefined,
): Promise<() => Promise<Staged>> {
  const { source, verdict } = await enforceOnImport(context, table, input);
  return stageAppend(context, table, source, { verdict }, { memory: input.remembered, sketch });
}

/** Uploads a table, and returns the step that commits it. */
async function stageTable(
  context: CallContext,
  name: string,
  old: TableEntry | undefined,
  source: TableSource,
  sketch: SketchRequest | undefined,
): Promise<() => Promise<Staged>> {
  const { columns, rowCount, notes } = source;
  const target = context.newExtent(pageBytesFor(columns.length, source.widestRow));
  const written = await writeExtent(target, typesOf(columns), batchesWithProgress(context, source));
  const stored = { ...layoutOf(written), columns };
  const remains = (column: string): boolean => columns.some(({ name }) => name === column);
  const indexNames = old?.rules?.indexNames.filter(({ column }) => remains(column));
  const imported: TableEntry = {
    name: old?.name ?? name,
    id: randomId(),
    revision: 0,
    rowCount,
    ...stored,
    notes,
    reading: remember(source.remembered, 0),
    rules: indexNames?.length ? { columns: [], keys: [], indexNames } : undefined,
    indexes: old?.indexes.filter(({ column }) => remains(column)) ?? [],
    staleIndexes: old?.staleIndexes.filter(remains) ?? [],
    sketch: sketch ? await sketchTable(context, stored, sketch) : null,
  };
  return async () => {
    const table = await withTrueIndexes(context, imported, true);
    return {
      table: await (old ? commitTable(context, old, table) : commitNewTable(context, table)),
    };
  };
}
