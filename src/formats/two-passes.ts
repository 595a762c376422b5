/**
 * The first pass checks every value and settles the types. The second gives rows of those types.
 */
import { InputError } from '../errors.js';
import { fixedRowBytes } from '../table/codecs/row-codec.js';
import { MAX_ROW_BYTES, typesOf, type Column, type Row } from '../table/schema.js';
import { parseDecimal, trimScale } from '../table/types/decimal.js';
import { utf8Length } from '../table/types/text.js';
import { counted, formatBytes } from '../units.js';
import { isBlank } from './inference/column-profile.js';
import { InputColumns, type ColumnOrigin } from './inference/columns.js';
import { inputChanged, listed, said, shown } from './messages.js';
import { misfitError } from './inference/misfits.js';
import { isLenient } from './cells/numbers.js';
import type { ReadOptions } from './options.js';
import type { ReadContext } from './context.js';
import type { Reading } from './inference/readings.js';
import {
  BATCH_BYTES,
  cellText,
  describePlace,
  type RecordBatch,
  type Cells,
  type Records,
} from './records.js';
import { carriedOptions, type ColumnMemory } from './inference/remembered.js';
import { settle, type Settled } from './inference/settle.js';
import type { TableSource } from './source.js';

const MAX_NOTES = 50;
/** No number, date or boolean is longer as text, except one that brings its own text. */
const TYPED_CELL_BYTES = 26;
const LENGTH_PREFIX_BYTES = 4;

interface Survey {
  rowCount: number;
  /** The most text in one row, and where that row is. */
  textBytes: number;
  widest: string;
}

/** How the second pass fills one column of the table. */
interface Filler {
  position: number;
  read: Reading['read'];
  blankIsNull: boolean;
}

export async function readTwice(
  records: Records,
  options: ReadOptions,
  context: ReadContext,
): Promise<TableSource> {
  const { into, remembered, signal } = context;
  // A program's own strings need no spelling for NULL.
  const recalled = records.strings === 'text' ? undefined : remembered?.options.nullText;
  const nullTexts = [...new Set([options.nullText ?? recalled ?? []].flat())];
  const isNull = nullTest(nullTexts);
  let hasNullText = false;
  async function* read(): AsyncGenerator<RecordBatch> {
    for await (const batch of records.read()) {
      signal?.throwIfAborted();
      if (nullTexts.length > 0 && clearNulls(batch, isNull)) hasNullText = true;
      yield batch;
    }
  }

  const input = new InputColumns(records, options, context);
  const survey = await surveyRows(read(), records, input, options);
  const sources = input.finish(survey.rowCount);
  if (sources.length === 0) {
    throw new InputError('the input has no columns; for an empty table, name them with --type');
  }
  const settled = settle(input.profiles, records);
  const planned = sources.map((source, at) =>
    outputColumn(source, input, settled, remembered?.columns[at]),
  );
  const columns = planned.map(({ column }) => column);
  const fillers = planned.map(({ filler }) => filler);
  const widestRow = planned.reduce(
    (sum, { spareBytes }) => sum + spareBytes,
    survey.textBytes + fixedRowBytes(typesOf(columns)),
  );
  if (widestRow > MAX_ROW_BYTES) throw tooWide(survey.widest);

  const notes = said(
    ...(into ? changeNotes(into, columns) : []),
    ...records.notes(),
    hasNullText &&
      !options.nullText &&
      `${listed(nullTexts)} is read as NULL, as in the table's earlier files (--null overrides this).`,
    ...input.notes,
    ...settled.flatMap(({ notes }) => notes),
  );
  const unsaid = notes.splice(MAX_NOTES).length;
  if (unsaid > 0) notes.push(`And ${counted(unsaid, 'more note')} like these.`);
  const learnt = {
    columns: planned.map(({ known }) => known),
    options: carriedOptions(records.carried?.(), remembered?.options, options),
  };

  // Short objects with many different keys grow when they are filled with NULLs.
  const batchRows = Math.ceil(BATCH_BYTES / 4 / columns.length);
  async function* batches(): AsyncGenerator<Row[]> {
    let rowCount = 0;
    try {
      for await (const { rows } of read()) {
        rowCount += rows.length;
        if (rowCount > survey.rowCount || records.names.length > input.profiles.length) break;
        for (let at = 0; at < rows.length; at += batchRows) {
          const some = rows.slice(at, at + batchRows);
          yield some.map((cells) => fillRow(cells, fillers, survey.textBytes));
        }
      }
    } catch (error) {
      // The first pass found nothing wrong with this input.
      throw error instanceof InputError ? inputChanged(error) : error;
    }
    if (rowCount !== survey.rowCount || records.names.length > input.profiles.length) {
      throw inputChanged();
    }
  }
  const absent = sources.filter((source) => 'type' in source).map(({ name }) => name);
  return {
    columns,
    absent,
    rowCount: survey.rowCount,
    widestRow,
    notes,
    remembered: learnt,
    batches,
  };
}

/**
 * One column of the table. `spareBytes` is what its text may take beyond what the survey counted.
 */
function outputColumn(
  source: ColumnOrigin,
  { profiles }: InputColumns,
  settled: readonly Settled[],
  earlier: ColumnMemory | undefined,
): { column: Column; filler: Filler; known: ColumnMemory; spareBytes: number } {
  const { name } = source;
  if ('type' in source) {
    const { type } = source;
    const known = earlier ?? { convention: undefined, isAsked: true, isUntyped: false };
    return {
      column: { name, type },
      filler: { position: profiles.length, read: cellText, blankIsNull: false },
      known: { ...known, isUntyped: known.isUntyped && type === 'text' },
      spareBytes: type === 'text' ? LENGTH_PREFIX_BYTES : 0,
    };
  }
  const { position } = source;
  const { start, hasValues, hasTypedCells, isDeclared } = profiles[position];
  const { reading, convention } = settled[position];
  const { type, read } = reading;
  return {
    column: { name, type },
    filler: { position, read, blankIsNull: type !== 'text' && start.blankIsNull },
    known: {
      convention: earlier?.convention ?? convention,
      isAsked: isLenient(start.certainty),
      isUntyped: !hasValues && !isDeclared && !start.demanded,
    },
    spareBytes: type === 'text' ? LENGTH_PREFIX_BYTES + (hasTypedCells ? TYPED_CELL_BYTES : 0) : 0,
  };
}

function changeNotes(before: readonly Column[], after: readonly Column[]): string[] {
  return after.flatMap(({ name, type }, at) => {
    const old = before.at(at)?.type;
    if (!old) return `Added the ${type} column ${shown(name)}, which is NULL in earlier rows.`;
    if (old === type) return [];
    const was = old === 'text' ? 'had held only NULL' : `was ${old}`;
    return `Column ${shown(name)} ${was}, and is now ${type}.`;
  });
}

async function surveyRows(
  batches: AsyncIterable<RecordBatch>,
  records: Records,
  input: InputColumns,
  options: ReadOptions,
): Promise<Survey> {
  const survey = { rowCount: 0, textBytes: 0, widest: describePlace(records, undefined) };
  const { profiles } = input;
  let declared: Records['declared'];
  const catchUp = ({ rows, places }: RecordBatch): void => {
    const placeOf = (position: number): number | undefined =>
      records.naming === 'keys'
        ? places[rows.findIndex((row) => row.length > position)]
        : records.headerLine;
    input.catchUp(placeOf);
    if (declared === records.declared) return;
    declared = records.declared;
    declared?.forEach((type, position) => type && profiles[position].declare(type));
  };
  catchUp({ rows: [], places: [] });
  for await (const { rows, places } of batches) {
    if (records.names.length > profiles.length || declared !== records.declared) {
      catchUp({ rows, places });
    }
    for (let row = 0; row < rows.length; row++) {
      const cells = rows[row];
      for (let position = 0; position < cells.length; position++) {
        const cell = cells[position];
        if (cell === null || cell === undefined) continue;
        const profile = profiles[position];
        const didFit = profile.misfit === undefined;
        profile.add(cell, places[row]);
        const error =
          didFit && profile.misfit && profile.start.demanded && misfitError(profile, options);
        if (error) throw error;
      }
      const bytes = textBytes(cells);
      if (bytes <= survey.textBytes) continue;
      if (bytes > MAX_ROW_BYTES) throw tooWide(describePlace(records, places[row]));
      survey.textBytes = bytes;
      survey.widest = describePlace(records, places[row]);
    }
    survey.rowCount += rows.length;
  }
  return survey;
}

function fillRow(cells: Cells, fillers: Filler[], mostTextBytes: number): Row {
  if (textBytes(cells) > mostTextBytes) throw inputChanged();
  const row: Row = [];
  for (const { position, read, blankIsNull } of fillers) {
    const cell = cells[position] ?? null;
    const isNull = cell === null || (blankIsNull && typeof cell === 'string' && isBlank(cell));
    const value = isNull ? null : read(cell);
    if (value === undefined) throw inputChanged();
    row.push(value);
  }
  return row;
}

/** At least the bytes of the row's text. Only long rows are worth counting exactly. */
function textBytes(cells: Cells, exactly = false): number {
  let size = 0;
  for (const cell of cells) {
    if (typeof cell === 'string') size += exactly ? utf8Length(cell) : cell.length;
    else if (typeof cell === 'object' && cell && 'text' in cell) size += cell.text.length;
  }
  if (exactly) return size;
  return size < 2048 ? 3 * size : textBytes(cells, true);
}

type NullTest = (cell: Cells[number]) => boolean;

/** Text must match as it is spelled. The numbers of JSON, Parquet and workbooks match by value. */
function nullTest(texts: readonly string[]): NullTest {
  const valueOf = (text: string): string | undefined => {
    const value = parseDecimal(text);
    return value && String(trimScale(value));
  };
  const spellings = new Set(texts);
  const values = new Set<string | undefined>(texts.flatMap((text) => valueOf(text) ?? []));
  return (cell) => {
    if (typeof cell === 'string') return spellings.has(cell);
    if (values.size === 0 || cell === null || cell === undefined) return false;
    return values.has(valueOf(cellText(cell)));
  };
}

/** Returns whether it found any. */
function clearNulls({ rows }: RecordBatch, isNull: NullTest): boolean {
  let found = false;
  for (const cells of rows) {
    for (let i = 0; i < cells.length; i++) {
      if (!isNull(cells[i])) continue;
      cells[i] = null;
      found = true;
    }
  }
  return found;
}

function tooWide(where: string): InputError {
  return new InputError(`${where}: the row is larger than ${formatBytes(MAX_ROW_BYTES)}`);
}
